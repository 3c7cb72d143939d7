#pragma once

#include "messages/data/value.hpp"

#include <cstddef>
#include <string>
#include <string_view>

namespace weft::detail {

/// Reads what `write_value` writes, and no other spelling of JSON: there is no white space, and only the
/// escapes that `write_string` makes. Loading, following and folding spend most of their time here, and this
/// is several times as fast as `parse_value`. Every call throws `bad_value` if the text is otherwise.
class StoredText {
 public:
  explicit StoredText(std::string_view text) : rest_(text) {}

  /// Steps over the character, if it comes next.
  bool skip(char mark) {
    if (rest_.empty() || rest_.front() != mark) return false;
    rest_.remove_prefix(1);
    return true;
  }
  void expect(char mark) {
    if (!skip(mark)) refuse();
  }
  void expect_end() const {
    if (!rest_.empty()) refuse();
  }
  /// The result points into the text, or into `buffer` if the string has escapes.
  std::string_view string(std::string& buffer);
  Value value() { return value(0); }

 private:
  [[noreturn]] static void refuse();
  Value value(std::size_t depth);
  Value array(std::size_t depth);
  Value object(std::size_t depth);
  Value word(std::string_view spelling, Value meaning);
  Value number();
  char escaped();

  std::string_view rest_;
};

/// The value in a column. Empty text is an absent value.
Value read_stored(std::string_view text);

}  // namespace weft::detail
