#include "replay/scripted_body.hpp"

#include <algorithm>

namespace weft::cli {
namespace {

/// Makes a script's children scripted bodies too, and keeps its log if there is one.
class Host final : public TxScriptHost {
 public:
  Host(Tx& tx, const ScriptedBody& body, RunLog* log) : TxScriptHost(tx), body_(body), log_(log) {}

  std::optional<Json> find(const Address& address) override {
    return logged(address, RunLog::Access::find, [&] { return tx().find(address); });
  }
  std::optional<Json> peek(const Address& address) override {
    return logged(address, RunLog::Access::peek, [&] { return tx().peek(address); });
  }
  std::optional<std::vector<std::string>> keys(const Address& address) override {
    return logged(address, RunLog::Access::keys, [&] { return tx().keys(address); });
  }
  std::optional<std::size_t> size(const Address& address) override {
    return logged(address, RunLog::Access::size, [&] { return tx().size(address); });
  }
  bool pending(const Address& task) override {
    note_status(task);
    return tx().pending(task);
  }
  bool suspended(const std::string& boundary) override {
    note_status("suspended@local");
    return tx().suspended(boundary);
  }
  void set(const Address& address, const Json& value) override {
    if (log_ != nullptr) log_->writes.push_back({.address = address, .value = value});
    tx().set(address, value);
    note(Deed::Verb::wrote, address, value);
  }
  void push(const Address& address, const Json& item) override {
    if (log_ != nullptr) log_->writes.push_back({.address = address, .value = item});
    tx().push(address, item);
    note(Deed::Verb::pushed, address, item);
  }
  void erase(const Address& address) override {
    if (log_ != nullptr) log_->writes.push_back({.address = address, .value = std::nullopt});
    tx().erase(address);
    note(Deed::Verb::deleted, address, nullptr);
  }
  void send(const Address& stream, const Json& payload) override {
    if (log_ != nullptr) log_->sends.push_back({.stream = stream, .payload = payload});
    tx().send(stream, payload);
    note(Deed::Verb::sent, stream, payload);
  }
  void send_later(const Address& stream, const Json& payload, Duration after) override {
    if (log_ != nullptr) log_->sends.push_back({.stream = stream, .payload = payload, .after = after});
    TxScriptHost::send_later(stream, payload, after);
    note(Deed::Verb::sent, stream, payload);
  }
  void compute(const Address& output, const Script& body) override {
    tx().compute(output, child(body, NodeKind::computation), {.fingerprint = body.fingerprint()});
  }
  void effect(const std::string& name, const Script& body) override {
    tx().effect(name, child(body, NodeKind::effect), {.fingerprint = body.fingerprint()});
  }

  RunSummary summary;

 private:
  using Deed = RunSummary::Deed;

  void note(Deed::Verb verb, const Address& address, const Json& value) {
    if (body_.hooks->on_return && ++summary.all_deeds <= RunSummary::most_deeds)
      summary.deeds.push_back({.verb = verb, .address = address, .value = value});
  }

  [[nodiscard]] ScriptedBody child(const Script& script, NodeKind kind) const {
    return {.script = script, .kind = kind, .cost = {}, .hooks = body_.hooks};
  }

  void note_status(const Address& address) {
    if (log_ != nullptr)
      log_->reads.push_back({.address = address, .access = RunLog::Access::status, .after_write = false});
  }

  template <class Read>
  std::invoke_result_t<Read> logged(const Address& address, RunLog::Access access, const Read& read) {
    if (log_ == nullptr) return read();
    const bool after_write = std::ranges::any_of(log_->writes, [&](const step::Write& write) {
      return write.address.document() == address.document();
    });
    RunLog::Read& entry = log_->reads.emplace_back(RunLog::Read{.address = address,
                                                                .access = access,
                                                                .after_write = after_write,
                                                                .after_any_write = !log_->writes.empty()});
    try {
      auto found = read();
      if (found) entry.value.emplace(*found);
      return found;
    } catch (const Error& error) {
      entry.error = error;
      throw;
    }
  }

