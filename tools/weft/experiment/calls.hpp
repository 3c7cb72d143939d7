#pragma once

#include "experiment/flow.hpp"
#include "experiment/settings.hpp"

namespace weft::cli {

/// One call of a flow.
struct Call {
  Duration time;
  const Flow* flow;
  /// Its place in the flow, from 1.
  std::int64_t number;
  // A call has either drawn keys or a row of a trace.
  std::vector<std::uint64_t> keys{};
  const CsvTrace::Row* row = nullptr;
};

/// The calls that a runtime makes within `length`, in order of time. A flow's depend only on its place, the
/// seed, the runtime, `load` and `zipf`, so that variants are compared on the same input.
std::vector<Call> calls_of(const std::vector<Flow>& flows, const Settings& settings, Duration length,
                           std::uint64_t seed, std::uint64_t runtime);
/// About how many calls of the flow one runtime makes within `length`, and rather more than fewer.
double expected_calls(const Flow& flow, double load, Duration length);

std::vector<std::string> placeholder_names(const Call& call);
/// A flow's target or payload, with its placeholders replaced for that call.
Source filled(Source source, const Call& call, std::uint64_t runtime);
/// The call's event or value. A trace's call that the file gives none has its whole row.
Json payload_of(const Call& call, std::uint64_t runtime);
/// The keys that the call is about: those drawn for it, or its cells in the columns key, key1, key2 and so
/// on.
std::vector<std::string> keys_of(const Call& call);

}  // namespace weft::cli
