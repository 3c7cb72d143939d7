#pragma once

#include <weft/address.hpp>
#include <weft/error.hpp>

#include <chrono>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace weft {

using Duration = std::chrono::nanoseconds;

/// A task and the pure half of a split effect are computations. Host writes and pulls are edits.
enum class NodeKind : std::uint8_t { computation, effect, handler, edit, boundary };

/// Identifies an event in its store, on every runtime and after every restart.
struct EventId {
  std::uint64_t high = 0;
  std::uint64_t low = 0;
  /// 32 hexadecimal digits.
  [[nodiscard]] std::string str() const;
  /// The inverse of `str`. Throws `bad_value` for any other text.
  static EventId parse(std::string_view text);
  auto operator<=>(const EventId&) const = default;
};

/// All but the first two are outcomes: each delivery ends in exactly one.
enum class EventState : std::uint8_t {
  waiting,      ///< Queued or parked in its lane.
  unconfirmed,  ///< Its handler has committed here, and the store has not answered.
  handled,      ///< The store has confirmed its handler's commit.
  duplicate,    ///< Another delivery of it was handled.
  /// It had no handler or lane room, the handler threw, or the store would not take it. A stored event has
  /// been set aside.
  failed,
  /// The transaction that sent it was rejected. Or it is a stored event that has been discarded, or that
  /// another runtime has set aside.
  cancelled,
  /// It is a stored event, and waits in the store again: its handler has gone, the store failed, or the
  /// runtime stopped. Only traces show this.
  returned,
};

/// Why an event that is not in flight cannot be dispatched.
enum class Wait : std::uint8_t {
  turn,      ///< Nothing of its own holds it: it waits for the events ahead of it, or for the runner.
  origin,    ///< The commit that sent it, in another space, has no verdict yet.
  gate,      ///< It needs a computation that is behind a time gate.
  task,      ///< It needs a task that is in flight.
  cycle,     ///< It needs a cycle that has not settled.
  store,     ///< A space is loading or catching up, or too many commits are pending.
  verdicts,  ///< Its handler is `confirmed`, and earlier commits have no verdict yet.
  retry,     ///< It has conflicted, and waits for its lane's verdicts and its delay.
};

/// All but the first are outcomes.
enum class TransitionState : std::uint8_t { pending, published, cancelled, failed };

/// Who changed a document.
enum class Author : std::uint8_t {
  computation,
  effect,
  handler,
  edit,     ///< A host's edit, write or transition.
  store,    ///< A load, another runtime's commit, or the revert of one that was rejected.
  runtime,  ///< Its own bookkeeping, such as a transition's catching up.
};

/// The enumerator's name.
std::string_view to_string(NodeKind kind);
std::string_view to_string(EventState state);
std::string_view to_string(Wait wait);
std::string_view to_string(Author author);
std::string_view to_string(TransitionState state);

/// A run finished, by returning or throwing. One that is abandoned or left pending leaves no trace, and a
/// task's run is its launch.
struct RunTrace {
  /// How `transition` begins for a run on the uncommitted writes of an event or an edit, whose name follows.
  static constexpr std::string_view trial_prefix = "trial of ";

  std::string node;
  NodeKind kind;
  /// The reads that had changed when it began, spelled as it read them. Empty for a first run.
  std::vector<Address> causes;
  std::optional<Error> error;
  /// By the runtime's clock. The time between them includes that of the runs which its reads set off.
  Duration began{};
  Duration ended{};
  /// The transition or trial in whose private version it ran. Empty for urgent work.
  std::string transition{};
  /// It is the pure half of a split effect, and bears the effect's name.
  bool pure_half = false;
};

/// A delivery of an event entered a state.
struct EventTrace {
  std::string stream;
  EventId id;
  /// Numbers the deliveries of this runtime in the order of sending. Duplicates share an id, but not this.
  std::uint64_t delivery;
  EventState state;
  /// The key of its lane, which is empty for the global lane.
  std::string lane{};
  Duration time{};
};

/// A waiting event has another reason to wait. It begins with `turn`.
struct WaitTrace {
  std::uint64_t delivery;
  Wait wait;
  Duration time{};
};

/// A transition entered a state.
struct TransitionTrace {
  std::string name;
  /// Numbers the transitions of this runtime in the order of starting, from 1.
  std::uint64_t number;
  TransitionState state;
  Duration time{};
};

/// With `Options::check_idempotency`: a second run of a computation, on what the first had left, differed.
struct IdempotencyTrace {
  std::string node;
  /// What the second run did.
  std::string difference;
};

// The rest come only with `Options::trace_detail`.

/// A body is about to be called. The attempt may yet be abandoned.
struct StartTrace {
  std::string node;
  NodeKind kind;
  Duration time;
};

/// What the mainline shows at an address has changed.
struct ChangeTrace {
  Address address;
  Author author;
  /// The name of the node, stream or edit. For the store: "load", "revert", or nothing for a commit.
  std::string name;
  /// The changes of one transaction share this number.
  std::uint64_t transaction;
  Duration time;
  /// If the author is an edit or the store: the new value as JSON text, or nothing if it is absent now.
  std::string value{};
};

/// The host, or one of its edits, has sent an event. Its `EventTrace` follows.
struct SendTrace {
  Address stream;
  std::string payload;  ///< As JSON text.
  std::optional<std::string> id;
  Duration time;
};

/// An actor has handled a message. On a host's CAF system, this comes on that actor's thread, while others
/// run.
struct ActorTrace {
  // These last as long as the program.
  std::string_view actor;
  std::string_view message;
  Duration began;
  Duration ended;
};

/// Later releases may add alternatives, so use `std::get_if` or a visitor with a catch-all.
using Trace = std::variant<RunTrace, EventTrace, WaitTrace, TransitionTrace, IdempotencyTrace, StartTrace,
                           ChangeTrace, SendTrace, ActorTrace>;

/// A registered computation, effect, handler or boundary, as `Runtime::nodes` found it.
struct NodeInfo {
  std::string name;
  NodeKind kind;
  bool live;          ///< An effect, a materializer or a waiting event needs it.
  bool non_settling;  ///< It is in a non-settling episode.
};

}  // namespace weft
