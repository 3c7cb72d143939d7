#pragma once

// What a host asks of the runner.

#include "messages/operation.hpp"
#include "messages/registration.hpp"
#include "messages/value.hpp"

#include <weft/detail/body.hpp>
#include <weft/detail/completion.hpp>
#include <weft/options.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace weft::detail {

struct AddComputation {
  Ref<Registration> registration;
  Address output;
  std::unique_ptr<Body> body;
  /// Null for the defaults, which keeps a call small.
  std::unique_ptr<ComputeOptions> options;
};

struct AddEffect {
  Ref<Registration> registration;
  std::optional<std::string> name;
  std::unique_ptr<Body> body;
  std::unique_ptr<EffectOptions> options;
};

struct AddHandler {
  Ref<Registration> registration;
  Address stream;
  std::unique_ptr<Body> body;
  HandlerOptions options;
};

struct Remove {
  Ref<Registration> registration;
};

struct SetGate {
  Ref<Registration> registration;
  Gate gate;
};

/// A write that reads nothing.
struct Write {
  Ref<Completion> done;
  Address address;
  Operation::Verb verb;
  Value value{};
  LabelSet label{};
  /// Why its value was refused.
  std::optional<Error> error{};
};

struct Edit {
  Ref<Completion> done;
  std::unique_ptr<Body> body;
  EditOptions options;
};

struct Send {
  /// A `Result<Outcome>`.
  Ref<Completion> done;
  Address stream;
  Value payload;
  /// The caller's.
  std::optional<std::string> id;
  /// Why its payload was refused.
  std::optional<Error> error;
};

struct Await {
  Ref<Completion> done;
  bool synced;
};

/// A view of the runner that demands nothing and changes nothing.
class Inspector {
 public:
  virtual ~Inspector() = default;
  /// The value at an address, and the label of a deep read there.
  [[nodiscard]] virtual std::pair<Value, LabelSet> look(const Address& address) const = 0;
  [[nodiscard]] virtual std::vector<NodeInfo> nodes() const = 0;
};

struct Query {
  Ref<Completion> done;
  std::function<void(const Inspector&)> ask;
};

using Call =
    std::variant<Write, Edit, Send, AddComputation, AddEffect, AddHandler, Remove, SetGate, Await, Query>;

/// The error of a call that its runtime did not live to finish.
Error stopped_error();
/// Ends a call that will never be made. It throws what a callback of the call's future threw.
void drop(Call& call);

/// Throws `bad_argument` for a negative delay.
void check_gate(const Gate& gate);
/// Throws `bad_argument` unless it names a whole document. `use` says what for, as in "a stream".
void check_whole(const Address& address, const char* use);

// These check their arguments as above.
AddComputation computation_call(const Address& output, std::unique_ptr<Body> body, ComputeOptions options);
AddEffect effect_call(std::optional<std::string> name, std::unique_ptr<Body> body, EffectOptions options);

/// To the runner: there are calls in its inbox, or what its async body awaits is ready.
struct CallsWaiting {};

}  // namespace weft::detail
