#pragma once

#include <weft/address.hpp>
#include <weft/options.hpp>

#include <cstddef>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace weft {

namespace detail {
template <class T>
struct Element {
  using Type = Json;
};
template <class T>
struct Element<std::vector<T>> {
  using Type = T;
};
}  // namespace detail

/// An address with a type, which is any that nlohmann/json converts. A cell holds no data and belongs to
/// no runtime. It is cheap to copy.
template <class T = Json>
class Cell {
 public:
  explicit Cell(Address address) : address_(std::move(address)) {}

  [[nodiscard]] const Address& address() const { return address_; }
  operator const Address&() const { return address_; }

  /// The cell of one field. This reads nothing.
  template <class Field = Json>
  [[nodiscard]] Cell<Field> key(std::string_view name) const {
    return Cell<Field>(address_.key(name));
  }
  /// The cell of one element. This reads nothing.
  template <class Item = typename detail::Element<T>::Type>
  [[nodiscard]] Cell<Item> at(std::size_t index) const {
    return Cell<Item>(address_.at(index));
  }

 private:
  Address address_;
};

/// The name of a stream, with the type of its events. Streams and documents have separate names.
template <class Event = Json>
class Stream {
 public:
  explicit Stream(Address name) : name_(std::move(name)) {}
  [[nodiscard]] const Address& name() const { return name_; }

 private:
  Address name_;
};

namespace detail {

template <class T>
constexpr bool is_typed(const Cell<T>* /*cell*/) {
  return !std::is_same_v<T, Json>;
}
constexpr bool is_typed(const void* /*other*/) { return false; }

/// An address, or anything else that names one but for a typed cell. So a write of the wrong type to a cell
/// cannot pass as an untyped write. For such a write, give `cell.address()`.
class Untyped {
 public:
  template <class Name>
    requires(std::is_convertible_v<const Name&, Address> && !is_typed(static_cast<const Name*>(nullptr)))
  Untyped(const Name& name) : address(convert(name)) {}

  Address address;

 private:
  static Address convert(Address named) { return named; }
};

}  // namespace detail

/// A link to `target`. Reads follow it; a write to the link's own place replaces it.
Json link(const Address& target);
/// A link that a write to its own place goes through as well.
Json redirect(const Address& target);

}  // namespace weft
