#include "messages/host/calls.hpp"

#include "messages/data/value_json.hpp"

#include <weft/outcome.hpp>

namespace weft::detail {

Error stopped_error() { return {ErrorCode::stopped, "the runtime has shut down"}; }

void drop(Call& call) {
  std::visit(
      []<class Kind>(Kind& dropped) {
        if constexpr (std::is_same_v<Kind, Send>) {
          static_cast<Result<Outcome>&>(*dropped.done).value = Outcome{.error = stopped_error()};
          dropped.done->finish();
        } else if constexpr (std::is_same_v<Kind, StartTransition>) {
          static_cast<Result<TransitionOutcome>&>(*dropped.done).value = {.error = stopped_error()};
          dropped.done->finish();
        } else if constexpr (requires { dropped.done; }) {
          if (dropped.done) dropped.done->finish(stopped_error());
        } else if constexpr (requires { dropped.holder; }) {
          dropped.holder.registration->cancel();
        } else if constexpr (std::is_same_v<Kind, AddCleanup>) {
          dropped.cleanup();
        }
      },
      call);
}

void check_gate(const Gate& gate) {
  if (std::min({gate.debounce, gate.max_wait, gate.throttle}) < Duration::zero()) {
    throw Error(ErrorCode::bad_argument, "a gate's delay cannot be negative");
  }
}

void check_whole(const Address& address, const char* use) {
  if (AddressParts::keys(address).empty()) return;
  throw Error(ErrorCode::bad_argument, address.str() + " has a path, so it cannot name " + use,
              {.address = address.str(), .hint = "leave out the part from the first '/'"});
}

AddComputation computation_call(const Address& output, std::unique_ptr<Body> body, ComputeOptions options) {
  check_whole(output, "the output of a computation");
  check_gate(options.gate);
  const bool plain = options.writes.empty() && options.envelope.empty() && options.gate == Gate{} &&
                     options.fingerprint.empty();
  return {
      {}, output, std::move(body), plain ? nullptr : std::make_unique<ComputeOptions>(std::move(options))};
}

AddEffect effect_call(std::optional<std::string> name, std::unique_ptr<Body> body, EffectOptions options) {
  check_gate(options.gate);
  if (options.clearance) static_cast<void>(LabelSet(*options.clearance));
  return {{}, std::move(name), std::move(body), std::make_unique<EffectOptions>(std::move(options))};
}

AddBoundary boundary_call(std::string name, BoundaryKind kind, BoundaryOptions options) {
  const auto refuse = [&](const char* why) {
    throw Error(ErrorCode::bad_argument, why, {.node = printable(name)});
  };
  if (name.empty() || !is_utf8(name)) refuse("a boundary needs a name, in valid UTF-8");
  if (kind == BoundaryKind::interval && options.every <= Duration::zero())
    refuse("an interval needs a positive period");
  if (kind != BoundaryKind::interval && options.every != Duration::zero())
    refuse("only an interval has a period");
  if (kind != BoundaryKind::offscreen && options.hidden) refuse("only an offscreen boundary can be hidden");
  if (kind != BoundaryKind::custom && options.phases != Phases{})
    refuse("only a custom boundary is given its phases");
  return {{}, std::move(name), kind, std::make_unique<BoundaryOptions>(std::move(options))};
}

}  // namespace weft::detail
