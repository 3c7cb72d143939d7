#pragma once

#include <weft/cell.hpp>
#include <weft/future.hpp>
#include <weft/handle.hpp>
#include <weft/options.hpp>
#include <weft/outcome.hpp>
#include <weft/stored_event.hpp>
#include <weft/transition.hpp>
#include <weft/tx.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace weft {

namespace detail {
class Instance;
class RuntimeAccess;
}  // namespace detail
namespace signals::detail {
class Context;
}

/// Keeps derived state up to date over the documents of one store.
///
/// Every call is safe from any thread, and from inside a body. Calls return at once unless they say that
/// they wait, and those of one thread take effect in order, between passes. After `shutdown`, futures fail
/// with `stopped` and new handles are inactive.
class Runtime {
 public:
  /// Opens the store, or throws an `Error` that says why it cannot.
  explicit Runtime(Options options = {});
  Runtime(Runtime&&) noexcept = default;
  Runtime& operator=(Runtime&& other) noexcept;
  /// Shuts down within `Options::shutdown_timeout`.
  ~Runtime();

  template <class T = Json>
  [[nodiscard]] Cell<T> cell(Address address) const {
    return Cell<T>(std::move(address));
  }

  /// The table whose rows are the members of the object at that address. It needs <weft/table.hpp>.
  template <class Row = Json>
  [[nodiscard]] Table<Row> table(const Address& address) {
    return Table<Row>(*this, address);
  }
  /// A computation for each key, `code(Tx&, const Key&)`. It needs <weft/family.hpp>.
  template <class Key, class T, class Code>
  [[nodiscard]] Family<Key, T> family(const Address& name, Code code, FamilyOptions options = {}) {
    return Family<Key, T>(*this, name, std::move(code), options);
  }

  // Nodes. A body takes a `Tx&`, and may be a coroutine that returns `Async`. If an output already has a
  // computation, or a stream a handler, the second is reported as `name_taken` and its handle goes inactive,
  // unless that handle is assigned over the first's.

  /// A computation, whose result is the document `output`. It runs only while something needs it. It must
  /// give the same writes for the same reads. If it returns `void` or `std::nullopt`, its output is absent.
  template <class Code>
  Computation<detail::OutputOf<Code>> compute(const Address& output, Code code, ComputeOptions options = {}) {
    return {add_computation(output, detail::output_body(std::move(code)), std::move(options), false), output};
  }
  /// A computation whose result arrives later. It starts on demand, and its work is aborted when an input
  /// changes or all demand is lost. Its readers are pending until the first result, and then get the last
  /// one.
  ///
  /// `code(Tx&)` reads the inputs and returns the work, `T work(std::stop_token)`, which runs off the runner.
  /// Or else `code(Tx&, TaskRun<T>)` starts the work in its own way, and has the handle finished later.
  template <class T = Json, class Code>
  Computation<T> task(const Address& output, Code code, ComputeOptions options = {}) {
    return {add_computation(output, detail::task_body<T>(std::move(code)), std::move(options), true), output};
  }
  /// An effect. It runs at the next pass, and again whenever something that it read differs.
  template <class Code>
  Handle effect(std::string name, Code code, EffectOptions options = {}) {
    return add_effect(std::move(name), detail::effect_body(std::move(code)), std::move(options));
  }
  /// An effect in two halves. `track(Tx&)` is pure, and runs before any effect acts. `act(Tx&, const R&)`
  /// runs in its phase when what that returned has changed. Only a pure half can suspend a boundary.
  template <class Track, class Act>
  Handle split_effect(std::string name, Track track, Act act, EffectOptions options = {}) {
    return add_effect(std::move(name), detail::acting_body<Track>(std::move(act)), std::move(options),
                      detail::make_body(std::move(track), detail::ToActingHalf{}));
  }
  /// A split effect whose `act(const R&)` runs on `executor`, outside any transaction. Results that come
  /// while a job waits or runs are coalesced to the latest. As for a body, no call starts after `cancel`
  /// returns, and what one throws goes to `Options::on_error`.
  template <class Track, class Act>
  Handle effect_on(Executor executor, std::string name, Track track, Act act, EffectOptions options = {}) {
    using R = detail::ResultOf<Track>;
    return add_effect_on(
        std::move(executor), std::move(name), detail::make_body(std::move(track), detail::ToActingHalf{}),
        [act = std::make_shared<Act>(std::move(act))](const Json& result) {
          (*act)(detail::from_json<R>(result));
        },
        std::move(options));
  }
  /// The handler of a stream: `code(Tx&, const Event&)`. It writes to the stream's space, and runs again
  /// after a conflict. What it returns is kept in the event's receipt.
  template <class Event = Json, class Code>
  Handler<Event> handler(const Address& stream, Code code, HandlerOptions options = {}) {
    return {add_handler(stream, detail::handler_body<Event>(std::move(code)), std::move(options)), stream};
  }

