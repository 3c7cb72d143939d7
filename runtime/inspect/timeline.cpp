#include "runtime/inspect/timeline.hpp"

#include "messages/data/value_json.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <ranges>
#include <utility>

namespace weft::detail {
namespace {

constexpr std::size_t most_causes_kept = 16;
constexpr std::size_t longest_error_kept = 500;
/// How far back in one document's changes the cause of a run is looked for.
constexpr std::size_t most_changes_searched = 256;

Trace lightened(const Trace& trace) {
  if (const auto* change = std::get_if<ChangeTrace>(&trace))
    return ChangeTrace{change->address, change->author, change->name, change->transaction, change->time};
  if (const auto* send = std::get_if<SendTrace>(&trace)) return SendTrace{send->stream, {}, {}, send->time};
  Trace kept = trace;
  if (auto* run = std::get_if<RunTrace>(&kept)) {
    if (run->causes.size() > most_causes_kept)
      run->causes = std::vector(run->causes.begin(), run->causes.begin() + most_causes_kept);
    if (run->error)
      run->error = Error(run->error->code(), run->error->message().substr(0, longest_error_kept));
  }
  return kept;
}

std::string spaced(std::string_view first, std::string_view second) {
  return std::string(first).append(" ").append(second);
}

/// Lays entries out as slices on tracks, with arrows between them.
class Drawing {
 public:
  void add(const Trace& trace, std::uint64_t number, std::optional<std::uint64_t> start) {
    if (const auto* begun = std::get_if<StartTrace>(&trace)) {
      starts_[number] = stamp(begun->time);
      last_run_.reset();
    }
    if (const auto* run = std::get_if<RunTrace>(&trace)) add_run(*run, start);
    if (const auto* change = std::get_if<ChangeTrace>(&trace)) add_change(*change);
    if (const auto* event = std::get_if<EventTrace>(&trace)) add_event(*event);
    if (const auto* wait = std::get_if<WaitTrace>(&trace)) add_wait(*wait);
    if (const auto* message = std::get_if<ActorTrace>(&trace)) add_message(*message);
    if (const auto* send = std::get_if<SendTrace>(&trace))
      sent_ = mark("inputs", "send", spaced("send", send->stream.str()), send->time);
    if (const auto* transition = std::get_if<TransitionTrace>(&trace)) {
      mark("transitions", "transition", spaced(transition->name, to_string(transition->state)),
           transition->time, {{"number", transition->number}});
    }
    if (const auto* blamed = std::get_if<IdempotencyTrace>(&trace)) {
      mark("runs", "diagnosis", spaced(blamed->node, "is not idempotent"), clock_,
           {{"difference", printable(blamed->difference)}});
    }
  }

  Json finish() && { return std::move(events_); }

 private:
  /// Where a slice begins.
  struct Point {
    int track;
    Duration time;
  };
  struct Run {
    std::string node;
    Point point;
  };
  struct Change {
    std::vector<std::string> path;
    Point point;
  };
  struct Delivery {
    std::string stream;
    std::string track;
    Point queued;
  };
  /// The end of an actor's message, by the runtime's clock and as drawn.
  struct MessageEnd {
    Duration time{};
    Duration drawn{};
  };

  /// No slice is shorter, so that an arrow can touch it strictly inside.
  static constexpr Duration shortest{2};

  static double microseconds(Duration time) { return static_cast<double>(time.count()) / 1000; }

  /// A virtual clock stands still for most work, so each moment then gets a microsecond of its own.
  Duration stamp(Duration time) {
    const bool still = std::exchange(clock_, time) == time;
    return drawn_ = std::max(time, drawn_ + (still ? Duration(std::chrono::microseconds(1)) : shortest));
  }

  int track(const std::string& name) {
    const auto [found, added] = tracks_.try_emplace(name, static_cast<int>(tracks_.size()) + 1);
    if (added) {
      events_.push_back({{"ph", "M"},
                         {"name", "thread_name"},
                         {"pid", 1},
                         {"tid", found->second},
                         {"args", {{"name", printable(name)}}}});
    }
    return found->second;
  }

  static Json event_at(Point point, const char* phase, const char* category, std::string_view name) {
    return {{"ph", phase}, {"cat", category},    {"name", printable(name)},
            {"pid", 1},    {"tid", point.track}, {"ts", microseconds(point.time)}};
  }

  Point slice(Point from, Duration time, const char* category, std::string_view name, Json arguments) {
    Json event = event_at(from, "X", category, name);
    event["dur"] = microseconds(stamp(time) - from.time);
    arguments["ms"] = microseconds(time) / 1000;
    event["args"] = std::move(arguments);
    events_.push_back(std::move(event));
    return from;
  }

  /// A slice for something that takes no time.
  Point mark(const std::string& on, const char* category, std::string_view name, Duration time,
             Json arguments = nullptr) {
    return slice({track(on), stamp(time)}, time, category, name, std::move(arguments));
  }

  void arrow(Point from, Point to) {
    Json tail = event_at({from.track, from.time + (shortest / 2)}, "s", "cause", "cause");
    Json head = event_at({to.track, to.time + (shortest / 2)}, "f", "cause", "cause");
    tail["id"] = head["id"] = ++arrows_;
    head["bp"] = "e";
    events_.push_back(std::move(tail));
    events_.push_back(std::move(head));
  }

