#include "experiment/exports.hpp"

#include "experiment/tables.hpp"

#include <csv.h>
#include <fmt/core.h>

namespace weft::cli {
namespace {

std::string csv_text(const std::string& raw) {
  std::string text = visible(raw);
  // A spreadsheet would take it for a formula, even after spaces.
  if (const std::size_t sign = text.find_first_of("=+-@");
      sign < text.size() && sign == text.find_first_not_of(' '))
    text.insert(0, "'");
  std::string cell((2 * text.size()) + 2, '\0');
  cell.resize(csv_write(cell.data(), cell.size(), text.data(), text.size()));
  return cell;
}

/// Every row repeats it, so a long one, such as a list of samples, is cut short. The JSON has it whole.
std::string csv_setting(const Json& value) {
  constexpr std::size_t most_bytes = 1000;
  if (value.is_null()) return "";
  if (value.is_number() || value.is_boolean()) return value.dump();
  return csv_text(show_setting(value, most_bytes));
}

void add_csv_rows(const CaseResult& result, std::string& text) {
  const std::string variant = csv_text(result.variant);
  std::string ending = result.growing() != nullptr ? "true" : "false";
  for (const Field& setting : setting_fields()) ending += ',' + csv_setting(result.settings[setting.name]);
  for (const auto& [group, figures] : result.groups) {
    const std::string name = csv_text(group.name);
    for (const auto& [figure, spread] : figures.named) {
      text += fmt::format("{},{},{},{},{},{:.9g},{:.9g},{:.9g},{:.9g},{}\n", variant, to_string(group.kind),
                          name, figure, spread.values.size(), spread.mean(), spread.deviation(),
                          spread.least(), spread.most(), ending);
    }
  }
}

Json case_json(const CaseResult& result) {
  Json groups = Json::array();
  for (const auto& [group, figures] : result.groups) {
    Json& made = groups.emplace_back(Json{{"kind", to_string(group.kind)}, {"name", group.name}});
    for (const auto& [figure, spread] : figures.named) {
      made["figures"][figure] = {{"mean", spread.mean()},
                                 {"sd", spread.deviation()},
                                 {"min", spread.least()},
                                 {"max", spread.most()},
                                 {"values", spread.values}};
    }
  }
  return {{"name", result.variant},
          {"settings", result.settings},
          {"growing", result.growing() != nullptr},
          {"groups", std::move(groups)}};
}

Json saturation_json(const SeriesResult& series, const std::string& setting) {
  const Saturation& saturation = *series.saturation;
  Json settings = series.cases[0].settings;
  settings.erase(setting);
  return {{"name", series.cases[0].variant},
          {"settings", std::move(settings)},
          {"swept", setting},
          {"keeps_up", saturation.keeps_up ? Json(*saturation.keeps_up) : Json()},
          {"throughput_per_s", saturation.keeps_up ? Json(saturation.throughput) : Json()},
          {"gives_out", saturation.gives_out ? Json(*saturation.gives_out) : Json()}};
}

}  // namespace

std::string to_csv(const Results& results) {
  std::string text = "variant,kind,name,figure,seeds,mean,sd,min,max,growing";
  for (const Field& setting : setting_fields()) text.append(",").append(setting.name);
  text += '\n';
  for (const SeriesResult& series : results.series) {
    for (const CaseResult& result : series.cases) add_csv_rows(result, text);
  }
  return text;
}

Json to_json(const Results& results) {
  Json made{{"title", results.title},       {"seed", results.first_seed},
            {"seeds", results.seeds},       {"duration_ms", Milliseconds(results.duration).count()},
            {"variants", Json::array()},    {"saturation", Json::array()},
            {"warnings", results.warnings}, {"checks", results.checks},
            {"failures", Json::array()}};
  for (const SeriesResult& series : results.series) {
    for (const CaseResult& result : series.cases) made["variants"].push_back(case_json(result));
    if (series.saturation) made["saturation"].push_back(saturation_json(series, results.axis->setting));
  }
  for (const FailedClaim& failure : results.failures)
    made["failures"].push_back({{"line", failure.line}, {"cause", failure.cause}});
  return made;
}

std::string to_json_text(const Results& results) { return json_line(to_json(results)); }

std::string json_line(const Json& value) {
  return value.dump(-1, ' ', true, Json::error_handler_t::replace) + '\n';
}

}  // namespace weft::cli