  // Boundaries. Each is a queue of effects, which join it by its name. Driving one that is not there, or not
  // of the right kind, is reported as `bad_argument`.

  /// Cancelling it removes the effects and boundaries in it.
  Handle boundary(std::string name, BoundaryKind kind, BoundaryOptions options = {});
  /// For `offscreen`.
  void hide(std::string boundary);
  void show(std::string boundary);
  /// For `manual`, `interval` and `custom`: runs what it holds, in the next pass.
  void flush(std::string boundary);
  /// For `custom`. What it held in a phase that now runs needs no further write.
  void set_phases(std::string boundary, Phases phases);
  /// For `error`: runs again the nodes where its errors began. It holds each error until that recovers.
  void reset(std::string boundary);

  // Transactions. Their writes show here at once, and their futures are ready when the store has confirmed
  // them. A failure goes to both the future and `Options::on_error`.

  /// Runs `code(Tx&)` as one transaction, and again after a conflict. The future holds what it returned.
  template <class Code>
  Future<detail::ResultOf<Code>> edit(Code code, EditOptions options = {}) {
    return transact(std::move(code), std::move(options), false);
  }
  /// Runs `code(Tx&)` as an edit in the background. Its writes, and the live computations, pure halves and
  /// tasks that they affect, run in a private version that yields to all other work, and then show all at
  /// once. `code` runs again if something that it read changes meanwhile. `Tx::pending(name)` is true until
  /// every transition of that name has ended.
  template <class Code>
  Transition transition(const Address& name, Code code, TransitionOptions options = {}) {
    return add_transition(name, detail::effect_body(std::move(code)), options);
  }
  /// A write that reads nothing. It fails with `conflict` only if it would miss its place, as when another
  /// runtime has moved an array element on its path.
  Future<> set(const detail::Untyped& place, const Json& value);
  template <class T, detail::Fits<T> Given = T>
  Future<> set(const Cell<T>& cell, const Given& value) {
    return set(detail::Untyped(cell.address()), detail::json_for<T>(value, cell));
  }
  Future<> erase(const Address& address);
  /// Adds these names to the label of the address and all below it.
  Future<> declare_label(const Address& address, const Label& label);

  /// Reads once, bringing computations up to date, and leaves no subscription.
  Future<std::optional<Json>> pull(const Address& address) { return pull(Cell<>(address)); }
  template <class T>
  Future<std::optional<T>> pull(const Cell<T>& cell) {
    return transact([cell](Tx& tx) { return tx.find(cell); }, {.name = "pull"}, true);
  }
  template <class T>
  Future<std::optional<T>> pull(const Member<T>& member) {
    return transact([member](Tx& tx) { return tx.find(member); }, {.name = "pull"}, true);
  }
  /// Pulls a page of an `Index` or a `Table`.
  template <class Rows>
  auto range(const Rows& rows, const Range& range = {}) {
    return transact([rows, range](Tx& tx) { return tx.range(rows, range); }, {.name = "pull"}, true);
  }
  /// Pulls and waits. Throws `absent` on a miss.
  Json get(const Address& address) { return get(Cell<>(address)); }
  template <class T>
  T get(const Cell<T>& cell) {
    std::optional<T> found = pull(cell).get();
    if (!found) detail::throw_absent(cell);
    return *std::move(found);
  }

  template <class T>
  T get(const Member<T>& member) {
    return transact([member](Tx& tx) { return tx.get(member); }, {.name = "pull"}, true).get();
  }

  /// Queues an event in its lane. The future always holds an outcome: a failure is one of them.
  Future<Outcome> send(const Address& stream, const Json& payload = nullptr, SendOptions options = {});
  template <class Event, detail::Fits<Event> Given = Event>
  Future<Outcome> send(const Stream<Event>& stream, const Given& payload, SendOptions options = {}) {
    return send(stream.name(), detail::json_for<Event>(payload, stream.name()), std::move(options));
  }

  // The stored events of a stream. These ask the store, after the commits that this runtime has made so far.

