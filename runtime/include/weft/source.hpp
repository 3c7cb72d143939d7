#pragma once

#include <weft/error.hpp>
#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <string>
#include <string_view>
#include <vector>

namespace weft {

/// A text is not JSON. Its code is `bad_value`, and its message begins with the line.
class SyntaxError : public Error {
 public:
  SyntaxError(int line, std::string_view cause);
  /// From 1.
  [[nodiscard]] int line() const { return line_; }
  /// The message without the line.
  [[nodiscard]] std::string cause() const { return message().substr(message().find(": ") + 2); }

 private:
  int line_;
};

/// A JSON value from a file that a person wrote, which knows the line of each of its parts.
struct Source {
  /// A scalar, or else an empty array or object.
  Json value{};
  std::vector<Source> items{};
  /// Its name, if it is a member of an object.
  std::string key{};
  int line = 0;

  /// Accepts comments, a byte-order mark and CRLF. Throws `SyntaxError` for anything else that is not JSON in
  /// UTF-8, for a repeated key, and for nesting past 512.
  static Source parse(std::string_view text);
  /// Throws `SyntaxError` if two of its members have one name.
  void refuse_repeated_keys() const;

  /// Null if it has no such member.
  [[nodiscard]] const Source* find(std::string_view name) const;
  /// The line of the part at a JSON Pointer, or of the nearest one above it that is there.
  [[nodiscard]] int line_of(std::string_view pointer) const;
  [[nodiscard]] Json json() const;
};

}  // namespace weft
