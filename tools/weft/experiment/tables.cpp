#include "experiment/tables.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace weft::cli {
namespace {

constexpr std::size_t most_of_a_kind = 8;

struct Column {
  std::string head;
  std::string figure;
  /// Leave it out if it is zero all the way down.
  bool optional = false;
};

/// Enough for three significant digits, down to a microsecond.
int decimals_of(double value) {
  return (value < 99.95 ? 1 : 0) + (value < 9.995 ? 1 : 0) + (value < 0.9995 ? 1 : 0);
}

/// Under a lane for each stream, the two say the same.
bool repeats_a_lane(const VariantResult& variant, const Group& group) {
  const auto lane = variant.groups.find({Group::Kind::lane, group.name});
  return group.kind == Group::Kind::stream && lane != variant.groups.end() &&
         lane->second.named == variant.groups.at(group).named;
}

std::string cell(const Figures& figures, const std::string& figure) {
  const auto found = figures.named.find(figure);
  if (found == figures.named.end()) return "-";
  const Spread& spread = found->second;
  if (figure.ends_with("_worst_ms")) return rounded(spread.most());
  std::string mean = rounded(spread.mean());
  const int decimals = decimals_of(spread.mean());
  if (spread.deviation() * std::pow(10, decimals) < 0.5) return mean;
  return fmt::format("{:.{}f} ±{:.{}f}", spread.mean(), decimals, spread.deviation(), decimals);
}

bool any_has(const Results& results, const std::string& figure) {
  return std::ranges::any_of(results.variants, [&](const VariantResult& variant) {
    const auto& all = variant.groups.at({Group::Kind::all, ""}).named;
    return all.contains(figure) && all.at(figure).most() > 0;
  });
}

Table table_of(const Results& results, std::string caption, std::vector<Column> columns) {
  std::erase_if(columns,
                [&](const Column& column) { return column.optional && !any_has(results, column.figure); });
  Table table{.caption = std::move(caption), .heads = {"variant", "work"}};
  for (const Column& column : columns) table.heads.push_back(column.head);
  for (const VariantResult& variant : results.variants) {
    std::string name = variant.name;
    for (const Group& group : busiest_groups(variant)) {
      if (repeats_a_lane(variant, group)) continue;
      std::vector<std::string> row{printable(std::exchange(name, "")), printable(label_of(group))};
      for (const Column& column : columns) row.push_back(cell(variant.groups.at(group), column.figure));
      table.rows.push_back(std::move(row));
    }
  }
  return table;
}

std::size_t width_of(const std::string& text) {
  const auto starts_letter = [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; };
  return static_cast<std::size_t>(std::ranges::count_if(text, starts_letter));
}

std::string lay_out(Table table) {
  table.rows.insert(table.rows.begin(), table.heads);
  std::vector<std::size_t> widths(table.heads.size());
  for (const auto& row : table.rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
  }
  std::string text = table.caption + '\n';
  for (const auto& row : table.rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - width_of(row[i]), ' ');
      text.append("  ").append(i < 2 ? row[i] + padding : padding + row[i]);
    }
    text += '\n';
  }
  return text;
}

std::string csv_text(const std::string& text) {
  std::string made = "\"";
  // A spreadsheet would take it for a formula.
  if (text.find_first_of("=+-@\t\r") == 0) made += '\'';
  for (const char letter : text) made.append(letter == '"' ? 2 : 1, letter);
  return made + '"';
}

}  // namespace

std::string rounded(double value) {
  const double scale = std::pow(10, decimals_of(value));
  return fmt::format("{:.15g}", std::round(value * scale) / scale);
}

std::string legend_of(const Results& results) {
  return fmt::format(
      "{} of virtual time, under {} from {}. Each figure is the mean over the seeds ± its standard "
      "deviation, "
      "and 'worst' is the worst of any seed.",
      show(results.duration), counted(results.seeds, "seed"), results.first_seed);
}

