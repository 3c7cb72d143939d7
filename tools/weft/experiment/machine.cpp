#include "experiment/machine.hpp"

#include "experiment/lanes.hpp"
#include "scenario/wording.hpp"

#include <algorithm>

namespace weft::cli {
namespace {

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

}  // namespace

Machine::Machine(const TrialPlan& plan, std::uint64_t number, const std::string& store, TrialNotes& notes)
    : plan_(plan),
      settings_(plan.subject.settings),
      number_(number),
      notes_(notes),
      costs_(settings_.costs, plan.seed, number),
      latencies_(plan.seed, {0, number, Random::for_latencies}),
      hooks_(std::make_shared<const BodyHooks>(body_hooks())),
      simulation_(simulation_options(store)),
      runtime_(simulation_.start(runtime_options())) {
  if (plan.host.graph) add_host_graph();
}

SimulationOptions Machine::simulation_options(const std::string& store) {
  SimulationOptions options{.store = store, .shuffle = false};
  // The hook also notes the spaces that have traffic, against which an outage's space is checked.
  if (!settings_.latency.empty() || !settings_.faults.empty())
    options.latency = std::bind_front(&Machine::round_trip, this);
  return options;
}

Options Machine::runtime_options() {
  Options options{.user = std::to_string(number_), .start = Start::fresh};
  options.on_console = [](const std::string& /*node*/, const std::string& /*text*/) {};
  apply(settings_.lane_policy, bodies_, options);
  if (plan_.host.configure) plan_.host.configure(options);
  // The figures and the warnings rest on these hooks, so a host's own are called as well, and not instead.
  options.on_trace = [this, hosts = std::move(options.on_trace)](const Trace& trace) {
    on_trace(trace);
    if (hosts) hosts(trace);
  };
  options.on_error = [this, hosts = std::move(options.on_error)](const Error& error) {
    if (error.code() != ErrorCode::stopped) complain(error.what());
    if (hosts) hosts(error);
  };
  options.on_non_settling = [this, hosts = std::move(options.on_non_settling)](const auto& nodes) {
    complain("not settling, so backed off: " + join(nodes));
    if (hosts) hosts(nodes);
  };
  return options;
}

BodyHooks Machine::body_hooks() {
  return {.on_seen = [](const std::string& /*effect*/, const Json& /*value*/) {},
          .on_cost = std::bind_front(&Machine::spend, this),
          .on_delay = [this](Duration delay,
                             std::function<void()> action) { simulation_.after(delay, std::move(action)); }};
}

void Machine::add_host_graph() {
  host_.emplace(ExperimentRuntime{{.name = std::to_string(number_),
                                   .runtime = runtime_,
                                   .simulation = simulation_,
                                   .saw = hooks_->on_seen},
                                  plan_.subject.variant,
                                  settings_.written,
                                  plan_.seed});
  try {
    plan_.host.graph(*host_);
  } catch (const std::exception& thrown) {
    crash();
    throw BadFile(0, std::string("the host's graph threw: ") + thrown.what());
  }
}

void Machine::take(const Step& step) {
  try {
    if (const auto* definition = step.as<step::Define>()) {
      define(*definition->definition);
    } else if (const auto* write = step.as<step::Write>()) {
      write->value ? runtime_.set(write->address, *write->value) : runtime_.erase(write->address);
    } else if (const auto* edit = step.as<step::Edit>()) {
      const Script script = recompiled(*edit->body, bodies_)->script;
      runtime_.edit(ScriptedBody{.script = script, .kind = NodeKind::edit, .cost = {}, .hooks = hooks_});
    } else if (const auto* pull = step.as<step::Pull>()) {
      runtime_.pull(pull->address);
    } else if (const auto* label = step.as<step::DeclareLabel>()) {
      runtime_.declare_label(label->address, label->label);
    }
  } catch (const Error& error) {
    throw BadFile(step.line, error.what());
  }
}

void Machine::define(Definition definition) {
  if (definition.body) definition.body = recompiled(*definition.body, bodies_);
  if (settings_.confirmed) definition.handler.confirmed = settings_.confirmed->contains(definition.name);
  std::shared_ptr<const BodyHooks> hooks = hooks_;
  if (costs_.covers(definition.name)) {
    // The runtime sees only the time that passes inside a body, and debounces a slow effect by that. A body
    // calls its hook only if it has some cost.
    BodyHooks drawing = *hooks_;
    drawing.on_cost = [this, name = definition.name](Duration /*fixed*/) { spend(costs_.draw(name)); };
    hooks = std::make_shared<const BodyHooks>(std::move(drawing));
    definition.cost = Duration(1);
    defined_.insert(definition.name);
  }
  handles_.push_back(install(definition, runtime_, std::move(hooks)));
}

void Machine::begin(Duration origin, Meter meter) {
  meter_ = std::move(meter);
  calls_ = calls_of(plan_.experiment.flows, settings_, plan_.experiment.length(), plan_.seed, number_);
  for (Call& call : calls_) call.time += origin;
  for (const Fault& fault : settings_.faults) {
    if (fault.on.value_or(number_) == number_) schedule(fault, simulation_, runtime_);
  }
  make_due_calls();
}

bool Machine::step() {
  if (meter_) meter_->begin_step(simulation_.now());
  const bool moved = simulation_.step();
  if (meter_) meter_->end_step(simulation_.now());
  return moved;
}

Meter Machine::finish() {
  Meter meter = std::move(*meter_);
  // The crash answers the sends that are left, and only its answer names a send's event.
  crash();
  for (const auto& [call, outcome] : sends_) {
    const bool named = outcome.ready() && fate_of(outcome) == Work::Fate::confirmed;
    const Address stream = read::address(target_of(*call));
    std::vector<std::string> keys = keys_of(*call);
    for (std::string& key : keys) key.append(":").append(stream.space());
    meter.add_send(named ? outcome.get().id : EventId{}, stream.str(), call->time, std::move(keys));
  }
  meter.stop(simulation_.now());
  return meter;
}

/// The steps get a typical time, so that the wait for them to reach every runtime is known.
Duration Machine::round_trip(const std::string& space) {
  notes_.spaces.insert(space);
  auto found = settings_.latency.find(space);
  if (found == settings_.latency.end()) found = settings_.latency.find("*");
  if (found == settings_.latency.end()) return {};
  return meter_ ? found->second.draw(latencies_) : found->second.typical;
}

void Machine::on_trace(const Trace& trace) {
  if (const auto* run = std::get_if<RunTrace>(&trace)) {
    if (!settings_.costs.empty() || !settings_.faults.empty()) notes_.nodes.insert(run->node);
    // A host's bodies, children and edits take their cost here, before anything can follow from the run.
    if (!run->pure_half && !defined_.contains(run->node)) spend(costs_.draw(run->node));
  }
  if (meter_) meter_->on_trace(trace, simulation_.now());
}

void Machine::spend(Duration cost) {
  if (cost > Duration{})
    simulation_.spend(std::min(cost, std::max(longest_run - simulation_.now(), Duration{})));
}

void Machine::complain(const std::string& text) {
  if (notes_.errors++ == 0) notes_.first_error = text;
}

void Machine::crash() {
  meter_.reset();
  simulation_.crash(runtime_);
}

/// A call that falls due while a body runs is made when that ends, and is timed from when it was due.
void Machine::make_due_calls() {
  for (; next_ < calls_.size() && calls_[next_].time <= simulation_.now(); ++next_) {
    try {
      make(calls_[next_]);
    } catch (const Error& error) {
      throw BadFile(calls_[next_].flow->line, error.what());
    }
  }
  if (next_ < calls_.size())
    simulation_.after(calls_[next_].time - simulation_.now(), [this] { make_due_calls(); });
}

void Machine::make(const Call& call) {
  const Flow& flow = *call.flow;
  Json payload = payload_of(call, number_);
  if (flow.verb == Flow::Verb::send) {
    sends_.emplace_back(&call, runtime_.send(read::name(target_of(call)), payload));
    ++unanswered_;
    sends_.back().second.then([this](const Future<Outcome>& /*outcome*/) { --unanswered_; });
    return;
  }
  const std::size_t work = meter_->add_edit(flow.name, call.time);
  const bool transition = flow.verb == Flow::Verb::transition && !settings_.heavy_is_urgent;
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
    runtime_.transition(flow.name, code, flow.options).then(end);
  } else {
    runtime_.edit(code, {.name = flow.name}).then(end);
  }
}

void Machine::run_edit(Tx& tx, const Call& call, const Json& payload) {
  const Flow& flow = *call.flow;
  if (flow.verb == Flow::Verb::set) {
    tx.set(Address(read::text(target_of(call))), payload);
    return;
  }
  const ScriptedBody body{.script = recompiled(*flow.body, bodies_)->script,
                          .kind = NodeKind::edit,
                          .cost = costs_.covers(flow.name) ? Duration{} : flow.cost,
                          .hooks = hooks_};
  body(tx, payload);
}

}  // namespace weft::cli
