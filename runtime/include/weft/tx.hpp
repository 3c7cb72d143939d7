#pragma once

#include <weft/cell.hpp>
#include <weft/detail/bodies.hpp>
#include <weft/detail/convert.hpp>
#include <weft/options.hpp>
#include <weft/rows.hpp>
#include <weft/task.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace weft {

/// The transaction of one run. It reads its own writes, writes to one space, and commits whole or not at all.
///
/// It is valid only inside the body that received it, on that body's thread. Failures are thrown as `Error`.
class Tx {
 public:
  Tx(const Tx&) = delete;
  Tx& operator=(const Tx&) = delete;

  // Reads. Each follows links, and first brings any computation that writes there up to date. If that
  // computation has failed, the read throws its error. If it is a task with no result yet, the run is left
  // pending: `Abandoned` is thrown, and the node runs again when the result comes. In a handler or an edit, a
  // computation gives the value that follows from the transaction's own writes, and a tracked read waits for
  // any task or gate upstream.

  /// The value, or nothing if it is absent. The node runs again when it differs.
  std::optional<Json> find(const Address& address);
  template <class T>
  std::optional<T> find(const Cell<T>& cell) {
    return detail::from_optional_json<T>(find(cell.address()), cell);
  }
  /// As `find`, but throws `absent` on a miss, or `cycle` for a member of the reader's cycle that has no
  /// value yet.
  Json get(const Address& address);
  template <class T>
  T get(const Cell<T>& cell) {
    if constexpr (detail::Integer<T>) {
      const std::int64_t integer = detail::TxAccess::get_integer(*this, cell);
      if (!detail::fits<T>(integer)) detail::throw_wrong_type(cell, detail::out_of_range);
      return static_cast<T>(integer);
    } else {
      return detail::from_json<T>(get(cell.address()), cell);
    }
  }
  /// As `find`, but a later change does not wake the node.
  std::optional<Json> peek(const Address& address);
  template <class T>
  std::optional<T> peek(const Cell<T>& cell) {
    return detail::from_optional_json<T>(peek(cell.address()), cell);
  }
  /// An object's keys in order; nothing for any other value. A change inside a member does not wake the node.
  std::optional<std::vector<std::string>> keys(const Address& address);
  /// The size of an array or an object; nothing for any other value. It wakes the node as `keys` does.
  std::optional<std::size_t> size(const Address& address);

  // Tables and families, which need <weft/table.hpp> or <weft/family.hpp>.

  /// A page of an `Index`, or of a `Table` in order of key. The node runs again only when that page differs.
  template <class Rows>
  auto range(const Rows& rows, const Range& range = {}) {
    return rows.page(*this, range);
  }
  /// Reads an object, and gives the members that differ from what this node's last successful run found
  /// there, in order of key. On a first run, all are new. It costs as much as the difference. Only a
  /// computation or an effect can ask.
  template <class Object, class Row = typename detail::MemberOf<Object>::Type>
  std::vector<Change<Row>> changes(const Cell<Object>& cell) {
    std::vector<Change<Row>> found;
    for (Change<Json>& change : changes(cell.address())) {
      const Address place = cell.address().key(change.key);
      found.push_back({std::move(change.key),
                       detail::from_optional_json<Row>(std::move(change.before), place),
                       detail::from_optional_json<Row>(std::move(change.after), place)});
    }
    return found;
  }
  std::vector<Change<Json>> changes(const Address& address);
  /// What the run that `changes` compares with returned. Nothing on a first run.
  template <class T = Json>
  std::optional<T> previous() {
    const std::optional<Json> json = previous_json();
    return json ? std::optional<T>(std::in_place, detail::from_json<T>(*json)) : std::nullopt;
  }
  /// A member of a family is made when it is first read.
  template <class T>
  T get(const Member<T>& member) {
    return get(member.make(*this));
  }
  template <class T>
  std::optional<T> find(const Member<T>& member) {
    return find(member.make(*this));
  }

  // The state of tasks and boundaries. These are tracked reads, and never leave the node pending.

  /// Whether a task of that name or one upstream of it, or a transition, is in flight. This demands a task,
  /// and starts it first if it is due.
  bool pending(const Address& task);
  /// Whether reading a task would give a result or an error. It demands as `pending` does. True for anything
  /// else.
  bool has_result(const Address& task);
  bool suspended(const std::string& boundary);
  /// The errors that an error boundary holds, oldest first.
  std::vector<Error> caught(const std::string& boundary);

  // Writes. Missing parents are created as objects. A value of the wrong type for a typed cell or stream does
  // not compile.

