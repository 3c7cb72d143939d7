#include "simulate/failover_generator.hpp"

#include "simulate/dice.hpp"
#include "simulate/shrinker.hpp"

#include <nlohmann/json.hpp>

namespace weft::cli {
namespace {

/// The check goes by bits and not by sums, since a second attempt at an event may show for a moment (E4).
constexpr const char* bank_text = R"json([
  {"handler": "pay", "run": [
    "set('payer', (get('payer') or 0) - event)",
    "set('payee', (get('payee') or 0) + event)",
    "set('any_paid', (get('any_paid') or 0) | event)",
    "send('book', event)"]},
  {"handler": "book", "run": [
    "set('booked', (get('booked') or 0) + event)",
    "set('any_booked', (get('any_booked') or 0) | event)"]},
  {"compute": "balance", "run": "return (get('payer') or 0) + (get('payee') or 0)"},
  {"compute": "unpaid", "run": "return (get('any_booked') or 0) & ~(get('any_paid') or 0)"},
  {"effect": "check", "run": "if get('balance') ~= 0 or get('unpaid') ~= 0 then error('impossible: money is lost') end"}
])json";

constexpr std::size_t payments = 12;

/// Each has a bit of its own, so that a sum tells which were made.
Json payment(std::size_t number) {
  return {{"send", "pay"}, {"event", 1U << number}, {"id", std::to_string(number)}};
}

Json failover_step(Dice& dice) {
  const std::size_t kind = dice.below(100);
  if (kind < 45) return payment(dice.below(payments));
  if (kind < 55) return {{"standby", "catch up"}};
  if (kind < 67) return {{"standby", "take over"}};
  if (kind < 75) return {{"network", "hold"}, {"traffic", dice.pick({"all", "incoming"})}};
  if (kind < 85) return {{"network", "release"}};
  if (kind < 90) return {{"disconnect", dice.pick({"before", "after"})}};
  if (kind < 95) return {{"advance", dice.below(3000)}};
  const Json::array_t restart{
      {{"stop", "crash"}}, {{"expect", {{"errors", Json::array()}}}}, {{"start", "resume"}}};
  return {{"repeat", 1}, {"steps", restart}};
}

}  // namespace

Json generate_failover_scenario(std::uint64_t seed) {
  Dice dice(seed);
  const std::vector<std::string> runtimes{"a", "b", "c"};
  Json steps = Json::array();
  const auto add = [&steps](const std::string& on, Json step) -> Json& {
    step["on"] = on;
    return steps.emplace_back(std::move(step));
  };
  const auto add_premise = [&add](const std::string& on, Json step) {
    add(on, std::move(step))["note"] = premise_note;
  };
  const auto add_to_each = [&](const Json& step) {
    for (const std::string& on : runtimes) add_premise(on, step);
  };

  for (const Json& definition : Json::parse(bank_text)) add_to_each(definition);
  for (std::size_t left = 10 + dice.below(40); left > 0; --left) {
    const std::string on = dice.pick(runtimes);
    Json& step = add(on, failover_step(dice));
    if (step.contains("send") && dice.percent(40)) step["turns"] = dice.below(30);
  }
  add_to_each({{"network", "release"}});
  add_premise("a", {{"advance", 12'000}});
  for (std::size_t number = 0; number < payments; ++number) add_premise(dice.pick(runtimes), payment(number));
  add_premise("a", {{"advance", 12'000}});
  constexpr std::size_t all = (1U << payments) - 1;
  const Json values{{"payee", all}, {"booked", all}, {"balance", 0}, {"unpaid", 0}};
  add_to_each({{"expect", {{"values", values}, {"errors", Json::array()}}}});
  return {{"scenario", 1},
          {"title", std::string("Failovers, from seed ").append(std::to_string(seed))},
          {"seed", seed},
          {"steps", steps}};
}

}  // namespace weft::cli