  void add_run(const RunTrace& run, std::optional<std::uint64_t> start) {
    Json arguments{{"kind", to_string(run.kind)}, {"causes", Json::array()}};
    for (const Address& cause : run.causes) arguments["causes"].push_back(printable(cause.str()));
    if (run.error) arguments["error"] = printable(run.error->message());
    const auto begun = start ? starts_.find(*start) : starts_.end();
    const Point from{track(run.transition.empty() ? "runs" : spaced("transition", run.transition)),
                     begun != starts_.end() ? begun->second : stamp(run.ended)};
    slice(from, run.ended, "run", run.node, std::move(arguments));
    for (const Address& cause : run.causes) {
      const std::optional<Point> source =
          run.transition.empty() ? latest_change(cause, from.time) : private_source(run.transition, cause);
      // The run may itself have set off the one that it then found changed.
      if (source && source->time < from.time) arrow(*source, from);
    }
    if (!run.transition.empty()) private_runs_[{run.transition, run.node}] = from;
    last_run_ = Run{run.node, from};
    if (run.kind == NodeKind::handler) unclaimed_ = last_run_;
  }

  [[nodiscard]] std::optional<Point> latest_change(const Address& read, Duration before) const {
    const auto found = changes_.find(read.document().str());
    if (found == changes_.end()) return std::nullopt;
    const std::vector<std::string> path = read.path();
    for (const Change& change : found->second | std::views::reverse) {
      const auto [left, right] = std::ranges::mismatch(path, change.path);
      if (change.point.time < before && (left == path.end() || right == change.path.end()))
        return change.point;
    }
    return std::nullopt;
  }

  /// Private changes are not traced. One comes from the computation of that name, or else from the edit.
  [[nodiscard]] std::optional<Point> private_source(const std::string& transition,
                                                    const Address& read) const {
    auto found = private_runs_.find({transition, read.document().str()});
    if (found == private_runs_.end()) found = private_runs_.find({transition, transition});
    return found == private_runs_.end() ? std::nullopt : std::optional(found->second);
  }

  void add_change(const ChangeTrace& change) {
    const bool input = change.author == Author::edit || change.author == Author::store;
    const Point point =
        mark(input ? "inputs" : "runs", "change", spaced(change.address.str(), "changed"), change.time,
             {{"author", to_string(change.author)}, {"by", printable(change.name)}});
    // Those of computations and effects lie within their runs.
    const bool follows = change.author == Author::edit || change.author == Author::handler;
    if (follows && last_run_ && last_run_->node == change.name) arrow(last_run_->point, point);
    std::deque<Change>& changes = changes_[change.address.document().str()];
    if (changes.size() == most_changes_searched) changes.pop_front();
    changes.push_back({change.address.path(), point});
  }

  void add_event(const EventTrace& event) {
    const std::string lane = event.lane.empty() ? "global lane" : spaced("lane", event.lane);
    const Point point = mark(lane, "event", spaced(event.stream, to_string(event.state)), event.time,
                             {{"id", event.id.str()}, {"delivery", event.delivery}});
    const auto known = deliveries_.find(event.delivery);
    if (event.state == EventState::waiting) {
      if (sent_) {
        arrow(*sent_, point);
      } else if (last_run_ && known == deliveries_.end()) {
        arrow(last_run_->point, point);
      }
      sent_.reset();
      deliveries_.insert_or_assign(event.delivery, Delivery{event.stream, lane, point});
    } else if (event.state != EventState::cancelled && unclaimed_ && unclaimed_->node == event.stream) {
      if (known != deliveries_.end()) arrow(known->second.queued, unclaimed_->point);
      unclaimed_.reset();
    }
  }

  void add_wait(const WaitTrace& wait) {
    const auto found = deliveries_.find(wait.delivery);
    if (found == deliveries_.end()) return;
    mark(found->second.track, "wait", spaced(spaced(found->second.stream, "waits:"), to_string(wait.wait)),
         wait.time, {{"delivery", wait.delivery}});
  }

  void add_message(const ActorTrace& message) {
    const int on = track(spaced(message.actor, "actor"));
    // It follows the latest message, unless the two ran side by side.
    const Duration free = last_message_.time <= message.began ? last_message_.drawn : busy_until_[on];
    const Duration from = std::max(message.began, free);
    drawn_ = std::max(drawn_, from);
    slice({on, from}, message.ended, "message", message.message, nullptr);
    last_message_ = {message.ended, busy_until_[on] = drawn_};
    if (message.actor == "runner") last_run_.reset();
  }

  Json events_ = Json::array();
  std::map<std::string, int> tracks_;
  std::uint64_t arrows_ = 0;
  /// The latest moment, by the runtime's clock and as drawn.
  Duration clock_{}, drawn_{};

  std::map<std::uint64_t, Duration> starts_;
  std::map<std::string, std::deque<Change>> changes_;
  std::map<std::pair<std::string, std::string>, Point> private_runs_;
  std::map<std::uint64_t, Delivery> deliveries_;
  std::map<int, Duration> busy_until_;
  MessageEnd last_message_;
  /// What the next changes and events come from.
  std::optional<Run> last_run_;
  std::optional<Point> sent_;
  /// A handler's run. The next state of one of its stream's events says which event it was for.
  std::optional<Run> unclaimed_;
};

}  // namespace

std::uint64_t Timeline::add(const Trace& trace, std::optional<std::uint64_t> start) {
  if (capacity_ != 0) {
    if (entries_.size() == capacity_) entries_.pop_front();
    entries_.push_back({lightened(trace), start});
  }
  return added_++;
}

Json Timeline::draw() const {
  const std::uint64_t dropped = added_ - entries_.size();
  Drawing drawing;
  std::uint64_t number = dropped;
  for (const Entry& entry : entries_) drawing.add(entry.trace, number++, entry.start);
  Json drawn{{"otherData", {{"dropped", dropped}}}};
  drawn["traceEvents"] = std::move(drawing).finish();
  return drawn;
}

}  // namespace weft::detail
