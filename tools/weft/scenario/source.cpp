#include "scenario/source.hpp"

#include <array>
#include <cerrno>
#include <fstream>
#include <system_error>

namespace weft::cli {

Source parse_source(std::string_view text) {
  try {
    return Source::parse(text);
  } catch (const SyntaxError& error) {
    throw BadFile(error.line(), error.cause());
  }
}

void refuse_repeated_keys(const Source& object) {
  try {
    object.refuse_repeated_keys();
  } catch (const SyntaxError& error) {
    throw BadFile(error.line(), error.cause());
  }
}

std::string read_file(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string text;
  std::array<char, 1U << 16U> block{};
  while (file.read(block.data(), block.size()) || file.gcount() > 0) {
    text.append(block.data(), static_cast<std::size_t>(file.gcount()));
    if (text.size() > max_file_bytes) throw BadFile(0, "the file is larger than 64 MiB");
  }
  if (!file.eof()) throw BadFile(0, "cannot read the file: " + std::generic_category().message(errno));
  return text;
}

}  // namespace weft::cli
