#include "replay/expectations.hpp"

#include "replay/difference.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace weft::cli {
namespace {

using Names = std::set<std::string>;

using Verdict = std::optional<Mismatch>;

constexpr std::size_t most_shown = 2000;

Verdict compare_sets(const std::vector<std::string>& expected, const Names& actual) {
  return difference(Json(Names(expected.begin(), expected.end())), Json(actual));
}

Verdict compare_count(const Range& range, std::uint64_t actual) {
  if (range.min <= actual && actual <= range.max) return std::nullopt;
  std::string expected = fmt::format("{} to {}", range.min, range.max);
  if (range.min == 0) expected = fmt::format("at most {}", range.max);
  if (range.max == Range{}.max) expected = fmt::format("at least {}", range.min);
  if (range.min == range.max) expected = std::to_string(range.min);
  return Mismatch{.expected = expected, .actual = std::to_string(actual)};
}

bool fits(const Error& error, const ErrorClaim& claim) {
  return (!claim.node || *claim.node == error.node()) && (!claim.code || *claim.code == error.code()) &&
         (!claim.text || error.message().find(*claim.text) != std::string::npos);
}

/// A claim as the file has it.
Json written(const ErrorClaim& claim) {
  if (claim.node && !claim.code && !claim.text) return *claim.node;
  Json parts = Json::object();
  if (claim.node) parts["node"] = *claim.node;
  if (claim.code) parts["code"] = to_string(*claim.code);
  if (claim.text) parts["text"] = *claim.text;
  return parts;
}

Json written(const std::vector<ErrorClaim>& claims) {
  Json all = Json::array();
  for (const ErrorClaim& claim : claims) all.push_back(written(claim));
  return all;
}

std::string with_code(const Error& error) {
  return fmt::format("{} [{}]", error.what(), to_string(error.code()));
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
    if (key == "seen")
      return difference(check.value, Json(entry(record_.seen, check.subject)), check.tolerance);
    if (key == "results") return judge_results(check);
    if (key == "order") return judge_order(check);
    if (key == "errors") return judge_errors(check);
    if (key == "errors_among") return judge_errors_among(check);
    if (key == "registered") return judge_registered(check);
    if (key == "live" || key == "dormant") return judge_demand(check);
    if (key == "causes") return judge_causes(check);
    if (key == "labels") return judge_labels(check);
    if (key == "suspended" || key == "caught") return judge_boundary(check);
    if (key == "last") {
      const std::vector<Json>& seen = entry(record_.seen, check.subject);
      return difference(check.value, seen.empty() ? std::nullopt : std::optional<Json>(seen.back()),
                        check.tolerance);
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
      return difference(expected,
                        held ? answer(simulation_, participant_.running().held(check.subject))
                             : simulation_.stored(check.subject, participant_.user),
                        check.tolerance);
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
    if (!caught) return difference(check.value, actual);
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

  [[nodiscard]] Verdict judge_order(const Check& check) const {
    const Names named(check.names.begin(), check.names.end());
    std::vector<std::string> actual;
    for (const std::string* name : record_.order) {
      if (named.contains(*name)) actual.push_back(*name);
    }
    return difference(Json(check.names), Json(actual));
  }

  [[nodiscard]] Verdict judge_results(const Check& check) const {
    Json results = Json::array();
    for (const auto& [number, delivery] : record_.deliveries) {
      if (delivery.state != EventState::handled || delivery.stream != check.subject) continue;
      const auto result = record_.results.find(delivery.id);
      if (result == record_.results.end()) {
        return Mismatch{
            .expected = show_found(check.value),
            .actual = fmt::format("not known for event #{}: the handler is a piece's or a host's, "
                                  "and no step on this runtime sent the event",
                                  number)};
      }
      results.push_back(result->second);
    }
    return difference(check.value, results, check.tolerance);
  }

  Verdict judge_errors(const Check& check) {
    const std::vector<Record::Reported>& errors = record_.errors;
    record_.errors_accounted = errors.size();
    // An error that fits its claim is written as the claim is, so that only the others differ.
    Json actual = Json::array();
    const Error* first_unfit = nullptr;
    for (std::size_t i = 0; i < errors.size(); ++i) {
      const Error& error = errors[i].error;
      ErrorClaim like = i < check.errors.size() ? check.errors[i] : ErrorClaim{};
      if (i >= check.errors.size() || !fits(error, like)) {
        if (first_unfit == nullptr) first_unfit = &error;
        like.node = error.node();
        if (like.code) like.code = error.code();
        if (like.text) like.text = error.message();
        // Otherwise the part that was left out would be taken for the difference.
        if (i < check.errors.size() && !check.errors[i].node) like.node.reset();
      }
      actual.push_back(written(like));
    }
    Verdict verdict = difference(written(check.errors), actual);
    if (verdict && first_unfit != nullptr) verdict->actual += fmt::format(" ({})", with_code(*first_unfit));
    return verdict;
  }

  Verdict judge_errors_among(const Check& check) {
    record_.errors_accounted = record_.errors.size();
    for (const Record::Reported& reported : record_.errors) {
      const auto allows = [&](const ErrorClaim& claim) { return fits(reported.error, claim); };
      if (std::ranges::any_of(check.errors, allows)) continue;
      return Mismatch{.expected = "only errors of " + show(written(check.errors), most_shown),
                      .actual = with_code(reported.error)};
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
