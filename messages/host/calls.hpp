#pragma once

// What a host asks of the runner.

#include "messages/data/operation.hpp"
#include "messages/data/value.hpp"
#include "messages/event_messages.hpp"
#include "messages/host/flight.hpp"
#include "messages/host/registration.hpp"

#include <weft/detail/body.hpp>
#include <weft/detail/completion.hpp>
#include <weft/options.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <variant>
#include <vector>

namespace weft::detail {

/// How a new node is held.
struct Holder {
  /// Its handle's. A keyed child has none.
  Ref<Registration> registration{};
  /// That of the scope which owns it, if one does.
  Ref<Registration> scope{};
  /// The thread that made the call.
  std::thread::id thread = std::this_thread::get_id();
};

struct AddComputation {
  Holder holder;
  Address output;
  std::unique_ptr<Body> body;
  /// Null for the defaults, which keeps a call small.
  std::unique_ptr<ComputeOptions> options;
  /// Its body launches work, whose result is its output.
  bool task = false;
  /// Its output, which must be `@local`, is erased when it is removed.
  bool ephemeral = false;
  /// As a keyed child, it waits for demand, and its fingerprint does not include its parent's.
  bool independent = false;
};

struct AddEffect {
  Holder holder;
  std::optional<std::string> name;
  std::unique_ptr<Body> body;
  std::unique_ptr<EffectOptions> options;
  /// For a split effect. `body` is then the acting half.
  std::unique_ptr<Body> pure_half{};
};

struct AddBoundary {
  Holder holder;
  std::string name;
  BoundaryKind kind;
  std::unique_ptr<BoundaryOptions> options;
};

/// A node that only owns others, and cleanups.
struct AddScope {
  Holder holder;
  std::string name = "scope";
};

/// Calls `start` when the address gains its first live reader, and what that returned when it loses the last.
struct AddWatch {
  Holder holder;
  Address address;
  std::function<std::function<void()>()> start;
};

/// Has `cleanup` run when the scope is removed, or at once if it has been.
struct AddCleanup {
  Ref<Registration> scope;
  std::function<void()> cleanup;
};

struct AddHandler {
  Holder holder;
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

/// Counts as a change of the node's input.
struct Invalidate {
  Ref<Registration> registration;
};

struct DriveBoundary {
  enum class Order : std::uint8_t { hide_or_show, set_phases, flush, reset };
  std::string name;
  Order order;
  Phases phases{};
};

/// A write that reads nothing.
struct Write {
  /// May be null for an `@local` document.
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
  /// It only reads, and so waits neither for the store nor for earlier events (H2).
  bool pull = false;
};

struct StartTransition {
  /// A `Result<TransitionOutcome>`.
  Ref<Completion> done;
  Ref<Registration> registration;
  Address name;
  std::unique_ptr<Body> body;
  TransitionOptions options;
};

struct CancelTransition {
  Ref<Registration> registration;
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

/// Retries or discards stored events.
struct Amend {
  /// A `Result<std::size_t>`.
  Ref<Completion> done;
  Amendment amendment;
};

struct ListEvents {
  /// A `Result<std::vector<StoredEvent>>`.
  Ref<Completion> done;
  EventQuestion question;
};

struct Await {
  Ref<Completion> done;
  bool synced;
  /// The runtime stops when it is ready. It waits for the pending transitions too.
  bool stopping = false;
  /// Set by the runner: the probe whose answers it waits for, or 0.
  std::uint64_t probe = 0;
  /// Set by the runner: its place among all such calls.
  std::uint64_t number = 0;
  /// The thread that made the call.
  std::thread::id thread = std::this_thread::get_id();
};

/// What `why` says of a stream that has stored events and no handler.
inline constexpr const char* no_handler_here =
    "has no handler here, so its events wait in the store for a runtime that has one";

/// A view of the runner that demands nothing and changes nothing.
class Inspector {
 public:
  virtual ~Inspector() = default;
  /// The value at an address, and the label of a deep read there.
  [[nodiscard]] virtual std::pair<Value, LabelSet> look(const Address& address) const = 0;
  [[nodiscard]] virtual std::vector<NodeInfo> nodes() const = 0;
  [[nodiscard]] virtual std::string why(const std::string& name) const = 0;
  [[nodiscard]] virtual Value graph() const = 0;
  /// False while a question to the store would have to wait for it to come back.
  [[nodiscard]] virtual bool store_in_reach() const = 0;
};

struct Query {
  Ref<Completion> done;
  std::function<void(const Inspector&)> ask;
};

using Call = std::variant<Write, Edit, Send, AddComputation, AddEffect, AddHandler, AddBoundary, AddScope,
                          AddWatch, AddCleanup, Remove, SetGate, Invalidate, DriveBoundary, Landing, Await,
                          Query, StartTransition, CancelTransition, Amend, ListEvents>;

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
AddBoundary boundary_call(std::string name, BoundaryKind kind, BoundaryOptions options);

/// To the runner: there are calls in its inbox, or what its async body awaits is ready.
struct CallsWaiting {};

}  // namespace weft::detail
