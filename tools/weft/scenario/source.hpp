#pragma once

#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace weft::cli {

/// A scenario file cannot be replayed.
class BadFile : public std::runtime_error {
 public:
  BadFile(int line, const std::string& cause) : std::runtime_error(cause), line_(line) {}
  /// From 1, or 0 if the fault is on no one line.
  [[nodiscard]] int line() const { return line_; }

 private:
  int line_;
};

inline constexpr std::size_t max_file_bytes = std::size_t{64} << 20U;
/// Well past what a document can hold, so that a scenario can try a value that is too deep.
inline constexpr std::size_t max_file_depth = 512;

/// A JSON value that knows where it was written.
struct Source {
  /// A scalar, or else an empty array or object.
  Json value{};
  std::vector<Source> items{};
  /// Its name, if it is a member of an object.
  std::string key{};
  int line = 0;

  [[nodiscard]] const Source* find(std::string_view name) const;
  [[nodiscard]] Json json() const;
};

/// Accepts comments, a byte-order mark and CRLF. Throws `BadFile`.
Source parse_source(std::string_view text);
/// Throws `BadFile` if two members of an object have one name.
void refuse_repeated_keys(const Source& object);
std::string read_file(const std::string& path);

}  // namespace weft::cli
