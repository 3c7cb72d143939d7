#include "experiment/calls.hpp"

#include "scenario/counters.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace weft::cli {
namespace {

/// The keys of one call all differ.
std::vector<std::uint64_t> draw_keys(const DrawnCalls& drawn, double zipf, Random& random) {
  // Under a steep skew, a rare key could take for ever to come up. The likeliest free key is then taken.
  constexpr int most_draws = 64;
  std::vector<std::uint64_t> keys;
  while (keys.size() < drawn.pick) {
    std::uint64_t key = random.zipf(drawn.keys.value_or(1), drawn.keys ? zipf : 0);
    for (int draws = 1; std::ranges::count(keys, key) != 0; ++draws)
      key = draws < most_draws ? random.zipf(*drawn.keys, zipf) : 1 + draws - most_draws;
    keys.push_back(key);
  }
  return keys;
}

void add_drawn_calls(const Flow& flow, const Settings& settings, Seconds end, Random random,
                     std::vector<Call>& calls) {
  const auto& drawn = std::get<DrawnCalls>(flow.calls);
  const Seconds period(static_cast<double>(drawn.burst) / (drawn.rate * settings.load));
  const Seconds flow_end = drawn.ramp.flow_time(end);
  std::int64_t number = 0;
  // A steady flow begins anywhere in its period, or the runtimes would act in step.
  for (Seconds start = period * (drawn.poisson ? random.exponential() : random.uniform()); start < flow_end;
       start += drawn.poisson ? period * random.exponential() : period) {
    for (std::uint64_t i = 0; i < drawn.burst; ++i) {
      const Seconds time = drawn.ramp.real_time(start) + (Seconds(drawn.gap) * static_cast<double>(i));
      if (time >= end) break;
      calls.push_back({.time = std::chrono::floor<Duration>(time),
                       .flow = &flow,
                       .number = ++number,
                       .keys = draw_keys(drawn, settings.zipf.value_or(drawn.zipf), random)});
    }
  }
}

void add_recorded_calls(const Flow& flow, double load, Duration end, std::vector<Call>& calls) {
  const auto& recorded = std::get<RecordedCalls>(flow.calls);
  std::int64_t number = 0;
  for (double round = 0; round == 0 || recorded.period; ++round) {
    for (const CsvTrace::Row& row : recorded.trace.rows) {
      const Milliseconds time =
          (Milliseconds(row.time) + (round * recorded.period.value_or(Duration{}))) / load;
      if (time >= end) return;
      calls.push_back(
          {.time = std::chrono::round<Duration>(time), .flow = &flow, .number = ++number, .row = &row});
    }
  }
}

const std::vector<std::string>& columns_of(const Call& call) {
  return std::get<RecordedCalls>(call.flow->calls).trace.columns;
}

/// Calls `take` with the name and the value of each placeholder. A later one hides an earlier one of its
/// name.
template <class Take>
void visit_placeholders(const Call& call, std::uint64_t runtime, const Take& take) {
  take("i", call.number);
  take("runtime", static_cast<std::int64_t>(runtime));
  for (std::size_t i = 0; i < call.keys.size(); ++i) {
    const auto key = static_cast<std::int64_t>(call.keys[i]);
    if (i == 0) take("key", key);
    take("key" + std::to_string(i + 1), key);
  }
  for (std::size_t i = 0; call.row != nullptr && i < call.row->cells.size(); ++i)
    take(columns_of(call)[i], call.row->cells[i]);
}

}  // namespace

std::vector<Call> calls_of(const std::vector<Flow>& flows, const Settings& settings, Duration length,
                           std::uint64_t seed, std::uint64_t runtime) {
  std::vector<Call> calls;
  for (std::uint64_t place = 0; place < flows.size(); ++place) {
    const Flow& flow = flows[place];
    if (flow.on.value_or(runtime) != runtime) continue;
    if (std::holds_alternative<DrawnCalls>(flow.calls)) {
      add_drawn_calls(flow, settings, length, Random(seed, {place, runtime}), calls);
    } else {
      add_recorded_calls(flow, settings.load, length, calls);
    }
  }
  std::ranges::sort(calls, {},
                    [](const Call& call) { return std::tuple(call.time, call.flow, call.number); });
  return calls;
}

double expected_calls(const Flow& flow, double load, Duration length) {
  if (const auto* drawn = std::get_if<DrawnCalls>(&flow.calls))
    return (drawn->rate * load * drawn->ramp.flow_time(length).count()) + static_cast<double>(drawn->burst);
  const auto& recorded = std::get<RecordedCalls>(flow.calls);
  const std::vector<CsvTrace::Row>& rows = recorded.trace.rows;
  const Milliseconds played = length * load;
  if (recorded.period) return static_cast<double>(rows.size()) * std::ceil(played / *recorded.period);
  return static_cast<double>(std::ranges::lower_bound(rows, played.count(), {}, &CsvTrace::Row::time) -
                             rows.begin());
}

std::vector<std::string> placeholder_names(const Call& call) {
  std::vector<std::string> names;
  visit_placeholders(call, 1, [&](const std::string& name, const Json& /*value*/) { names.push_back(name); });
  return names;
}

Source filled(Source source, const Call& call, std::uint64_t runtime) {
  Counters counters;
  visit_placeholders(call, runtime,
                     [&](const std::string& name, const Json& value) { counters.enter(name, value); });
  counters.substitute(source);
  return source;
}

Json payload_of(const Call& call, std::uint64_t runtime) {
  if (call.flow->payload) return filled(*call.flow->payload, call, runtime).json();
  if (call.row == nullptr) return nullptr;
  Json row = Json::object();
  for (std::size_t i = 0; i < call.row->cells.size(); ++i) row[columns_of(call)[i]] = call.row->cells[i];
  return row;
}

std::vector<std::string> keys_of(const Call& call) {
  const auto* drawn = std::get_if<DrawnCalls>(&call.flow->calls);
  if (drawn != nullptr && !drawn->keys) return {};
  std::vector<std::string> keys;
  visit_placeholders(call, 1, [&](const std::string& name, const Json& value) {
    const bool is_key =
        name.starts_with("key") && name.find_first_not_of("0123456789", 3) == std::string::npos;
    if (is_key && value != "" && std::ranges::count(keys, value.dump()) == 0) keys.push_back(value.dump());
  });
  return keys;
}

}  // namespace weft::cli
