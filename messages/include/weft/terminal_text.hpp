#pragma once

// Makes users' text safe to print.

#include <cstddef>
#include <string>
#include <string_view>

namespace weft {

/// Whether a character could drive a terminal, break a line, or reorder the text around it.
inline bool is_control(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code <= 0x9F) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

/// Whether a byte of UTF-8 is the first of its character.
inline bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }

/// The UTF-8 text with each control character spelled `\uXXXX`. Compact JSON keeps its meaning.
inline std::string escape_controls(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    char32_t code = static_cast<unsigned char>(text[0]);
    std::size_t size = 1;
    while (code >= 0xC0 && size < 4 && size < text.size() && !starts_character(text[size])) ++size;
    if (size > 1) code &= 0x7FU >> size;
    for (const char byte : text.substr(1, size - 1))
      code = code << 6U | (static_cast<char32_t>(byte) & 0x3FU);
    if (is_control(code)) {
      escaped += "\\u";
      for (const unsigned shift : {12U, 8U, 4U, 0U}) escaped += "0123456789abcdef"[code >> shift & 0xFU];
    } else {
      escaped += text.substr(0, size);
    }
    text.remove_prefix(size);
  }
  return escaped;
}

}  // namespace weft
