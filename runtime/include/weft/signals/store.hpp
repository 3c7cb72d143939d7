#pragma once

#include <weft/signals/list.hpp>

namespace weft::signals {

/// As for a State.
struct StoreOptions {
  std::optional<Address> address{};
  std::string name{};
  std::function<Cleanup()> watched{};
};

namespace detail {

/// What both kinds of Store share. `Field` is the signal of a field, `Nested` of an object and `Items` of an
/// array.
template <class T, template <class> class Field, template <class> class Nested, template <class> class Items>
class Fields : public Field<T> {
 public:
  // These three read nothing. The signal of a field is unset while that field is missing.

  template <class F = Json>
  [[nodiscard]] Field<F> by_key(std::string_view name) const {
    return Access::wrap<Field<F>>(field_of(*this->source(), name));
  }
  template <class F = Json>
  [[nodiscard]] Nested<F> store(std::string_view name) const {
    return Access::wrap<Nested<F>>(field_of(*this->source(), name));
  }
  /// Its keys come from a counter.
  template <class Item = Json>
  [[nodiscard]] Items<Item> list(std::string_view name) const {
    return Access::wrap<Items<Item>>(list_in(*this->source(), name));
  }

  // These two track the set of keys, and no field's value. They go in order of key.

  [[nodiscard]] std::vector<std::string> keys() const { return field_names(*this->source()); }
  template <class F = Json>
  [[nodiscard]] std::vector<std::pair<std::string, Field<F>>> fields() const {
    std::vector<std::pair<std::string, Field<F>>> all;
    for (const std::string& name : keys()) all.emplace_back(name, by_key<F>(name));
    return all;
  }

 protected:
  explicit Fields(SourcePtr source) : Field<T>(std::move(source)) {}
};

}  // namespace detail

/// An object whose fields are signals. A write wakes only the readers of what differs.
template <class T = Json>
class Store : public detail::Fields<T, Writable, Store, List> {
  using Fields = detail::Fields<T, Writable, signals::Store, List>;

 public:
  Store(Runtime& runtime, const T& initial, StoreOptions options = {})
      : Fields(detail::make_store(runtime, detail::as_json(initial),
                                  {std::move(options.address),
                                   std::move(options.name),
                                   {},
                                   detail::plain_watch(std::move(options.watched))})) {}

  /// Throws `name_taken` if there is such a field.
  void add(std::string_view name, const Json& value) const {
    detail::add_field(*this->source(), name, value);
  }
  /// Does nothing if there is no such field.
  void remove(std::string_view name) const { detail::remove_field(*this->source(), name); }

 private:
  friend struct detail::Access;
  explicit Store(detail::SourcePtr source) : Fields(std::move(source)) {}
};

/// A read-only Store that follows a Memo, a Task, a Sensor or any other signal of an object.
template <class T = Json>
class DerivedStore : public detail::Fields<T, Signal, DerivedStore, Collection> {
  using Fields = detail::Fields<T, Signal, signals::DerivedStore, Collection>;

 public:
  explicit DerivedStore(const Signal<T>& origin)
      : Fields(detail::derive_store(detail::Access::source(origin))) {}

 private:
  friend struct detail::Access;
  explicit DerivedStore(detail::SourcePtr source) : Fields(std::move(source)) {}
};

}  // namespace weft::signals