std::vector<Group> busiest_groups(const VariantResult& variant) {
  std::vector<std::pair<double, Group>> ranked;
  ranked.reserve(variant.groups.size());
  for (const auto& [group, figures] : variant.groups)
    ranked.emplace_back(-figures.named.at("arrived").mean(), group);
  std::ranges::sort(ranked);
  std::map<Group::Kind, std::size_t> taken;
  std::vector<Group> groups;
  for (auto& [rank, group] : ranked) {
    if (++taken[group.kind] <= most_of_a_kind) groups.push_back(std::move(group));
  }
  std::ranges::sort(groups);
  return groups;
}

std::vector<Table> tables_of(const Results& results) {
  std::vector<Column> times{{"per s", "throughput_per_s"}};
  for (const std::string stage : {"dispatch", "confirm"}) {
    times.push_back({stage + " p50", stage + "_p50_ms"});
    times.push_back({"p99", stage + "_p99_ms"});
    times.push_back({"worst", stage + "_worst_ms"});
  }
  std::vector<Column> losses;
  for (std::size_t number = 0; number < wait_causes; ++number) {
    const auto cause = static_cast<Wait>(number);
    losses.push_back({std::string(to_string(cause)), parked_figure(cause), cause != Wait::turn});
  }
  losses.push_back({"conflicts", "conflicts"});
  losses.push_back({"wasted runs", "wasted_runs"});
  for (const char* fate : {"failed", "cancelled", "unfinished"}) losses.push_back({fate, fate, true});
  losses.push_back({"busy %", "busy_percent"});
  return {table_of(results, "Throughput, and ms from arrival to dispatch and to confirmation", times),
          table_of(results, "Mean ms parked, by cause, and what was lost", losses)};
}

std::string to_text(const Results& results) {
  std::string text = fmt::format("{}\n{}\n", printable(results.title), legend_of(results));
  for (const Table& table : tables_of(results)) text.append("\n").append(lay_out(table));
  const auto cut_short = [](const VariantResult& variant) {
    return busiest_groups(variant).size() < variant.groups.size();
  };
  if (std::ranges::any_of(results.variants, cut_short))
    text += fmt::format("\nThese are the {} busiest of each kind. The CSV and the JSON have all.\n",
                        most_of_a_kind);
  return text;
}

std::string to_csv(const Results& results) {
  std::string text = "variant,kind,name,figure,seeds,mean,sd,min,max\n";
  for (const VariantResult& variant : results.variants) {
    for (const auto& [group, figures] : variant.groups) {
      for (const auto& [figure, spread] : figures.named) {
        text += fmt::format("{},{},{},{},{},{:.9g},{:.9g},{:.9g},{:.9g}\n", csv_text(variant.name),
                            to_string(group.kind), csv_text(group.name), figure, spread.values.size(),
                            spread.mean(), spread.deviation(), spread.least(), spread.most());
      }
    }
  }
  return text;
}

Json to_json(const Results& results) {
  Json variants = Json::array();
  for (const VariantResult& variant : results.variants) {
    Json groups = Json::array();
    for (const auto& [group, figures] : variant.groups) {
      Json& made = groups.emplace_back(Json{{"kind", to_string(group.kind)}, {"name", group.name}});
      for (const auto& [figure, spread] : figures.named) {
        made["figures"][figure] = {{"mean", spread.mean()},
                                   {"sd", spread.deviation()},
                                   {"min", spread.least()},
                                   {"max", spread.most()},
                                   {"values", spread.values}};
      }
    }
    variants.push_back({{"name", variant.name}, {"groups", std::move(groups)}});
  }
  return {{"title", results.title},
          {"seed", results.first_seed},
          {"seeds", results.seeds},
          {"duration_ms", std::chrono::duration<double, std::milli>(results.duration).count()},
          {"variants", std::move(variants)},
          {"warnings", results.warnings}};
}

}  // namespace weft::cli