  /// At most `limit` of them: the waiting ones, then the delayed ones by time, and then those set aside. It
  /// fails with `store` while the store is out of reach.
  [[nodiscard]] Future<std::vector<StoredEvent>> stored_events(const Address& stream,
                                                               EventChoice choice = {.all = true},
                                                               std::size_t limit = 10'000);
  /// Has the events that are set aside, or just the one with that id, wait again, behind those that wait
  /// already. The future holds their number.
  Future<std::size_t> retry(const Address& stream, std::optional<EventId> id = std::nullopt);
  /// Removes events for good: by default, those that are set aside. The future holds their number.
  Future<std::size_t> discard(const Address& stream, EventChoice choice = {});

  /// Ready when earlier calls have taken effect, nothing is runnable and no event waits. A node behind a
  /// gate that the host has set does not hold it.
  [[nodiscard]] Future<> idle();
  /// Ready when it is idle and the store has answered every commit.
  [[nodiscard]] Future<> synced();

  // Looking inside. These demand nothing, run nothing and load nothing.

  /// What the replica holds there now, following links. It may be out of date.
  [[nodiscard]] Future<std::optional<Json>> held(const Address& address);
  /// The label that a deep read there would take.
  [[nodiscard]] Future<Label> label(const Address& address);
  /// Every registered node, in order of registration.
  [[nodiscard]] Future<std::vector<NodeInfo>> nodes();
  /// The nodes with their states and edges, the waiting events and the pending transitions.
  [[nodiscard]] Future<Json> graph();
  /// Says, for a person, why the node of that name last ran or why it has not; for a stream, what its next
  /// event waits for; and for a pending transition, what holds it. The wording may change between releases.
  /// This waits, unless it is called from a body or a hook. Throws `bad_argument` if nothing has that name.
  [[nodiscard]] std::string why(const std::string& name);
  template <class T>
  [[nodiscard]] std::string why(const Cell<T>& output) {
    return why(output.address().str());
  }
  template <class Event>
  [[nodiscard]] std::string why(const Stream<Event>& stream) {
    return why(stream.name().str());
  }

  // The manual driver. Under another driver these throw `bad_argument`.

  /// Runs the actors and bodies on this thread until there is no work or the budget is spent. The run in
  /// progress always finishes. Returns whether work is left.
  bool poll(Duration budget = Duration::max());
  /// A descriptor that is readable when `poll` has work, a due gate included. The runtime owns it.
  [[nodiscard]] int descriptor();
  /// How long until a gate or a retry is due, for a host that relies on `Options::on_wake`, which reports
  /// no timers. Ask after each `poll`.
  [[nodiscard]] std::optional<Duration> next_timer();

  /// Runs, once each, the live nodes that wait at a debounce or a throttle. Waits up to `timeout` to be
  /// synced, and then stops: cleanups run, and whoever still waits gets `stopped`. If that drops any call,
  /// event or commit, it tells `Options::on_error` and returns false. Stored events stay in the store.
  /// Inside a body it throws `would_deadlock`.
  bool shutdown(Duration timeout);

 private:
  friend class Simulation;
  friend class detail::RuntimeAccess;
  friend class signals::detail::Context;
  explicit Runtime(std::shared_ptr<detail::Instance> instance);

  [[nodiscard]] detail::Instance& instance() const;
  [[nodiscard]] std::shared_ptr<detail::Waiter> waiter() const;
  Handle add_computation(const Address& output, std::unique_ptr<detail::Body> body, ComputeOptions options,
                         bool task);
  Handle add_effect(std::string name, std::unique_ptr<detail::Body> body, EffectOptions options,
                    std::unique_ptr<detail::Body> pure_half = nullptr);
  Handle add_effect_on(Executor executor, std::string name, std::unique_ptr<detail::Body> pure_half,
                       std::function<void(const Json&)> act, EffectOptions options);
  Handle add_handler(const Address& stream, std::unique_ptr<detail::Body> body, HandlerOptions options);
  template <class Code>
  Future<detail::ResultOf<Code>> transact(Code code, EditOptions options, bool is_pull) {
    using R = detail::ResultOf<Code>;
    auto result = detail::Ref<detail::Result<R>>::make(waiter());
    add_edit(detail::make_body(std::move(code), detail::ToFuture<R>{result}), result, std::move(options),
             is_pull);
    return Future<R>(std::move(result));
  }
  void add_edit(std::unique_ptr<detail::Body> body, detail::Ref<detail::Completion> done, EditOptions options,
                bool is_pull);
  Transition add_transition(const Address& name, std::unique_ptr<detail::Body> body,
                            TransitionOptions options);

  std::shared_ptr<detail::Instance> instance_;
};

}  // namespace weft
