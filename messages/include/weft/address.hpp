#pragma once

#include <weft/detail/ref.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

namespace detail {
struct Name;
struct Steps;
struct AddressParts;
}  // namespace detail

/// Names a document, or a place in one: `[space:]id[@scope][/json/pointer]`.
///
/// An address is an immutable value, cheap to copy and safe to share between threads.
class Address {
 public:
  /// Who sees a document, from the widest audience to the narrowest.
  enum class Scope : std::uint8_t {
    shared,  ///< Every runtime on the store.
    user,    ///< `@user`: one stored instance for each user.
    local,   ///< `@local`: this runtime only. It is never stored.
  };

  /// Throws `Error` (`bad_address`) if the text is not an address.
  Address(std::string_view text);
  Address(const std::string& text) : Address(std::string_view(text)) {}
  Address(const char* text) : Address(std::string_view(text)) {}

  [[nodiscard]] const std::string& space() const;
  [[nodiscard]] const std::string& id() const;
  [[nodiscard]] Scope scope() const;
  /// The steps of the pointer, unescaped. Empty for a whole document.
  [[nodiscard]] std::vector<std::string> path() const;

  /// The whole document that this address is in.
  [[nodiscard]] Address document() const;
  /// One step deeper. Any text is a key: it needs no escaping.
  [[nodiscard]] Address key(std::string_view name) const;
  [[nodiscard]] Address at(std::size_t index) const;

  /// The text form, without the default space `main`.
  [[nodiscard]] std::string str() const;

  bool operator==(const Address& other) const;

 private:
  friend struct detail::AddressParts;
  Address(detail::Ref<const detail::Name> name, detail::Ref<const detail::Steps> steps);

  detail::Ref<const detail::Name> name_;
  detail::Ref<const detail::Steps> steps_;
};

}  // namespace weft
