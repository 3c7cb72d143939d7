#include "experiment/experiment.hpp"

#include <fmt/core.h>

#include <filesystem>

namespace weft::cli {
namespace {

constexpr std::size_t max_flows = 1000;
constexpr std::uint64_t max_refinements = 10;

void check_file_fields(const Source& root, Nodes nodes) {
  if (!root.value.is_object()) read::wrong(root, R"(an experiment: {"experiment": 1, ...})");
  if (const Source* scenario = root.find("scenario")) {
    throw BadFile(scenario->line,
                  R"(this is a scenario, for `weft replay`; an experiment has "experiment": 1)");
  }
  if (const Source* version = root.find("experiment"); version != nullptr && version->value != 1)
    read::wrong(*version, "1, the only version that this weft reads");
  const Fields fields{{"experiment", Type::version, "", required_field},
                      {"title", Type::text, ""},
                      {"note", Type::any, ""},
                      {"steps", Type::steps, "", nodes == Nodes::file},
                      {"arrivals", Type::any, "", required_field},
                      {"variants", Type::any, ""},
                      {"sweep", Type::any, ""},
                      {"refine", Type::integer, ""},
                      {"expect", Type::any, ""},
                      {"duration", Type::milliseconds, "", required_field},
                      {"warmup", Type::milliseconds, ""},
                      {"timeline", Type::milliseconds, ""},
                      {"detail", Type::any, ""},
                      {"seed", Type::integer, ""},
                      {"seeds", Type::integer, ""}};
  read::check_fields(root, "an experiment", {&fields, &setting_fields()});
}

/// A scenario's reader would say only that a cost must be a number.
void refuse_drawn_costs(const Source& list) {
  for (const Source& item : list.items) {
    if (const Source* repeated = item.find("steps")) refuse_drawn_costs(*repeated);
    if (const Source* cost = item.find("cost"); cost != nullptr && cost->value.is_object()) {
      throw BadFile(cost->line, R"(a 'cost' is a fixed time; draw one with a setting such as )"
                                R"("costs": {"job": {"exponential": 5}})");
    }
  }
}

std::vector<Step> read_graph_steps(const Source& source, Reading& reading) {
  refuse_drawn_costs(source);
  const Source version{.value = 1, .key = "scenario"};
  std::vector<Step> steps =
      read_scenario({.value = Json::object(), .items = {version, source}}, reading.nodes).steps;
  Duration advanced{};
  for (const Step& step : steps) {
    const auto* define = step.as<step::Define>();
    const auto* advance = step.as<step::Advance>();
    if (step.on != "a" || step.after)
      throw BadFile(step.line, "every runtime takes each step in turn, so a step has no 'on' or 'after'");
    if (define == nullptr && advance == nullptr && step.as<step::Write>() == nullptr &&
        step.as<step::Edit>() == nullptr && step.as<step::Pull>() == nullptr &&
        step.as<step::DeclareLabel>() == nullptr) {
      throw BadFile(step.line,
                    "an experiment's steps only build its graph, with compute, task, effect, handler, "
                    "boundary, set, delete, edit, pull, label, advance and repeat");
    }
    if (advance != nullptr) advanced += advance->duration;
    if (advanced > longest_time) throw BadFile(step.line, "the steps take more than a year");
    if (define != nullptr && define->definition->kind == NodeKind::handler)
      reading.handlers.insert(define->definition->name);
  }
  return steps;
}

std::vector<Flow> read_flows(const Source& source, Reading& reading) {
  refuse_drawn_costs(source);
  std::vector<Flow> flows;
  std::size_t rows = 0;
  for (const Source& item : read_items(source, max_flows)) {
    flows.push_back(read_flow(item, reading));
    if (const auto* recorded = std::get_if<RecordedCalls>(&flows.back().calls))
      rows += recorded->trace.rows.size();
    if (rows > max_work)
      throw BadFile(item.line, fmt::format("the traces have more than {} rows in all", max_work));
  }
  return flows;
}

}  // namespace

Experiment parse_experiment(std::string_view text, const FileReader& read_file, Nodes nodes) {
  const Source root = parse_source(text);
  check_file_fields(root, nodes);
  Experiment made;
  made.title = read::optional_field(root, "title", read::text).value_or("");
  made.duration = read_span(read::field(root, "duration"));
  made.warmup = read::optional_field(root, "warmup", read_time).value_or(Duration{});
  made.timeline = read::optional_field(root, "timeline", read_span);
  made.first_seed = read::optional_field(root, "seed", read::integer).value_or(made.first_seed);
  made.seeds = read::optional_field(root, "seeds", count_up_to(max_seeds)).value_or(made.seeds);

  Reading reading{.read_file = read_file, .nodes = nodes, .length = made.length()};
  if (const Source* steps = root.find("steps")) made.steps = read_graph_steps(*steps, reading);
  made.flows = read_flows(read::field(root, "arrivals"), reading);
  made.grid = read_grid(root, made.flows, reading);
  if (const Source* detail = root.find("detail")) made.detail = read_point(*detail, made.grid);
  if (const Source* refine = root.find("refine")) {
    if (!made.grid.axis || made.grid.axis->setting != "load")
      throw BadFile(refine->line, "'refine' narrows a sweep of 'load', and there is none");
    made.refine = read_count(*refine, 0, max_refinements);
  }
  if (const Source* expect = root.find("expect")) made.claims = read_claims(*expect, made.grid);
  return made;
}

FileReader files_in(const std::string& folder) {
  return [folder](const std::string& name) { return read_file(std::filesystem::path(folder) / name); };
}

}  // namespace weft::cli
