#pragma once

// The two forms in which `weft store events` prints an event.

#include <weft/stored_event.hpp>
#include <weft/terminal_text.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

namespace weft::cli {

/// One line of JSON, without its line break. Members that do not apply are left out.
inline std::string event_json(const StoredEvent& event) {
  const auto milliseconds = [](Duration time) {
    return std::chrono::floor<std::chrono::milliseconds>(time).count();
  };
  Json line{{"stream", event.stream.str()},
            {"id", event.id.str()},
            {"state", to_string(event.state)},
            {"age_ms", milliseconds(event.age)},
            {"payload", event.payload}};
  if (!event.user.empty()) line["user"] = event.user;
  if (!event.label.empty()) line["label"] = event.label;
  if (event.state == StoredEvent::State::delayed) line["due_in_ms"] = milliseconds(event.due_in);
  if (const std::optional<Error>& error = event.error) {
    Json& parts = line["error"] = {{"code", to_string(error->code())}, {"message", error->message()}};
    if (!error->node().empty()) parts["node"] = error->node();
    if (!error->address().empty()) parts["address"] = error->address();
    if (!error->hint().empty()) parts["hint"] = error->hint();
  }
  return escape_controls(line.dump());
}

/// Prints events as an aligned table, a page at a time, so that any number of them need little memory. A
/// column is as wide as its widest cell up to the end of the current page.
class EventTable {
 public:
  explicit EventTable(std::ostream& out) : out_(out) {}

  void add(const StoredEvent& event) {
    if (!std::exchange(has_heading_, true)) add_line({"STREAM", "ID", "STATE", "AGE", "DUE IN", "ERROR"});
    const std::optional<Error>& error = event.error;
    add_line({event.stream.str() + (event.user.empty() ? "" : " (" + event.user + ")"), event.id.str(),
              std::string(to_string(event.state)), brief(event.age),
              event.state == StoredEvent::State::delayed ? brief(event.due_in) : "-",
              error ? std::string(to_string(error->code())) + ": " + error->message() : "-"});
    if (page_.size() == page_lines || page_bytes_ > most_page_bytes) flush();
  }

  void flush() {
    for (const Line& line : std::exchange(page_, {})) {
      for (std::size_t i = 0; i + 1 < columns; ++i)
        out_ << line[i] << std::string(widths_[i] - width(line[i]) + 2, ' ');
      out_ << line.back() << '\n';
    }
    page_bytes_ = 0;
  }

 private:
  static constexpr std::size_t columns = 6;
  static constexpr std::size_t page_lines = 10'000;
  static constexpr std::size_t most_page_bytes = std::size_t{4} << 20U;
  using Line = std::array<std::string, columns>;

  /// The time in its largest whole unit, such as `12s` or `3h`.
  static std::string brief(Duration time) {
    using namespace std::chrono_literals;
    constexpr auto units =
        std::to_array<std::pair<Duration, const char*>>({{48h, "d"}, {2h, "h"}, {2min, "m"}, {2s, "s"}});
    // A unit is used from two of it, so that the figure is never out by more than a third.
    for (const auto& [two, name] : units) {
      if (time >= two) return std::to_string(time / (two / 2)) + name;
    }
    return std::to_string(time / 1ms) + "ms";
  }

  static std::size_t width(const std::string& cell) {
    return static_cast<std::size_t>(std::ranges::count_if(cell, starts_character));
  }

  void add_line(Line line) {
    for (std::size_t i = 0; i < columns; ++i) {
      line[i] = escape_controls(line[i]);
      widths_[i] = std::max(widths_[i], width(line[i]));
      page_bytes_ += line[i].size();
    }
    page_.push_back(std::move(line));
  }

  std::ostream& out_;
  std::vector<Line> page_;
  std::size_t page_bytes_ = 0;
  std::array<std::size_t, columns> widths_{};
  bool has_heading_ = false;
};

}  // namespace weft::cli
