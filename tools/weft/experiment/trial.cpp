#include "experiment/trial.hpp"

#include "replay/scripted_body.hpp"
#include "scenario/field_reader.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <deque>

namespace weft::cli {
namespace {

/// The actor messages that a run may take, and more for each step and each piece of work.
constexpr std::uint64_t turns_allowed = 20'000'000;
constexpr std::uint64_t turns_per_work = 10'000;
constexpr std::uint64_t turns_between_reports = 4096;
constexpr Duration longest_setup = std::chrono::days(365);
constexpr Duration longest_run = std::chrono::years(50);

/// A key function is given its event, and can reach nothing.
class SealedHost final : public ScriptHost {
 public:
  std::optional<Json> find(const Address& /*address*/) override { refuse(); }
  std::optional<Json> peek(const Address& /*address*/) override { refuse(); }
  std::optional<std::vector<std::string>> keys(const Address& /*address*/) override { refuse(); }
  std::optional<std::size_t> size(const Address& /*address*/) override { refuse(); }
  bool pending(const Address& /*task*/) override { refuse(); }
  bool suspended(const std::string& /*boundary*/) override { refuse(); }
  void set(const Address& /*address*/, const Json& /*value*/) override { refuse(); }
  void push(const Address& /*address*/, const Json& /*item*/) override { refuse(); }
  void erase(const Address& /*address*/) override { refuse(); }
  void send(const Address& /*stream*/, const Json& /*payload*/) override { refuse(); }
  void compute(const Address& /*output*/, const Script& /*body*/) override { refuse(); }
  void effect(const std::string& /*name*/, const Script& /*body*/) override { refuse(); }
  Duration now() override { refuse(); }
  void log(const std::string& /*text*/) override {}
  Tx::State state() override { return Tx::State::open; }

 private:
  [[noreturn]] static void refuse() {
    throw Error(ErrorCode::bad_argument, "a 'lane_key' can use only 'stream' and 'event'");
  }
};

std::string lane_of(const Body& key, const Address& stream, const Json& payload) {
  SealedHost host;
  const Json event{{"stream", stream.str()}, {"payload", payload}};
  const Json result = key.script.run(host, &event).value_or("");
  return result.is_string() ? result.get<std::string>() : result.dump();
}

template <class T>
Work::Fate fate_of(const Future<T>& future) {
  try {
    if constexpr (std::is_same_v<T, TransitionOutcome>) {
      if (future.get().state != TransitionState::published) return Work::Fate::failed;
    }
    future.get();
    return Work::Fate::confirmed;
  } catch (const Error&) {
    return Work::Fate::failed;
  }
}

/// A runtime with a processor to itself, which is to say a simulation of its own.
class Machine {
 public:
  Machine(const Variant& variant, std::uint64_t number, SimulationOptions options, Trial& trial)
      : variant_(variant),
        number_(number),
        trial_(trial),
        simulation_(std::move(options)),
        runtime_(start()) {}
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine() { crash(); }

  Simulation& simulation() { return simulation_; }
  Runtime& runtime() { return runtime_; }
  [[nodiscard]] std::size_t work() const { return meter_ ? meter_->work().size() : 0; }
  [[nodiscard]] bool finished() const {
    return next_ == calls_.size() && unanswered_ == 0 && meter_->open() == 0;
  }

  void take(const Step& step) {
    try {
      if (const auto* define = step.as<step::Define>()) {
        Definition definition = *define->definition;
        if (variant_.confirmed) definition.handler.confirmed = variant_.confirmed->contains(definition.name);
        handles_.push_back(install(definition, runtime_, hooks_));
      } else if (const auto* write = step.as<step::Write>()) {
        write->value ? runtime_.set(write->address, *write->value) : runtime_.erase(write->address);
      } else if (const auto* edit = step.as<step::Edit>()) {
        runtime_.edit(
            ScriptedBody{.script = edit->body->script, .kind = NodeKind::edit, .cost = {}, .hooks = hooks_});
      } else if (const auto* pull = step.as<step::Pull>()) {
        runtime_.pull(pull->address);
      } else if (const auto* label = step.as<step::DeclareLabel>()) {
        runtime_.declare_label(label->address, label->label);
      }
    } catch (const Error& error) {
      throw BadFile(step.line, error.what());
    }
  }

  /// Makes the calls, whose times count from `origin`.
  void begin(std::vector<Call> calls, Duration origin, Meter meter) {
    meter_ = std::move(meter);
    calls_ = std::move(calls);
    for (Call& call : calls_) call.time += origin;
    make_due_calls();
  }

  Meter finish() {
    Meter meter = std::move(*meter_);
    // That answers the sends which are left, and an answer is what names a send's event.
    crash();
    for (const auto& [call, outcome] : sends_) {
      const bool named = outcome.ready() && fate_of(outcome) == Work::Fate::confirmed;
      meter.backdate(named ? outcome.get().id : EventId{}, read::name(target_of(*call)), call->time);
    }
    meter.stop(simulation_.now());
    return meter;
  }

