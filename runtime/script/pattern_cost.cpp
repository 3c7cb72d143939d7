#include "runtime/script/pattern_cost.hpp"

#include <cctype>
#include <optional>
#include <vector>

namespace weft::detail {
namespace {

/// Whether `letter` is in the class that `%name` stands for.
bool in_class(unsigned char letter, unsigned char name) {
  const auto sided = [name](int found) { return (found != 0) != (std::isupper(name) != 0); };
  switch (std::tolower(name)) {
    case 'a':
      return sided(std::isalpha(letter));
    case 'c':
      return sided(std::iscntrl(letter));
    case 'd':
      return sided(std::isdigit(letter));
    case 'g':
      return sided(std::isgraph(letter));
    case 'l':
      return sided(std::islower(letter));
    case 'p':
      return sided(std::ispunct(letter));
    case 's':
      return sided(std::isspace(letter));
    case 'u':
      return sided(std::isupper(letter));
    case 'w':
      return sided(std::isalnum(letter));
    case 'x':
      return sided(std::isxdigit(letter));
    case 'z':
      return sided(letter == 0 ? 1 : 0);
    default:
      return letter == name;
  }
}

/// Whether `letter` is in a set, given without its brackets.
bool in_set(unsigned char letter, std::string_view set) {
  const bool negated = set.starts_with('^');
  const auto byte = [set](std::size_t i) { return static_cast<unsigned char>(set[i]); };
  for (std::size_t i = negated ? 1 : 0; i < set.size(); ++i) {
    bool found = byte(i) == letter;
    if (set[i] == '%') {
      found = in_class(letter, ++i < set.size() ? byte(i) : ']');
    } else if (i + 2 < set.size() && set[i + 1] == '-') {
      found = byte(i) <= letter && letter <= byte(i + 2);
      i += 2;
    }
    if (found) return !negated;
  }
  return negated;
}

/// Walks a pattern over a subject in the order in which Lua does, counting the steps.
class Rehearsal {
 public:
  /// Where a match ended, if there was one.
  using End = std::optional<std::size_t>;

  Rehearsal(std::string_view subject, std::uint64_t max_steps, const StackAllowance& stack)
      : subject_(subject), max_steps_(max_steps), stack_(stack) {}

  [[nodiscard]] bool over() const { return malformed_ || too_deep_ || steps_ > max_steps_; }
  [[nodiscard]] std::uint64_t steps() const { return steps_; }
  [[nodiscard]] bool too_deep() const { return too_deep_; }

  End match(std::size_t at, std::string_view pattern) {
    // Lua refuses a pattern at 200 levels. Going a little further cannot miss any of its work.
    constexpr int max_depth = 220;
    if (depth_ == max_depth) return give_up();
    too_deep_ = too_deep_ || stack_.spent();
    ++depth_;
    const End end = match_items(at, pattern);
    --depth_;
    return end;
  }

 private:
  struct Capture {
    std::size_t begin;
    End end;
  };

  End give_up() {
    malformed_ = true;
    return std::nullopt;
  }

  End match_items(std::size_t at, std::string_view pattern) {
    while (++steps_, !over()) {
      if (pattern.empty()) return at;
      if (pattern == "$") return at == subject_.size() ? End(at) : std::nullopt;
      if (pattern[0] == '(') return open_capture(at, pattern);
      if (pattern[0] == ')') return close_capture(at, pattern.substr(1));
      if (is_special(pattern)) {
        const End end = match_special(at, pattern);
        if (!end) return end;
        at = *end;
        continue;
      }
      const std::string_view item = take_item(pattern);
      const char suffix = pattern.empty() ? '\0' : pattern[0];
      const bool optional = suffix == '*' || suffix == '-' || suffix == '?';
      if (!accepts(item, at)) {
        if (!optional) return std::nullopt;
        pattern.remove_prefix(1);
      } else if (suffix == '?') {
        pattern.remove_prefix(1);
        if (const End end = match(at + 1, pattern)) return end;
      } else if (optional || suffix == '+') {
        return repeat(suffix == '+' ? at + 1 : at, item, suffix != '-', pattern.substr(1));
      } else {
        ++at;
      }
    }
    return std::nullopt;
  }

  End repeat(std::size_t from, std::string_view item, bool greedy, std::string_view rest) {
    std::size_t at = from;
    while (greedy && accepts(item, at)) ++at;
    while (!over()) {
      if (const End end = match(at, rest)) return end;
      if (greedy ? at == from : !accepts(item, at)) break;
      at = greedy ? at - 1 : at + 1;
    }
    return std::nullopt;
  }

  End open_capture(std::size_t at, std::string_view pattern) {
    // A position capture holds no text, so that a reference to it never matches.
    const bool position = pattern.starts_with("()");
    captures_.push_back({.begin = position ? std::string_view::npos : at, .end = position ? End(at) : End()});
    const End end = match(at, pattern.substr(position ? 2 : 1));
    captures_.pop_back();
    return end;
  }

