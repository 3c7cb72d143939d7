#pragma once

#include <weft/signals/signal.hpp>

namespace weft::signals {

template <class T>
class Collection;

/// Gives an item its key.
template <class T>
using KeyOf = std::function<std::string(const T&)>;

/// One message of a Collection's feed. It applies in this order, whole or not at all.
template <class T>
struct Changes {
  std::vector<T> add{};
  std::vector<T> change{};
  std::vector<std::string> remove{};
};

/// Sends a message. Any thread may call it, at any time, and it never waits. A duplicate add, or a change or
/// removal of an unknown key, fails the message: the error goes to the future and `Options::on_error`.
template <class T>
using Feed = std::function<Future<>(const Changes<T>&)>;

namespace detail {

/// What a List and a Collection share. `Base` is the signal of the whole, and `Item` that of one item.
template <class T, class Base, class Item>
class Keyed : public Base {
 public:
  // These track which keys there are and their order, and no item's value.

  [[nodiscard]] std::size_t size() const { return count_items(*this->source()); }
  [[nodiscard]] std::vector<std::string> keys() const { return item_keys(*this->source()); }
  [[nodiscard]] std::optional<std::string> key_at(std::size_t index) const {
    return detail::key_at(*this->source(), index);
  }
  [[nodiscard]] std::optional<std::size_t> index_of(std::string_view key) const {
    return detail::index_of(*this->source(), key);
  }
  /// An item's signal follows its key wherever it moves, and is unset while that key is missing.
  [[nodiscard]] std::optional<Item> at(std::size_t index) const {
    return Access::wrap_found<Item>(item_at(*this->source(), index));
  }
  [[nodiscard]] std::optional<Item> by_key(std::string_view key) const {
    return Access::wrap_found<Item>(item_by_key(*this->source(), key));
  }
  [[nodiscard]] std::vector<Item> items() const {
    std::vector<Item> typed;
    for (SourcePtr& item : all_items(*this->source())) typed.push_back(Access::wrap<Item>(std::move(item)));
    return typed;
  }

  /// A Collection with the same keys and order. Each item is a Memo of `mapper(const T&)`.
  template <class Mapper>
  [[nodiscard]] Collection<ResultOf<Mapper, T>> map(Mapper mapper) const {
    return Access::wrap<Collection<ResultOf<Mapper, T>>>(
        map_items(this->source(), [mapper = std::move(mapper), at = this->address()](Json item) {
          return detail::as_json(mapper(from_json<T>(std::move(item), at)));
        }));
  }
  /// The same, but each item is a Task whose work is `mapper(const T&, std::stop_token)`. Several may run at
  /// once. `get` leaves out those with no result yet.
  template <class Mapper>
  [[nodiscard]] Collection<ResultOf<Mapper, T, std::stop_token>> map_async(Mapper mapper) const {
    return Access::wrap<Collection<ResultOf<Mapper, T, std::stop_token>>>(map_items_async(
        this->source(), [mapper = std::move(mapper), at = this->address()](Json item, std::stop_token stop) {
          return detail::as_json(mapper(from_json<T>(std::move(item), at), std::move(stop)));
        }));
  }

 protected:
  explicit Keyed(SourcePtr source) : Base(std::move(source)) {}
};

}  // namespace detail

/// A read-only array whose items have keys, and signals of their own.
template <class T>
class Collection : public detail::Keyed<T, Signal<std::vector<T>>, Signal<T>> {
  using Keyed = detail::Keyed<T, Signal<std::vector<T>>, Signal<T>>;

 public:
  /// Follows any array signal. Its items are matched by `key`. With none, a List or a Collection keeps its
  /// keys, and any other is matched by position.
  explicit Collection(const Signal<std::vector<T>>& array, KeyOf<T> key = nullptr)
      : Keyed(detail::derive_collection(detail::Access::source(array),
                                        {.key = detail::key_function(std::move(key))})) {}

  /// Starts empty, and is fed from outside. `start` is called as a Sensor's is.
  Collection(Runtime& runtime, KeyOf<T> key, std::function<Cleanup(Feed<T>)> start)
      : Keyed(detail::make_fed_collection(
            runtime,
            [start = std::move(start)](detail::Feeder feeder) {
              return start([feeder = std::move(feeder)](const Changes<T>& changes) {
                return feeder(detail::as_json(changes.add), detail::as_json(changes.change), changes.remove);
              });
            },
            {.key = detail::key_function(std::move(key))})) {}

 private:
  friend struct detail::Access;
  explicit Collection(detail::SourcePtr source) : Keyed(std::move(source)) {}
};

}  // namespace weft::signals
