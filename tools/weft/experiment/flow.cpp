#include "experiment/flow.hpp"

#include "experiment/calls.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

using read::field;
using read::optional_field;

constexpr std::uint64_t max_keys = 1'000'000'000;
constexpr std::uint64_t max_keys_in_a_call = 16;
constexpr std::uint64_t max_burst = 1'000'000;

/// In the order of `Flow::Verb`.
const std::vector<Fields>& call_forms() {
  const Field event{"event", Type::any, ""};
  const Field cost{"cost", Type::milliseconds, ""};
  const Field name{"name", Type::text, ""};
  static const std::vector<Fields> forms{
      {{"send", Type::text, ""}, event},
      {{"set", Type::text, ""}, {"value", Type::any, "", required_field}, name},
      {{"edit", Type::lua, ""}, event, cost, name},
      {{"transition", Type::text, ""},
       {"run", Type::lua, "", required_field},
       event,
       cost,
       {"priority", Type::signed_integer, ""},
       {"deadline", Type::milliseconds, ""}}};
  return forms;
}

const Fields& drawn_fields() {
  static const Fields fields{{"process", Type::choice, "", required_field, {"steady", "poisson", "bursts"}},
                             {"rate", Type::any, "", required_field},
                             {"burst", Type::integer, ""},
                             {"gap", Type::milliseconds, ""},
                             {"ramp", Type::any, ""},
                             {"keys", Type::integer, ""},
                             {"pick", Type::integer, ""},
                             {"zipf", Type::any, ""},
                             // It is listed so that a misspelling of it gets a suggestion.
                             {"trace", Type::text, ""},
                             {"on", Type::integer, ""},
                             {"note", Type::any, ""}};
  return fields;
}

const Fields& recorded_fields() {
  static const Fields fields{{"trace", Type::text, "", required_field},
                             {"time", Type::text, ""},
                             {"unit", Type::choice, "", !required_field, {"s", "ms", "us"}},
                             {"start", Type::any, ""},
                             {"period", Type::milliseconds, ""},
                             {"on", Type::integer, ""},
                             {"note", Type::any, ""}};
  return fields;
}

DrawnCalls read_drawn_calls(const Source& source) {
  const bool bursts = read::says(source, "process", "bursts");
  if (bursts != (source.find("burst") != nullptr) || (!bursts && source.find("gap") != nullptr))
    throw BadFile(source.line, "'bursts' needs a 'burst', and no other process takes that or a 'gap'");
  DrawnCalls made{.poisson = read::says(source, "process", "poisson"),
                  .rate = read_factor(field(source, "rate")),
                  .burst = optional_field(source, "burst", count_up_to(max_burst)).value_or(1),
                  .gap = optional_field(source, "gap", read_time).value_or(Duration{}),
                  .keys = optional_field(source, "keys", count_up_to(max_keys)),
                  .zipf = optional_field(source, "zipf", read_skew).value_or(0)};
  if (const Source* ramp = source.find("ramp")) made.ramp = Ramp(*ramp);
  if (!made.keys && (source.find("pick") != nullptr || source.find("zipf") != nullptr))
    throw BadFile(source.line, "'pick' and 'zipf' say how keys are drawn, so they need 'keys'");
  const std::uint64_t most_picked = std::min(max_keys_in_a_call, made.keys.value_or(1));
  made.pick = optional_field(source, "pick", count_up_to(most_picked)).value_or(1);
  return made;
}

/// A fault in a trace is reported at the experiment's line, and names the trace's.
[[noreturn]] void refuse_trace(int line, const std::string& file, int trace_line, const std::string& cause) {
  throw BadFile(line, fmt::format("{}: {}", place(file, trace_line), cause));
}

RecordedCalls read_recorded_calls(const Source& source, const Reading& reading) {
  const Source& file = field(source, "trace");
  RecordedCalls made{
      .file = read::text(file), .trace = {}, .period = optional_field(source, "period", read_span)};
  const std::string column = optional_field(source, "time", read::text).value_or("time");
  try {
    made.trace = parse_csv_trace(reading.read_file(made.file), column);
  } catch (const BadFile& bad) {
    refuse_trace(file.line, made.file, bad.line(), bad.what());
  }

  const auto read_start = [](const Source& number) { return read_number(number, 0, 1e18); };
  const double start = optional_field(source, "start", read_start).value_or(0);
  const double per_unit = read::says(source, "unit", "s") ? 1e3 : read::says(source, "unit", "us") ? 1e-3 : 1;
  std::vector<CsvTrace::Row>& rows = made.trace.rows;
  std::erase_if(rows, [start](const CsvTrace::Row& row) { return row.time < start; });
  if (rows.empty()) refuse_trace(file.line, made.file, 0, "every row comes before 'start'");
  if (Milliseconds((rows[0].time - start) * per_unit) >= reading.length) {
    refuse_trace(
        file.line, made.file, rows[0].line,
        fmt::format(R"(the first call comes after the run has ended; to begin there, add "start": {})",
                    rows[0].time));
  }
  for (CsvTrace::Row& row : rows) row.time = (row.time - start) * per_unit;
  if (made.period && Milliseconds(rows.back().time) > *made.period)
    refuse_trace(file.line, made.file, rows.back().line, "this row comes after the end of the 'period'");
  return made;
}

