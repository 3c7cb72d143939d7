#include <weft/inspect.hpp>

#include "actors/runner/replica/hooks.hpp"
#include "runtime/inspect/recording.hpp"
#include "runtime/inspect/timeline.hpp"

#include <algorithm>
#include <csignal>
#include <fstream>
#include <mutex>
#include <tuple>
#include <utility>

namespace weft {
namespace {

using Breakpoint = std::function<void(const StartTrace&)>;

bool is_detail(const Trace& trace) {
  return std::holds_alternative<StartTrace>(trace) || std::holds_alternative<ChangeTrace>(trace) ||
         std::holds_alternative<SendTrace>(trace) || std::holds_alternative<ActorTrace>(trace);
}

}  // namespace

namespace detail {

/// Pairs each run with its start. An abandoned attempt has no run, and goes when one beneath it ends.
class BodyStack {
 public:
  struct Frame {
    StartTrace start;
    std::uint64_t entry;
    Duration nested{};
  };

  void push(const StartTrace& start, std::uint64_t entry) {
    // Far more than can nest.
    constexpr std::size_t deepest = 1024;
    if (frames_.size() == deepest) frames_.pop_front();
    frames_.push_back({start, entry});
  }

  std::optional<Frame> pop(const RunTrace& run) {
    Duration nested{};
    for (std::size_t depth = frames_.size(); depth-- > 0;) {
      nested += frames_[depth].nested;
      if (frames_[depth].start.node != run.node || frames_[depth].start.kind != run.kind) continue;
      Frame ended{std::move(frames_[depth].start), frames_[depth].entry, nested};
      frames_.resize(depth);
      if (!frames_.empty()) frames_.back().nested += run.ended - ended.start.time;
      return ended;
    }
    return std::nullopt;
  }

 private:
  std::deque<Frame> frames_;
};

}  // namespace detail

class Inspector::State {
 public:
  explicit State(InspectorLimits limits)
      : timeline(limits.trace_entries), recording(limits.recording_bytes), most_nodes_(limits.nodes) {}

  void hear(const Trace& trace) {
    std::shared_ptr<const Breakpoint> action;
    const auto* start = std::get_if<StartTrace>(&trace);
    {
      const std::scoped_lock lock(mutex);
      const auto* run = std::get_if<RunTrace>(&trace);
      const std::uint64_t entry = timeline.add(trace, run != nullptr ? tally_run(*run) : std::nullopt);
      recording.add(trace);
      tally(trace);
      if (start == nullptr) return;
      bodies_.push(*start, entry);
      if (const auto found = breakpoints.find(start->node); found != breakpoints.end())
        action = found->second;
    }
    // It may call the inspector, or sit in a debugger.
    if (action) (*action)(*start);
  }

  void hear_of_episode(const std::vector<std::string>& names) {
    const std::scoped_lock lock(mutex);
    for (const std::string& name : std::set(names.begin(), names.end())) {
      if (has_room(diagnosis.non_settling, name)) ++diagnosis.non_settling[name];
    }
  }

  std::mutex mutex;
  bool attached = false;
  std::map<std::string, std::shared_ptr<const Breakpoint>> breakpoints;
  Counters counters;
  std::map<std::pair<std::string, NodeKind>, NodeStats> nodes;
  Diagnosis diagnosis;
  detail::Timeline timeline;
  detail::Recording recording;

 private:
  template <class Map>
  [[nodiscard]] bool has_room(const Map& map, const typename Map::key_type& key) const {
    return map.size() < most_nodes_ || map.contains(key);
  }

  void tally(const Trace& trace) {
    if (std::holds_alternative<StartTrace>(trace)) ++counters.attempts;
    if (std::holds_alternative<ChangeTrace>(trace)) ++counters.changes;
    if (std::holds_alternative<ActorTrace>(trace)) ++counters.messages;
    if (const auto* event = std::get_if<EventTrace>(&trace)) ++counters.events[event->state];
    if (const auto* transition = std::get_if<TransitionTrace>(&trace))
      ++counters.transitions[transition->state];
    const auto* blamed = std::get_if<IdempotencyTrace>(&trace);
    if (blamed != nullptr && has_room(diagnosis.non_idempotent, blamed->node))
      diagnosis.non_idempotent.try_emplace(blamed->node, blamed->difference);
  }