  void set(const detail::Untyped& place, const Json& value) { set_json(place.address, value, nullptr); }
  /// If the transaction has read the cell, the stored members that `T` does not know are kept. If one of
  /// those is inside an array that the write changes, it throws `wrong_type`.
  template <class T, detail::Fits<T> Given = T>
  void set(const Cell<T>& cell, const Given& value) {
    set_json(cell, detail::json_for<T>(value, cell), detail::round_trip_of<T>());
  }
  /// Appends to an array, creating it if it is absent. This reads its size.
  void push(const detail::Untyped& place, const Json& item) { push_json(place.address, item); }
  template <detail::Iterable Items, class Item = std::ranges::range_value_t<Items>,
            detail::Fits<Item> Given = Item>
  void push(const Cell<Items>& cell, const Given& item) {
    push_json(cell, detail::json_for<Item>(item, cell));
  }
  /// Removes a value, if it is there. Later elements of an array close the gap.
  void erase(const Address& address);

  /// Sends an event if this transaction commits. Unless the stream is `@local`, the commit stores the event,
  /// which then stays in the store until a handler, on any runtime, has dealt with it.
  void send(const Address& stream, const Json& payload = nullptr, FollowUpOptions options = {});
  template <class Event, detail::Fits<Event> Given = Event>
  void send(const Stream<Event>& stream, const Given& payload, FollowUpOptions options = {}) {
    send(stream.name(), detail::json_for<Event>(payload, stream.name()), options);
  }
  /// Calls `action` on the runner once the store has confirmed this transaction, and never if it does not.
  void after_commit(std::function<void()> action);

  // Children. One with a name stays while each run of its parent registers that name again. It takes the new
  // body and runs again, unless all that the parent has read before naming it is unchanged, or it has an
  // equal `fingerprint`. When a run drops it, its output is erased. A handler's or an edit's children stay
  // unless the transaction that made them fails.

  template <class Code>
  auto compute(const Address& output, Code code, ComputeOptions options = {}) {
    add_computation(output, detail::output_body(std::move(code)), std::move(options), false);
    return Cell<detail::OutputOf<Code>>(output);
  }
  template <class Code>
  void effect(std::string name, Code code, EffectOptions options = {}) {
    add_effect(std::move(name), detail::effect_body(std::move(code)), std::move(options));
  }
  template <class T = Json, class Code>
  Cell<T> task(const Address& output, Code code, ComputeOptions options = {}) {
    add_computation(output, detail::task_body<T>(std::move(code)), std::move(options), true);
    return Cell<T>(output);
  }
  template <class Track, class Act>
  void split_effect(std::string name, Track track, Act act, EffectOptions options = {}) {
    add_effect(std::move(name), detail::acting_body<Track>(std::move(act)), std::move(options),
               detail::make_body(std::move(track), detail::ToActingHalf{}));
  }
  void boundary(std::string name, BoundaryKind kind, BoundaryOptions options = {});
  /// A child with no name, which goes when its parent runs again.
  template <class Code>
    requires std::is_invocable_v<Code&, Tx&>
  void effect(Code code, EffectOptions options = {}) {
    add_effect(std::nullopt, detail::effect_body(std::move(code)), std::move(options));
  }
  /// Calls `cleanup` once, before this computation or effect runs again or when it is removed. Newest first.
  void on_cleanup(std::function<void()> cleanup);

  // Provenance, and the rest.

  /// The name of the node, stream or edit that is running.
  [[nodiscard]] std::string node() const;
  /// The reads that had changed when this run began, spelled as the node read them.
  [[nodiscard]] std::vector<Address> causes() const;
  /// In a handler, the id of the event. It is the same on every attempt.
  [[nodiscard]] std::optional<EventId> event_id() const;
  /// The time since the runtime's clock started. It is not tracked.
  [[nodiscard]] Duration now() const;
  /// Passes `text` to `Options::on_console`.
  void log(const std::string& text);

  enum class State : std::uint8_t {
    open,
    failed,  ///< It broke its write surface, scope, clearance or a limit, and fails even if that is caught.
    abandoned,  ///< `Abandoned` was thrown.
  };
  /// Lets a script host tell the exceptions that a script may catch from those that it may not.
  [[nodiscard]] State state() const;
  /// Whether this is the second call that `Options::check_idempotency` makes. A body that counts its runs, or
  /// takes simulated time, should leave that out.
  [[nodiscard]] bool validating() const;

 private:
  friend class detail::TxAccess;
  explicit Tx(detail::Transaction& transaction) : transaction_(transaction) {}

  std::optional<Json> previous_json();
  void set_json(const Address& address, const Json& value, detail::RoundTrip round_trip);
  void push_json(const Address& address, const Json& item);
  void add_computation(const Address& output, std::unique_ptr<detail::Body> body, ComputeOptions options,
                       bool task);
  void add_effect(std::optional<std::string> name, std::unique_ptr<detail::Body> body, EffectOptions options,
                  std::unique_ptr<detail::Body> pure_half = nullptr);

  detail::Transaction& transaction_;
};

}  // namespace weft