 private:
  Runtime start() {
    auto hooks = std::make_shared<BodyHooks>();
    hooks->on_seen = [](const std::string& /*effect*/, const Json& /*value*/) {};
    hooks->on_cost = [this](Duration cost) {
      if (meter_) meter_->on_cost({.from = simulation_.now(), .to = simulation_.now() + cost});
      simulation_.spend(std::min(cost, std::max(longest_run - simulation_.now(), Duration{})));
    };
    hooks->on_delay = [this](Duration delay, std::function<void()> action) {
      simulation_.after(delay, std::move(action));
    };
    hooks->on_attempt = [this](EventId event) {
      if (meter_) meter_->on_attempt(event);
    };
    hooks_ = std::move(hooks);

    Options options{.user = std::to_string(number_), .start = Start::fresh, .lanes = variant_.lanes};
    if (variant_.lane_key) options.lane_key = std::bind_front(lane_of, std::cref(*variant_.lane_key));
    options.on_trace = [this](const Trace& trace) {
      if (meter_) meter_->on_trace(trace, simulation_.now());
    };
    options.on_error = [this](const Error& error) {
      if (error.code() != ErrorCode::stopped) complain(error.what());
    };
    options.on_non_settling = [this](const std::vector<std::string>& nodes) {
      complain("not settling, so backed off: " + join(nodes));
    };
    options.on_console = [](const std::string& /*node*/, const std::string& /*text*/) {};
    return simulation_.start(std::move(options));
  }

  void complain(const std::string& text) {
    if (trial_.errors++ == 0) trial_.first_error = text;
  }

  void crash() {
    meter_.reset();
    simulation_.crash(runtime_);
  }

  /// A call that falls due while a body runs is made when that ends, and is timed from when it was due.
  void make_due_calls() {
    for (; next_ < calls_.size() && calls_[next_].time <= simulation_.now(); ++next_) {
      try {
        make(calls_[next_]);
      } catch (const Error& error) {
        throw BadFile(calls_[next_].arrival->line, error.what());
      }
    }
    if (next_ < calls_.size())
      simulation_.after(calls_[next_].time - simulation_.now(), [this] { make_due_calls(); });
  }

  [[nodiscard]] Source target_of(const Call& call) const {
    return filled(call.arrival->target, call, number_);
  }

  void make(const Call& call) {
    const Arrival& arrival = *call.arrival;
    Json payload = filled(arrival.payload, call, number_).json();
    if (arrival.verb == Arrival::Verb::send) {
      sends_.emplace_back(&call, runtime_.send(read::name(target_of(call)), payload));
      ++unanswered_;
      sends_.back().second.then([this](const Future<Outcome>& /*outcome*/) { --unanswered_; });
      return;
    }
    const std::size_t work = meter_->add_edit(arrival.name, call.time);
    const bool transition = arrival.verb == Arrival::Verb::transition && !variant_.heavy_is_urgent;
    const auto code = [this, &call, work, transition, payload = std::move(payload)](Tx& tx) {
      const Duration began = simulation_.now();
      try {
        run_edit(tx, call, payload);
      } catch (const Error&) {
        if (tx.state() != Tx::State::abandoned) meter_->on_edit_run(work, began, transition);
        throw;
      }
      meter_->on_edit_run(work, began, transition);
    };
    const auto end = [this, work](const auto& future) {
      if (meter_) meter_->end(work, fate_of(future), simulation_.now());
    };
    if (transition) {
      runtime_.transition(arrival.name, code, arrival.options).then(end);
    } else {
      runtime_.edit(code, {.name = arrival.name}).then(end);
    }
  }

  void run_edit(Tx& tx, const Call& call, const Json& payload) const {
    const Arrival& arrival = *call.arrival;
    if (arrival.verb == Arrival::Verb::set) {
      tx.set(Address(read::text(target_of(call))), payload);
    } else {
      ScriptedBody{
          .script = arrival.body->script, .kind = NodeKind::edit, .cost = arrival.cost, .hooks = hooks_}(
          tx, payload);
    }
  }

  const Variant& variant_;
  std::uint64_t number_;
  Trial& trial_;
  std::optional<Meter> meter_;
  std::vector<Call> calls_;
  std::size_t next_ = 0;
  std::vector<std::pair<const Call*, Future<Outcome>>> sends_;
  std::size_t unanswered_ = 0;
  std::shared_ptr<const BodyHooks> hooks_;
  Simulation simulation_;
  Runtime runtime_;
  std::vector<Handle> handles_;
};

/// Keeps the machines' clocks in step. Only a machine whose clock is the earliest may move, so the store sees
/// their commits in order of time.
class Cluster {
 public:
  Cluster(const Experiment& experiment, const Variant& variant, std::uint64_t seed,
          const std::function<void(double)>& progress)
      : experiment_(experiment), variant_(variant), seed_(seed), progress_(progress) {
    static std::atomic<std::uint64_t> stores{0};
    SimulationOptions options{.store = fmt::format("memory:weft-experiment-{}", ++stores), .shuffle = false};
    if (!variant.latency.empty())
      options.latency = [this](const std::string& space) { return latency_of(space); };
    for (std::uint64_t number = 1; number <= variant.runtimes; ++number)
      machines_.emplace_back(variant, number, options, trial_);
  }

