#include "walk.hpp"

#include <langinfo.h>

#include <algorithm>
#include <cwchar>
#include <cwctype>
#include <stdexcept>
#include <vector>

namespace search {
namespace {

namespace fs = std::filesystem;

/// The length in bytes of the character that starts the text, or 0 if it must be escaped.
std::size_t printable_prefix(std::string_view text) {
  if (text.front() >= ' ' && text.front() <= '~') return 1;
  if (std::string_view(nl_langinfo(CODESET)) != "UTF-8") return 0;
  std::mbstate_t state{};
  wchar_t letter = 0;
  const std::size_t length = std::mbrtowc(&letter, text.data(), text.size(), &state);
  const bool reorders_line = (letter >= 0x202A && letter <= 0x202E) || (letter >= 0x2066 && letter <= 0x2069);
  return length <= text.size() && std::iswprint(letter) != 0 && !reorders_line ? length : 0;
}

bool holds(const std::string& text, const std::string& query) {
  const auto lower = [](char letter) { return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter; };
  return query.empty() || !std::ranges::search(text, query, {}, lower, lower).empty();
}

/// Links and devices count as empty, and so does a file that has just gone.
std::uintmax_t size_of(const fs::directory_entry& entry) {
  std::error_code error;
  const std::uintmax_t size = entry.is_symlink(error) ? 0 : entry.file_size(error);
  return error ? 0 : size;
}

}  // namespace

std::string printable(std::string_view bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text;
  while (!bytes.empty()) {
    const std::size_t length = printable_prefix(bytes);
    const auto first = static_cast<unsigned char>(bytes.front());
    if (first == '\\') text += '\\';
    if (length == 0) text += {'\\', 'x', digits[first / 16], digits[first % 16]};
    text += bytes.substr(0, length);
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

std::size_t walk(const fs::path& root, const std::string& query, const std::stop_token& stop,
                 const Visit& visit) {
  std::size_t unreadable = 0;
  // A recursive_directory_iterator would end the whole walk at its first error.
  for (std::vector<fs::path> folders{""}; !folders.empty() && !stop.stop_requested();) {
    const fs::path folder = std::move(folders.back());
    folders.pop_back();
    std::error_code error;
    for (fs::directory_iterator entry(root / folder, error), end; entry != end && !stop.stop_requested();
         entry.increment(error)) {
      const fs::path path = folder / entry->path().filename();
      std::error_code ignored;
      if (!entry->is_symlink(ignored) && entry->is_directory(ignored)) {
        folders.push_back(path);
      } else if (const std::string name = printable(path.native()); holds(name, query)) {
        visit(name, size_of(*entry));
      }
    }
    if (error && folder.empty()) {
      throw std::runtime_error(printable("cannot read " + root.native() + ": " + error.message()));
    }
    if (error) ++unreadable;
  }
  return unreadable;
}

}  // namespace search
