#pragma once

#include "messages/data/value.hpp"

#include <weft/options.hpp>

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail::patterns {

/// The text in quotes, as valid UTF-8, and cut short if it is long.
std::string quote(std::string_view text);
/// A key as a step of a JSON Pointer, with its slash.
std::string pointer_step(std::string_view key);
/// "a string", "an array" and so on.
const char* kind_of(const Value& value);

/// A part of a schema or a pattern, which knows its place in the whole. It may be absent.
///
/// A refusal is thrown as `bad_argument`, with the place as its address.
struct Field {
  Value value{};
  /// A JSON Pointer.
  std::string place{};

  [[noreturn]] void refuse(const std::string& why) const;

  [[nodiscard]] bool present() const { return !value.absent(); }
  [[nodiscard]] Field operator[](std::string_view key) const;
  /// The same, but it refuses an absent one.
  [[nodiscard]] Field required(std::string_view key) const;

  // Each of these refuses a value of another kind, and takes absence for an empty one.

  [[nodiscard]] std::vector<std::pair<std::string, Field>> members() const;
  [[nodiscard]] std::vector<Field> elements() const;
  [[nodiscard]] std::string text() const;
  [[nodiscard]] bool flag() const;
  /// Refuses all but an object with some of these keys.
  void allow_only(std::span<const std::string_view> keys) const;
};

/// Has `take` check the JSON in the text of a file, and adds the line to a refusal.
void take_text(std::string_view text, const std::function<void(const Json&)>& take);

}  // namespace weft::detail::patterns
