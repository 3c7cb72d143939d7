#include "replay/expectations.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace weft::cli {
namespace {

using Names = std::set<std::string>;

struct Mismatch {
  std::string expected;
  std::string actual;
};
using Verdict = std::optional<Mismatch>;

constexpr std::size_t most_shown = 2000;

Verdict compare(const std::optional<Json>& expected, const std::optional<Json>& actual) {
  if (same(expected, actual)) return std::nullopt;
  return Mismatch{.expected = show_found(expected), .actual = show_found(actual)};
}

Verdict compare_sets(const std::vector<std::string>& expected, const Names& actual) {
  return compare(Json(Names(expected.begin(), expected.end())), Json(actual));
}

Verdict compare_count(const Range& range, std::uint64_t actual) {
  if (range.min <= actual && actual <= range.max) return std::nullopt;
  std::string expected = fmt::format("{} to {}", range.min, range.max);
  if (range.min == 0) expected = fmt::format("at most {}", range.max);
  if (range.max == Range{}.max) expected = fmt::format("at least {}", range.min);
  if (range.min == range.max) expected = std::to_string(range.min);
  return Mismatch{.expected = expected, .actual = std::to_string(actual)};
}

/// The entry of that name, or an empty one.
template <class T>
const T& entry(const std::map<std::string, T>& entries, const std::string& name) {
  static const T none{};
  const auto found = entries.find(name);
  return found == entries.end() ? none : found->second;
}

class Checker {
 public:
  Checker(Participant& participant, Simulation& simulation)
      : participant_(participant), record_(participant.record), simulation_(simulation) {}

  Verdict judge(const Check& check) {
    const std::string& key = check.key;
    if (key == "values" || key == "absent" || key == "stored" || key == "unstored") return judge_value(check);
    if (key == "runs") return compare_count(check.range, entry(record_.runs, check.subject));
    if (key == "seen") return judge_seen(check);
    if (key == "order") return judge_order(check);
    if (key == "errors") return judge_errors(check);
    if (key == "errors_among") return judge_error_origins(check);
    if (key == "registered") return judge_registered(check);
    if (key == "live" || key == "dormant") return judge_demand(check);
    if (key == "causes") return judge_causes(check);
    if (key == "labels") return judge_labels(check);
    if (key == "suspended" || key == "caught") return judge_boundary(check);
    if (key == "last") {
      const std::vector<Json>& seen = entry(record_.seen, check.subject);
      return compare(check.value, seen.empty() ? std::nullopt : std::optional<Json>(seen.back()));
    }
    if (key == "transitions") return judge_transition(check);
    if (key == "set_aside") return judge_set_aside(check);
    if (key == "events") {
      const auto count = std::ranges::count_if(record_.deliveries, [&](const auto& delivery) {
        return delivery.second.state == check.state && delivery.second.stream == check.subject;
      });
      return compare_count(check.range, static_cast<std::uint64_t>(count));
    }
    Names unsettled;
    for (const auto& [name, node] : nodes()) {
      if (node.non_settling) unsettled.insert(name);
    }
    return compare_sets(check.names, unsettled);
  }

 private:
  Verdict judge_value(const Check& check) {
    const bool present = check.key == "values" || check.key == "stored";
    const bool held = check.key == "values" || check.key == "absent";
    const auto expected = present ? std::optional<Json>(check.value) : std::nullopt;
    try {
      return compare(expected, held ? answer(simulation_, participant_.running().held(check.subject))
                                    : simulation_.stored(check.subject, participant_.user));
    } catch (const Error& error) {
      return Mismatch{.expected = show_found(expected), .actual = std::string("an error: ") + error.what()};
    }
  }

  Verdict judge_set_aside(const Check& check) {
    const std::vector<StoredEvent> events =
        simulation_.stored_events(participant_.stage.full_name(check.subject), participant_.user);
    const auto count = std::ranges::count(events, StoredEvent::State::set_aside, &StoredEvent::state);
    return compare_count(check.range, static_cast<std::uint64_t>(count));
  }

  Verdict judge_boundary(const Check& check) {
    const bool caught = check.key == "caught";
    const auto read = [caught, name = check.subject](Tx& tx) {
      if (!caught) return Json(tx.suspended(name));
      Json origins = Json::array();
      for (const Error& error : tx.caught(name)) origins.push_back(error.node());
      return origins;
    };
    Json actual = answer(simulation_, participant_.running().edit(read, {.name = checking_edit}));
    if (!caught) return compare(check.value, actual);
    return compare_sets(check.names, actual.get<Names>());
  }

  [[nodiscard]] Verdict judge_transition(const Check& check) const {
    const auto found = record_.transitions.find(check.subject);
    const std::string expected = check.value.get<std::string>();
    const std::string actual(found == record_.transitions.end() ? "not started"
                                                                : to_string(found->second.state_now()));
    if (actual == expected) return std::nullopt;
    return Mismatch{.expected = expected, .actual = actual};
  }

  Verdict judge_labels(const Check& check) {
    try {
      return compare_sets(check.names, answer(simulation_, participant_.running().label(check.subject)));
    } catch (const Error& error) {
      return Mismatch{.expected = show(check.names), .actual = std::string("an error: ") + error.what()};
    }
  }

