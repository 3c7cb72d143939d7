#pragma once

// Runs weft on a host's CAF 0.17 actor system. Link `weft::caf`. No other public header includes CAF.

#include <weft/runtime.hpp>

#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/error.hpp>
#include <caf/fwd.hpp>
#include <caf/typed_actor.hpp>

#include <functional>
#include <optional>

namespace weft {

/// What a cell holds.
struct Reading {
  Address cell;
  /// Nothing if it is absent, or if there is an error.
  std::optional<Json> value{};
  /// For a subscriber: why it cannot be read. `stopped` is the subscription's last word.
  std::optional<Error> error{};
};

/// Any typed actor that reacts to a `Reading` converts to this. For an untyped one, use `caf::actor_cast`.
using Subscriber = caf::typed_actor<caf::reacts_to<Reading>>;

/// The messages of a `RuntimeActor`. The first four act as the members of `Runtime` with the same names, and
/// are answered when those futures are ready. They cannot be sent to another process.
namespace ask {

struct Send {
  Address stream;
  Json payload{};
  SendOptions options{};
};
struct Set {
  Address cell;
  Json value{};
};
/// `code` runs as a body, not in the sender, so it must not touch the sender's state.
struct Edit {
  std::function<void(Tx&)> code;
  EditOptions options{};
};
struct Pull {
  Address cell;
};

/// Keeps the cell up to date, and sends the subscriber what it holds now and whenever that differs. At most
/// one reading of it waits in the subscriber's mailbox: one that is slow skips to the latest. It ends with
/// the subscriber. Subscribing again starts it afresh.
struct Subscribe {
  Address cell;
  Subscriber subscriber;
};
/// No reading is sent after the answer. Does nothing if there is no such subscription.
struct Unsubscribe {
  Address cell;
  Subscriber subscriber;
};

}  // namespace ask

/// A runtime, as the host's actors see it. The requests of one sender take effect in order.
///
/// It exits when its runtime has stopped, so monitor it to be told. If one of weft's actors died, the reason
/// is an error that `from_caf` reads. Sending it an exit, or linking to it and failing, shuts the runtime
/// down.
using RuntimeActor = caf::typed_actor<caf::replies_to<ask::Send>::with<Outcome>, caf::reacts_to<ask::Set>,
                                      caf::reacts_to<ask::Edit>, caf::replies_to<ask::Pull>::with<Reading>,
                                      caf::reacts_to<ask::Subscribe>, caf::reacts_to<ask::Unsubscribe>>;

/// The `Error` in a failed request's answer or in a `RuntimeActor`'s exit reason. Nothing if it is not
/// weft's, as for a timeout, or a request that came after the exit.
std::optional<Error> from_caf(const caf::error& error);

/// A runtime whose actors, and so its bodies and hooks, run on the workers of `system`. Several may share one
/// system, which must outlive them. `Options::driver` is ignored.
///
/// A worker never waits for it: there, `shutdown` and waiting for a future throw `would_deadlock`. On a
/// worker, the destructor returns at once, and the runtime shuts down behind it.
class CafRuntime : public Runtime {
 public:
  /// Opens the store, which blocks, or throws an `Error` that says why it cannot.
  explicit CafRuntime(caf::actor_system& system, Options options = {});

  [[nodiscard]] const RuntimeActor& actor() const { return actor_; }

 private:
  RuntimeActor actor_;
};

}  // namespace weft

CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::Outcome)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::Reading)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::ask::Edit)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::ask::Pull)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::ask::Send)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::ask::Set)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::ask::Subscribe)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::ask::Unsubscribe)