  const ScriptedBody& body_;
  RunLog* log_;
};

/// The launch of a task: it runs the body now, and lands what that returned or threw later.
struct ScriptedTask {
  ScriptedBody body;
  Duration takes;

  void operator()(Tx& tx, const TaskRun<Json>& result) const {
    try {
      const std::optional<Json> value = body(tx);
      body.hooks->on_delay(takes, [result, value] { result.resolve(value); });
    } catch (const Error& error) {
      if (tx.state() != Tx::State::open) throw;
      body.hooks->on_delay(takes, [result, error] { result.reject(error); });
    }
  }
};

std::string fingerprint_of(const Definition& definition) { return "lua " + definition.body->text; }

Handle install_computation(const Definition& definition, Runtime& runtime, const ScriptedBody& body) {
  ComputeOptions options = definition.compute;
  options.gate = definition.gate;
  options.fingerprint = fingerprint_of(definition);
  if (!definition.takes) return runtime.compute(definition.name, body, options);
  return runtime.task(definition.name, ScriptedTask{.body = body, .takes = *definition.takes}, options);
}

Handle install_effect(const Definition& definition, Runtime& runtime, ScriptedBody body) {
  EffectOptions options = definition.effect;
  options.gate = definition.gate;
  options.fingerprint = fingerprint_of(definition);
  if (!definition.split) return runtime.effect(definition.name, body, options);
  // Its runs are its acts, so they bear the cost.
  const auto act = [hooks = body.hooks, cost = std::exchange(body.cost, {})](Tx& tx, const Json& result) {
    hooks->on_seen(tx.node(), result);
    hooks->on_cost(cost);
  };
  body.pure_half = true;
  const auto track = [body](Tx& tx) { return body(tx).value_or(nullptr); };
  return runtime.split_effect(definition.name, track, act, options);
}

}  // namespace

void BodyHooks::follow(const Address& stream, const Future<Outcome>& outcome) const {
  outcome.then(
      [tell = on_outcome, name = stream.str()](const Future<Outcome>& ended) { tell(name, ended.get()); });
}

std::optional<Json> ScriptedBody::run(Tx& tx, const Json* event) const {
  std::unique_ptr<RunLog> log;
  if (hooks->on_log && !tx.validating()) {
    log = std::make_unique<RunLog>(RunLog{
        .node = tx.node(), .kind = kind, .script = script, .causes = tx.causes(), .event_id = tx.event_id()});
    if (event != nullptr) log->event = *event;
    log->call = call;
  }
  const auto finish = [&] {
    const bool abandoned = tx.state() == Tx::State::abandoned;
    if (!abandoned && !tx.validating() && cost > Duration{}) hooks->on_cost(cost);
    if (!log) return;
    log->abandoned = abandoned;
    hooks->on_log(std::move(*log));
  };

  Host host(tx, *this, log.get());
  std::optional<Json> result;
  try {
    result = script.run(host, event);
  } catch (const Error& error) {
    if (log) log->error = error;
    finish();
    throw;
  } catch (const Abandoned&) {
    if (log) finish();
    throw;
  }
  if (kind == NodeKind::effect && !pure_half) hooks->on_seen(tx.node(), result.value_or(nullptr));
  if (log) log->result = result;
  if (hooks->on_return && !tx.validating()) {
    host.summary.node = tx.node();
    host.summary.event_id = tx.event_id();
    host.summary.result = result;
    hooks->on_return(std::move(host.summary));
  }
  finish();
  return result;
}

Handle install(const Definition& definition, Runtime& runtime, std::shared_ptr<const BodyHooks> hooks) {
  if (definition.kind == NodeKind::boundary)
    return runtime.boundary(definition.name, definition.boundary_kind, definition.boundary);
  const ScriptedBody body{.script = definition.body->script,
                          .kind = definition.kind,
                          .cost = definition.cost,
                          .hooks = std::move(hooks)};
  if (definition.kind == NodeKind::computation) return install_computation(definition, runtime, body);
  if (definition.kind == NodeKind::effect) return install_effect(definition, runtime, body);
  return runtime.handler(definition.name, body, definition.handler);
}

}  // namespace weft::cli