/// A placeholder that nothing fills would stay as text, and every call would then have the same key. Without
/// a trace, only those that begin as a key's does are taken for mistakes.
void refuse_unfilled(const Source& written, const Call& call) {
  for (const Source& item : written.items) refuse_unfilled(item, call);
  if (!written.value.is_string()) return;
  const std::string text = written.value;
  const std::string_view opening = call.row != nullptr ? "${" : "${key";
  for (std::size_t at = text.find(opening); at != std::string::npos; at = text.find(opening, at + 1)) {
    const std::string term = text.substr(at + 2, text.find('}', at) - at - 2);
    const Source placeholder{.value = "${" + term + "}"};
    if (filled(placeholder, call, 1).value != placeholder.value) continue;
    throw BadFile(written.line, fmt::format("nothing fills the placeholder {}{}", quote(term),
                                            suggestion(term, placeholder_names(call))));
  }
}

void check_target(const Flow& flow, const Call& call, const Reading& reading) {
  if (flow.verb != Flow::Verb::send && flow.verb != Flow::Verb::set) return;
  const Source target = filled(flow.target, call, flow.on.value_or(1));
  if (flow.verb == Flow::Verb::set) {
    read::address(target);
  } else if (reading.nodes == Nodes::file_and_host) {
    read::name(target);
  } else {
    static_cast<void>(reading.stream(target));
  }
}

/// Tries the flow's placeholders on its least and greatest keys, or on each row of its trace.
void check_calls(const Flow& flow, const Reading& reading) {
  const auto* drawn = std::get_if<DrawnCalls>(&flow.calls);
  const auto* recorded = std::get_if<RecordedCalls>(&flow.calls);
  Call call{.time = {}, .flow = &flow, .number = 1};
  if (drawn != nullptr) call.keys.assign(drawn->pick, 1);
  if (recorded != nullptr) call.row = recorded->trace.rows.data();
  refuse_unfilled(flow.target, call);
  if (flow.payload) refuse_unfilled(*flow.payload, call);
  if (drawn != nullptr) {
    check_target(flow, call, reading);
    call.keys.assign(drawn->pick, drawn->keys.value_or(1));
    check_target(flow, call, reading);
    return;
  }
  const bool same_for_all = filled(flow.target, call, 1).value == flow.target.value;
  if (same_for_all) check_target(flow, call, reading);
  for (; !same_for_all && call.row != std::to_address(recorded->trace.rows.end()); ++call.row) {
    try {
      check_target(flow, call, reading);
    } catch (const BadFile& bad) {
      refuse_trace(bad.line(), recorded->file, call.row->line, bad.what());
    }
  }
}

}  // namespace

std::string Reading::stream(const Source& source) const {
  std::string name = read::name(source);
  if (handlers.contains(name)) return name;
  throw BadFile(source.line, fmt::format("no handler is named {}{}", quote(name),
                                         suggestion(name, {handlers.begin(), handlers.end()})));
}

Flow read_flow(const Source& source, Reading& reading) {
  const bool recorded = source.find("trace") != nullptr;
  const std::size_t form = read_form(source, recorded ? "a trace's arrival" : "an arrival",
                                     R"({"send": "click", "process": "poisson", "rate": 10})", call_forms(),
                                     recorded ? recorded_fields() : drawn_fields());
  Flow made{.verb = static_cast<Flow::Verb>(form),
            .line = source.line,
            .cost = optional_field(source, "cost", read_time).value_or(Duration{}),
            .options = read::transition_options(source),
            .on = optional_field(source, "on", count_up_to(max_runtimes))};
  if (recorded) {
    made.calls = read_recorded_calls(source, reading);
  } else {
    made.calls = read_drawn_calls(source);
  }
  if (const Source* payload = source.find(made.verb == Flow::Verb::set ? "value" : "event"))
    made.payload = *payload;

  const Source& verb = field(source, call_forms()[form][0].name);
  if (made.verb == Flow::Verb::edit) {
    made.body = reading.bodies.read(verb);
    made.name = "edit";
  } else if (made.verb == Flow::Verb::transition) {
    made.body = reading.bodies.read(field(source, "run"));
    made.name = read::name(verb);
  } else {
    made.target = verb;
    made.name = read::text(verb);
  }
  made.name = optional_field(source, "name", read::text).value_or(made.name);
  check_calls(made, reading);
  return made;
}

}  // namespace weft::cli