  Trial run() && {
    set_up();
    const Duration from = now_ + experiment_.warmup;
    trial_.measured = {.from = from, .to = from + experiment_.duration};
    const Meter meter(trial_.measured, {.from = from, .to = from + experiment_.timeline});
    for (std::uint64_t number = 1; number <= machines_.size(); ++number)
      machines_[number - 1].begin(calls_of(experiment_, variant_, seed_, number), now_, meter);
    run_until(trial_.measured.to, [] { return false; });
    // Long enough for a backlog to clear, and for a conflict to be given up.
    const Duration drain = (10 * (experiment_.warmup + experiment_.duration)) + std::chrono::minutes(1);
    run_until(now_ + drain, [this] { return std::ranges::all_of(machines_, &Machine::finished); });
    for (Machine& machine : machines_) trial_.meters.push_back(machine.finish());
    return std::move(trial_);
  }

 private:
  Duration latency_of(const std::string& space) {
    trial_.spaces.insert(space);
    auto found = variant_.latency.find(space);
    if (found == variant_.latency.end()) found = variant_.latency.find("*");
    return found == variant_.latency.end() ? Duration{} : found->second;
  }

  void set_up() {
    for (const Step& step : experiment_.steps) {
      for (Machine& machine : machines_) machine.take(step);
      if (const auto* advance = step.as<step::Advance>()) {
        sync();
        run_until(now_ + advance->duration, [] { return false; });
      }
    }
    sync();
  }

  /// Waits until every commit has its verdict, and all the machines have heard of it.
  void sync() {
    const auto wait = [this] {
      std::vector<Future<>> synced;
      synced.reserve(machines_.size());
      for (Machine& machine : machines_) synced.push_back(machine.runtime().synced());
      if (!run_until(now_ + longest_setup, [&] { return std::ranges::all_of(synced, &Future<>::ready); }))
        throw Runaway("its steps never come to rest");
    };
    wait();
    Duration slowest{};
    for (const auto& [space, latency] : variant_.latency) slowest = std::max(slowest, latency);
    run_until(now_ + slowest, [] { return false; });
    wait();
  }

  /// Returns whether it was done before the end.
  bool run_until(Duration end, const std::function<bool()>& done) {
    while (true) {
      settle();
      if (done()) return true;
      if (now_ >= end) return false;
      Duration gap = end - now_;
      for (Machine& machine : machines_) {
        const Simulation& simulation = machine.simulation();
        gap = std::min(
            gap, simulation.now() > now_ ? simulation.now() - now_ : simulation.next_timer().value_or(gap));
      }
      now_ += gap;
      if (now_ >= longest_run) throw Runaway("it takes the clock past 50 years");
    }
  }

  /// Does all that happens at this instant.
  void settle() {
    for (bool moved = true; std::exchange(moved, false);) {
      for (Machine& machine : machines_) {
        Simulation& simulation = machine.simulation();
        if (simulation.now() < now_) simulation.spend(now_ - simulation.now());
        while (simulation.now() == now_ && simulation.step()) {
          moved = true;
          if (++turns_ % turns_between_reports == 0) take_stock();
        }
      }
    }
  }

  void take_stock() const {
    std::size_t work = 0;
    for (const Machine& machine : machines_) work += machine.work();
    if (work > max_work) throw Runaway(fmt::format("it has made more than {} events and edits", max_work));
    if (turns_ > turns_allowed + (turns_per_work * (work + experiment_.steps.size())))
      throw Runaway(fmt::format("it is still busy after {} actor messages", turns_));
    const Duration length = experiment_.warmup + experiment_.duration;
    const double left = std::chrono::duration<double>(trial_.measured.to - now_) / length;
    progress_(trial_.measured.to == Duration{} ? 0 : std::clamp(1 - left, 0.0, 1.0));
  }

  const Experiment& experiment_;
  const Variant& variant_;
  std::uint64_t seed_;
  const std::function<void(double)>& progress_;
  Trial trial_;
  std::deque<Machine> machines_;
  Duration now_{};
  std::uint64_t turns_ = 0;
};

}  // namespace

Trial run_trial(const Experiment& experiment, const Variant& variant, std::uint64_t seed,
                const std::function<void(double)>& progress) {
  return Cluster(experiment, variant, seed, progress).run();
}

}  // namespace weft::cli
