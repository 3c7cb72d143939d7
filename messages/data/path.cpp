#include "messages/data/path.hpp"

#include "messages/base/limits.hpp"
#include "messages/data/value_json.hpp"

#include <weft/error.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <vector>

namespace weft::detail {
namespace {

/// As in JSON Pointer, an index is decimal digits with no leading zero.
std::size_t index_in(std::string_view text) {
  if (text.empty() || (text.size() > 1 && text.front() == '0')) return Key::no_index;
  std::size_t index = 0;
  const char* end = text.data() + text.size();
  const auto [stop, failure] = std::from_chars(text.data(), end, index);
  return failure == std::errc() && stop == end ? index : Key::no_index;
}

std::string unescape(std::string_view step) {
  std::string text;
  for (std::size_t i = 0; i < step.size(); ++i) {
    if (step[i] != '~') {
      text += step[i];
    } else if (++i < step.size() && (step[i] == '0' || step[i] == '1')) {
      text += step[i] == '0' ? '~' : '/';
    } else {
      throw Error(ErrorCode::bad_address, "a '~' in a path must be followed by 0 or 1",
                  {.hint = "write ~0 for '~' and ~1 for '/'"});
    }
  }
  return text;
}

[[noreturn]] void refuse_length() {
  throw Error(ErrorCode::bad_address, "a path has at most " + std::to_string(max_depth) + " steps");
}

}  // namespace

Key::Key(std::string_view text) : text_(Value::string(text)), index_(index_in(text)) {
  if (!is_utf8(text)) throw Error(ErrorCode::bad_address, "a key must be valid UTF-8");
}

Key::Key(std::size_t index) : index_(index) {
  std::array<char, std::numeric_limits<std::size_t>::digits10 + 1> digits{};
  const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), index).ptr;
  text_ = Value::string({digits.data(), end});
}

Path::Path(Keys head, Keys tail) {
  if (head.empty() && tail.empty()) return;
  if (head.size() + tail.size() > max_depth) refuse_length();
  auto steps = Ref<Steps>::make();
  steps->keys.reserve(head.size() + tail.size());
  for (const Key& key : head) steps->keys.push_back(key);
  for (const Key& key : tail) steps->keys.push_back(key);
  steps_ = std::move(steps);
}

Path Path::parse(std::string_view pointer) {
  if (!pointer.empty() && pointer.front() != '/')
    throw Error(ErrorCode::bad_address, "a path starts with '/'");
  std::vector<Key> keys;
  while (!pointer.empty()) {
    if (keys.size() == max_depth) refuse_length();
    const std::size_t end = std::min(pointer.find('/', 1), pointer.size());
    keys.emplace_back(unescape(pointer.substr(1, end - 1)));
    pointer.remove_prefix(end);
  }
  return Path(keys);
}

std::string Path::str() const {
  std::string pointer;
  for (const Key& key : keys()) {
    pointer += '/';
    for (const char letter : key.text()) {
      if (letter == '~' || letter == '/') {
        pointer += letter == '~' ? "~0" : "~1";
      } else {
        pointer += letter;
      }
    }
  }
  return pointer;
}

bool Path::operator==(const Path& other) const {
  return steps_ == other.steps_ || std::ranges::equal(keys(), other.keys());
}

bool starts_with(Keys path, Keys prefix) {
  return path.size() >= prefix.size() && std::ranges::equal(path.first(prefix.size()), prefix);
}

}  // namespace weft::detail
