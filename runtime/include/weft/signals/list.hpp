#pragma once

#include <weft/signals/collection.hpp>

#include <algorithm>
#include <numeric>

namespace weft::signals {

/// `address`, `name` and `watched` are as for a State. `equals` and `guard` are too, for each item.
template <class T>
struct ListOptions {
  std::optional<Address> address{};
  std::string name{};
  /// Keys come from this function, or else from a counter: "0", "1" and so on.
  KeyOf<T> key{};
  /// Goes before the counter. With one, `set` gives a changed item a new key.
  std::string prefix{};
  std::function<bool(const T& held, const T& next)> equals{};
  std::function<bool(const T&)> guard{};
  std::function<Cleanup()> watched{};
};

/// An array whose items have keys, and signals of their own. `set` matches the new items to the old by the
/// key function, or else by position. A call that brings a duplicate key throws `name_taken`, and changes
/// nothing.
template <class T>
class List : public detail::Keyed<T, Writable<std::vector<T>>, Writable<T>> {
  using Keyed = detail::Keyed<T, Writable<std::vector<T>>, Writable<T>>;

 public:
  explicit List(Runtime& runtime, const std::vector<T>& initial = {}, ListOptions<T> options = {})
      : Keyed(detail::make_list(runtime, detail::as_json(initial),
                                {std::move(options.prefix), detail::key_function(std::move(options.key))},
                                {std::move(options.address), std::move(options.name),
                                 detail::rules_of(std::move(options.equals), std::move(options.guard)),
                                 detail::plain_watch(std::move(options.watched))})) {}

  /// Appends an item, and returns its key.
  std::string add(const T& item) const { return detail::add_item(*this->source(), detail::as_json(item)); }

  // These three do nothing if there is no such item.
  void remove(std::string key) const { detail::remove_item(*this->source(), std::move(key)); }
  void remove_at(std::size_t index) const { detail::remove_item(*this->source(), index); }
  void replace(std::string key, const T& item) const {
    detail::replace_item(*this->source(), std::move(key), detail::as_json(item), detail::round_trip_of<T>());
  }

  /// Puts `items` in place of the `count` from `start`, and returns those. A negative start counts from the
  /// end, and both are clamped.
  std::vector<T> splice(std::ptrdiff_t start, std::size_t count, const std::vector<T>& items = {}) const {
    return detail::from_json<std::vector<T>>(
        detail::splice(*this->source(), start, count, detail::as_json(items)), this->address());
  }

  /// A stable sort.
  template <class Less = std::less<>>
  void sort(Less less = {}) const {
    detail::reorder(*this->source(), [less = std::move(less), at = this->address()](Json array) {
      const auto items = detail::from_json<std::vector<T>>(std::move(array), at);
      std::vector<std::size_t> order(items.size());
      std::iota(order.begin(), order.end(), 0);
      // Ties go by position, which makes it stable.
      std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return less(items[a], items[b]) || (!less(items[b], items[a]) && a < b);
      });
      return order;
    });
  }

 private:
  friend struct detail::Access;
  explicit List(detail::SourcePtr source) : Keyed(std::move(source)) {}
};

}  // namespace weft::signals
