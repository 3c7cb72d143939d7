#include "search.hpp"

#include "walk.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace search {
namespace {

using namespace std::chrono_literals;
using weft::BoundaryKind;
using weft::Tx;

constexpr std::size_t max_rows = 500;
constexpr std::size_t max_query_bytes = 1000;

/// Gives the row that a file counts towards.
using RowOf = std::string (*)(const std::string& path);

std::string by_path(const std::string& path) { return path; }

std::string by_type(const std::string& path) {
  const std::string extension = std::filesystem::path(path).extension();
  return extension.empty() ? "(none)" : extension;
}

/// Adds up the sizes of the matching files, for the first rows in order of name.
weft::Json scan(const std::filesystem::path& root, const std::string& query, RowOf row_of,
                const std::stop_token& stop) {
  std::map<std::string, std::uintmax_t> rows;
  std::size_t matches = 0;
  bool cut = false;
  const std::size_t unreadable = walk(root, query, stop, [&](const std::string& path, std::uintmax_t size) {
    ++matches;
    rows[row_of(path)] += size;
    if (rows.size() <= max_rows) return;
    rows.erase(std::prev(rows.end()));
    cut = true;
  });
  std::string summary = std::to_string(matches) + (matches == 1 ? " file" : " files");
  if (cut) summary += ", first " + std::to_string(max_rows) + " rows";
  if (unreadable != 0) summary += ", unreadable directories: " + std::to_string(unreadable);
  return {{"rows", rows}, {"summary", summary}};
}

weft::Handle add_scan(weft::Runtime& rt, const std::string& name, const std::filesystem::path& root,
                      RowOf row_of) {
  const auto launch = [=](Tx& tx) {
    const auto query = tx.find(weft::Cell<std::string>("query")).value_or("");
    return [=](const std::stop_token& stop) { return scan(root, query, row_of, stop); };
  };
  return rt.task(name, launch, {.gate = {.debounce = 150ms}});
}

std::string format_row(const std::string& name, std::uintmax_t size) {
  constexpr std::size_t width = 11;
  const std::string digits = std::to_string(size);
  return std::string(width - std::min(width, digits.size()), ' ') + digits + "  " + name;
}

}  // namespace

Search::Search(weft::Runtime runtime, const std::filesystem::path& root) : rt_(std::move(runtime)) {
  tasks_.push_back(add_scan(rt_, "files", root, by_path));
  tasks_.push_back(add_scan(rt_, "types", root, by_type));
  add_tab("files", files_, false);
  add_tab("types", types_, true);
}

/// `name` is that of the tab's task, and of its outermost boundary.
void Search::add_tab(const std::string& name, Pane& pane, bool hidden) {
  const std::string errors = name + " errors";
  const std::string loading = name + " loading";
  views_.add(rt_.boundary(name, BoundaryKind::offscreen, {.hidden = hidden}));
  views_.add(rt_.boundary(errors, BoundaryKind::error, {.in = name}));
  views_.add(rt_.boundary(loading, BoundaryKind::suspense, {.in = errors}));

  const auto fallback = [=, &pane](Tx& tx) {
    pane.busy = tx.pending(name);
    pane.fallback = tx.suspended(loading) ? "Loading..." : "";
    for (const weft::Error& error : tx.caught(errors)) pane.fallback = error.message();
  };
  views_.add(rt_.effect("fallback", fallback, {.in = name}));

  views_.add(rt_.split_effect(
      "summary", [=](Tx& tx) { return tx.get(weft::Cell<std::string>(name + "/summary")); },
      [&pane](Tx&, const std::string& summary) { pane.summary = summary; }, {.in = loading}));
  add_rows(name, pane);
}

/// Each row is a child with a name, so one that stays in the results does not run again.
void Search::add_rows(const std::string& name, Pane& pane) {
  const weft::Cell<> rows(name + "/rows");
  const auto list = [=, &pane](Tx& tx) {
    for (const std::string& key : tx.keys(rows).value_or(std::vector<std::string>{})) {
      const auto show = [=, &pane](Tx& row) {
        pane.rows[key] = format_row(key, row.get(rows.key<std::uintmax_t>(key)));
        row.on_cleanup([key, &pane] { pane.rows.erase(key); });
      };
      // The key is all that varies, and the name has it. So a row that stays does not run again.
      tx.effect("row " + key, show, {.fingerprint = "1"});
    }
  };
  views_.add(rt_.effect("list", list, {.auto_debounce = false, .in = name + " loading"}));
}

void Search::type(const std::string& character) {
  const bool shows = character == "\\" || printable(character) == character;
  if (shows && query_.size() + character.size() <= max_query_bytes) set_query(query_ + character);
}

void Search::backspace() {
  const auto starts_character = [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; };
  const auto last = std::find_if(query_.rbegin(), query_.rend(), starts_character);
  if (last != query_.rend()) set_query({query_.begin(), std::prev(last.base())});
}

void Search::set_query(std::string query) {
  query_ = std::move(query);
  first_row_ = 0;
  rt_.set("query", query_);
}

void Search::switch_tab() {
  on_files_ = !on_files_;
  first_row_ = 0;
  rt_.hide(on_files_ ? "types" : "files");
  rt_.show(on_files_ ? "files" : "types");
}

void Search::scroll_by(int rows) { first_row_ += rows; }

void Search::rescan() {
  for (const weft::Handle& task : tasks_) task.invalidate();
}

std::vector<std::string> Search::lines(std::size_t height) {
  const Pane& pane = on_files_ ? files_ : types_;
  std::vector<std::string> lines{"Search: " + query_, on_files_ ? "[Files]  Types" : " Files  [Types]"};
  const std::ptrdiff_t room = std::max<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(height) - 3, 0);
  first_row_ = std::max<std::ptrdiff_t>(std::min(first_row_, std::ssize(pane.rows) - room), 0);
  std::string status;
  if (pane.fallback.empty()) {
    for (auto row = std::next(pane.rows.begin(), first_row_); row != pane.rows.end(); ++row) {
      lines.push_back(row->second);
    }
    status = pane.busy ? "Searching... | " : pane.summary + " | ";
  } else {
    lines.push_back(pane.fallback);
  }
  lines.resize(static_cast<std::size_t>(room) + 2);
  lines.push_back(status + "Tab: switch  ^R: rescan  Esc: quit");
  lines.resize(height);
  return lines;
}

}  // namespace search