  End close_capture(std::size_t at, std::string_view rest) {
    for (std::size_t i = captures_.size(); i-- > 0;) {
      if (captures_[i].end) continue;
      captures_[i].end = at;
      const End end = match(at, rest);
      captures_[i].end.reset();
      return end;
    }
    return give_up();
  }

  static bool is_special(std::string_view pattern) {
    return pattern.size() > 1 && pattern[0] == '%' &&
           (pattern[1] == 'b' || pattern[1] == 'f' || (pattern[1] >= '0' && pattern[1] <= '9'));
  }

  /// Matches `%bxy`, `%f[set]` or `%1`, and takes it off the pattern.
  End match_special(std::size_t at, std::string_view& pattern) {
    const char kind = pattern[1];
    pattern.remove_prefix(2);
    if (kind == 'b') return match_balanced(at, pattern);
    if (kind == 'f') {
      if (!pattern.starts_with('[')) return give_up();
      const std::string_view item = take_item(pattern);
      const char before = at == 0 ? '\0' : subject_[at - 1];
      const char here = at < subject_.size() ? subject_[at] : '\0';
      return !holds(item, before) && holds(item, here) ? End(at) : std::nullopt;
    }
    const auto index = static_cast<std::size_t>(kind - '1');
    if (index >= captures_.size()) return give_up();
    const auto [begin, end] = captures_[index];
    if (!end) return give_up();
    if (begin == std::string_view::npos) return std::nullopt;
    const std::string_view text = subject_.substr(begin, *end - begin);
    steps_ += text.size() / 16;
    return subject_.substr(at).starts_with(text) ? End(at + text.size()) : std::nullopt;
  }

  End match_balanced(std::size_t at, std::string_view& pattern) {
    if (pattern.size() < 2) return give_up();
    const char open = pattern[0];
    const char close = pattern[1];
    pattern.remove_prefix(2);
    if (at == subject_.size() || subject_[at] != open) return std::nullopt;
    for (std::size_t unclosed = 1; ++at < subject_.size(); ++steps_) {
      if (subject_[at] == close) {
        if (--unclosed == 0) return at + 1;
      } else if (subject_[at] == open) {
        ++unclosed;
      }
    }
    return std::nullopt;
  }

  /// Takes one letter, class or set off the pattern. It is empty if the pattern is malformed there.
  std::string_view take_item(std::string_view& pattern) {
    std::size_t last = pattern[0] == '%' ? 1 : 0;
    if (pattern[0] == '[') {
      last = pattern.starts_with("[^") ? 2 : 1;
      // The first letter of a set is a member even if it is a bracket.
      for (bool first = true; last < pattern.size() && (first || pattern[last] != ']'); first = false) {
        last += pattern[last] == '%' ? 2U : 1U;
      }
    }
    steps_ += last / 4;
    if (last >= pattern.size()) {
      give_up();
      return {};
    }
    const std::string_view item = pattern.substr(0, last + 1);
    pattern.remove_prefix(last + 1);
    return item;
  }

  bool accepts(std::string_view item, std::size_t at) {
    return at < subject_.size() && holds(item, subject_[at]);
  }

  bool holds(std::string_view item, char letter) {
    steps_ += 1 + (item.size() / 4);
    if (over()) return false;
    const auto byte = static_cast<unsigned char>(letter);
    if (item[0] == '[') return in_set(byte, item.substr(1, item.size() - 2));
    if (item[0] == '%') return in_class(byte, static_cast<unsigned char>(item[1]));
    return item[0] == '.' || item[0] == letter;
  }

  std::string_view subject_;
  std::uint64_t max_steps_;
  StackAllowance stack_;
  std::uint64_t steps_ = 0;
  int depth_ = 0;
  bool malformed_ = false;
  bool too_deep_ = false;
  std::vector<Capture> captures_;
};

}  // namespace

PatternCost pattern_cost(const PatternSearch& search, std::uint64_t max_steps, const StackAllowance& stack) {
  const bool anchored = search.anchors && search.pattern.starts_with('^');
  const std::string_view pattern = search.pattern.substr(anchored ? 1 : 0);
  Rehearsal rehearsal(search.subject, max_steps, stack);
  Rehearsal::End previous;
  std::uint64_t matches = 0;
  std::size_t at = search.start;
  while (at <= search.subject.size() && matches < search.max_matches && !rehearsal.over()) {
    const Rehearsal::End end = rehearsal.match(at, pattern);
    if (end && end != previous) {
      ++matches;
      at = *end;
      previous = end;
    } else {
      ++at;
    }
    if (anchored) break;
  }
  return {.steps = rehearsal.steps(), .matches = matches, .too_deep = rehearsal.too_deep()};
}

}  // namespace weft::detail
