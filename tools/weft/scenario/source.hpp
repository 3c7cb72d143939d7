#pragma once

#include <weft/source.hpp>

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace weft::cli {

/// A file cannot be used.
class BadFile : public std::runtime_error {
 public:
  BadFile(int line, const std::string& cause) : std::runtime_error(cause), line_(line) {}
  /// From 1, or 0 if the fault is on no one line.
  [[nodiscard]] int line() const { return line_; }

 private:
  int line_;
};

inline constexpr std::size_t max_file_bytes = std::size_t{64} << 20U;

// These throw `BadFile`.
Source parse_source(std::string_view text);
void refuse_repeated_keys(const Source& object);
std::string read_file(const std::string& path);

/// Calls `make` with the JSON, and gives what it throws the line of the fault.
template <class Make>
auto checked(const Source& source, const Make& make) {
  try {
    return make(source.json());
  } catch (const Error& error) {
    throw BadFile(source.line_of(error.address()), error.message());
  }
}

}  // namespace weft::cli