  [[nodiscard]] Verdict judge_seen(const Check& check) const {
    const std::vector<Json>& seen = entry(record_.seen, check.subject);
    // Entry by entry, since the list is one level deeper than a document may be.
    const auto& expected = check.value.get_ref<const Json::array_t&>();
    const auto [left, right] =
        std::ranges::mismatch(expected, seen, [](const Json& a, const Json& b) { return same(a, b); });
    if (left == expected.end() && right == seen.end()) return std::nullopt;
    std::string actual = show(seen, most_shown);
    if (seen.size() > 5) actual += fmt::format(", which first differs at entry {}", right - seen.begin() + 1);
    return Mismatch{.expected = show(check.value, most_shown), .actual = actual};
  }

  [[nodiscard]] Verdict judge_order(const Check& check) const {
    const Names named(check.names.begin(), check.names.end());
    std::vector<std::string> actual;
    for (const std::string* name : record_.order) {
      if (named.contains(*name)) actual.push_back(*name);
    }
    return compare(Json(check.names), Json(actual));
  }

  Verdict judge_errors(const Check& check) {
    record_.errors_accounted = record_.errors.size();
    std::vector<std::string> origins;
    origins.reserve(record_.errors.size());
    for (const Record::Reported& reported : record_.errors) origins.push_back(reported.error.node());
    Verdict verdict = compare(Json(check.names), Json(origins));
    const auto first =
        static_cast<std::size_t>(std::ranges::mismatch(origins, check.names).in1 - origins.begin());
    if (verdict && first < origins.size())
      verdict->actual += fmt::format(" ({})", record_.errors[first].error.what());
    return verdict;
  }

  Verdict judge_error_origins(const Check& check) {
    record_.errors_accounted = record_.errors.size();
    for (const Record::Reported& reported : record_.errors) {
      if (std::ranges::find(check.names, reported.error.node()) == check.names.end())
        return Mismatch{.expected = "only errors of " + show(check.names), .actual = reported.error.what()};
    }
    return std::nullopt;
  }

  Verdict judge_registered(const Check& check) {
    if (!participant_.runtime) return compare_count(check.range, 0);
    const auto named = [&](const NodeInfo& node) { return without_hash(node.name) == check.subject; };
    const auto count = std::ranges::count_if(answer(simulation_, participant_.running().nodes()), named);
    return compare_count(check.range, static_cast<std::uint64_t>(count));
  }

  Verdict judge_demand(const Check& check) {
    const auto node = nodes().find(check.subject);
    const bool registered = node != nodes().end();
    if ((registered && node->second.live) == (check.key == "live")) return std::nullopt;
    const char* opposite = check.key == "live" ? "dormant" : "live";
    return Mismatch{.expected = check.key, .actual = registered ? opposite : "not registered"};
  }

  [[nodiscard]] Verdict judge_causes(const Check& check) const {
    if (!record_.runs.contains(check.subject))
      return Mismatch{.expected = show(check.names), .actual = "it has not run"};
    Names causes;
    for (const Address& cause : entry(record_.causes, check.subject)) causes.insert(cause.str());
    return compare_sets(check.names, causes);
  }

  const std::map<std::string, NodeInfo>& nodes() {
    if (!nodes_.empty() || !participant_.runtime) return nodes_;
    for (const NodeInfo& node : answer(simulation_, participant_.running().nodes())) {
      // A stream or a boundary may share its name with a node, which is then the one meant.
      NodeInfo& known = nodes_.try_emplace(without_hash(node.name), node).first->second;
      if (node.kind > NodeKind::effect) continue;
      if (known.kind > NodeKind::effect) known = node;
      // The halves of a split effect are one node here.
      known.live = known.live || node.live;
      known.non_settling = known.non_settling || node.non_settling;
    }
    return nodes_;
  }

  Participant& participant_;
  Record& record_;
  Simulation& simulation_;
  std::map<std::string, NodeInfo> nodes_;
};

}  // namespace

bool same(const std::optional<Json>& left, const std::optional<Json>& right) {
  if (!left || !right) return !left && !right;
  try {
    return equal(*left, *right);
  } catch (const Error&) {
    return false;
  }
}

std::string show_found(const std::optional<Json>& value) {
  return value ? show(*value, most_shown) : "nothing";
}

std::vector<Failure> unmet(const step::Expect& expect, Participant& participant, Simulation& simulation) {
  Checker checker(participant, simulation);
  std::vector<Failure> failures;
  for (const Check& check : expect.checks) {
    const Verdict verdict = check.key == "consistent" ? std::nullopt : checker.judge(check);
    if (!verdict) continue;
    std::string subject = check.subject.empty() ? check.key : check.key + " " + quote(check.subject);
    if (check.key == "events") subject += fmt::format(" {}", to_string(check.state));
    if (participant.name != "a") subject += " on " + participant.name;
    failures.push_back(
        {.line = check.line, .subject = subject, .expected = verdict->expected, .actual = verdict->actual});
  }
  participant.record.order.clear();
  return failures;
}

}  // namespace weft::cli