  /// Returns the timeline's entry for the start of the run.
  std::optional<std::uint64_t> tally_run(const RunTrace& run) {
    const auto frame = bodies_.pop(run);
    const std::uint64_t failed = run.error ? 1 : 0;
    ++counters.runs;
    counters.failed_runs += failed;
    if (const std::pair key(run.node, run.kind); has_room(nodes, key)) {
      NodeStats& stats = nodes.try_emplace(key, NodeStats{run.node, run.kind}).first->second;
      const Duration took = run.ended - (frame ? frame->start.time : run.began);
      ++stats.runs;
      stats.failed_runs += failed;
      stats.total += took;
      stats.own += frame ? took - frame->nested : took;
      stats.longest = std::max(stats.longest, took);
    }
    return frame ? std::optional(frame->entry) : std::nullopt;
  }

  std::size_t most_nodes_;
  detail::BodyStack bodies_;
};

void stop_in_debugger(const StartTrace& /*start*/) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "TracerPid:") {
  }
  if (int tracer = 0; status >> tracer && tracer != 0) static_cast<void>(std::raise(SIGTRAP));
}

Inspector::Inspector(InspectorLimits limits) : state_(std::make_shared<State>(limits)) {}

Options Inspector::attach(Options options) const {
  {
    const std::scoped_lock lock(state_->mutex);
    if (std::exchange(state_->attached, true))
      throw Error(ErrorCode::bad_argument, "an inspector follows one runtime, and this one has its own",
                  {.hint = "make an inspector for each runtime"});
    state_->recording.describe(options);
  }
  const bool detailed = std::exchange(options.trace_detail, true);
  options.on_trace = [state = state_, next = std::move(options.on_trace), detailed](const Trace& trace) {
    // Each hears it, whichever throws.
    std::exception_ptr thrown;
    try {
      state->hear(trace);
    } catch (...) {
      thrown = std::current_exception();
    }
    if (next && (detailed || !is_detail(trace))) next(trace);
    if (thrown) std::rethrow_exception(thrown);
  };
  options.on_non_settling =
      [state = state_, next = std::move(options.on_non_settling)](const std::vector<std::string>& nodes) {
        state->hear_of_episode(nodes);
        if (next) {
          next(nodes);
        } else {
          const Options defaults;
          detail::Hooks(defaults).report_non_settling(nodes);
        }
      };
  return options;
}

void Inspector::break_on(const std::string& node, std::function<void(const StartTrace&)> action) const {
  // The old action is destroyed outside the lock.
  auto swapped = action ? std::make_shared<const Breakpoint>(std::move(action)) : nullptr;
  const std::scoped_lock lock(state_->mutex);
  const auto place = state_->breakpoints.try_emplace(node).first;
  place->second.swap(swapped);
  if (!place->second) state_->breakpoints.erase(place);
}

Counters Inspector::counters() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->counters;
}

std::vector<NodeStats> Inspector::nodes() const {
  std::vector<NodeStats> all;
  {
    const std::scoped_lock lock(state_->mutex);
    all.reserve(state_->nodes.size());
    for (const auto& [key, stats] : state_->nodes) all.push_back(stats);
  }
  std::ranges::sort(all, {}, [](const NodeStats& node) {
    return std::tuple(-node.own, std::string_view(node.name), node.kind);
  });
  return all;
}

Diagnosis Inspector::diagnosis() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->diagnosis;
}

Json Inspector::trace() const {
  // Drawing is slow, and must not hold up the actors.
  std::unique_lock lock(state_->mutex);
  const detail::Timeline copy = state_->timeline;
  lock.unlock();
  return copy.draw();
}

std::string Inspector::scenario() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->recording.text();
}

}  // namespace weft
