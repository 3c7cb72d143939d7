#include "experiment/tables.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>
#include <boost/algorithm/string/replace.hpp>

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

/// Under a lane for each stream, the two say the same.
bool repeats_a_lane(const CaseResult& result, const Group& group) {
  const auto lane = result.groups.find({Group::Kind::lane, group.name});
  return group.kind == Group::Kind::stream && lane != result.groups.end() &&
         lane->second.named == result.groups.at(group).named;
}

template <class Test>
bool any_case(const Results& results, const Test& test) {
  return std::ranges::any_of(
      results.series, [&](const SeriesResult& series) { return std::ranges::any_of(series.cases, test); });
}

/// Leaves out the optional columns that say nothing, and adds the heads of the rest to the table.
std::vector<Column> add_columns(std::vector<Column> columns, const Results& results, Table& table) {
  std::erase_if(columns, [&](const Column& column) {
    return column.optional && !any_case(results, [&](const CaseResult& result) {
             const Spread* spread = result.all().find(column.figure);
             return spread != nullptr && spread->most() > 0;
           });
  });
  for (const Column& column : columns) table.heads.push_back(column.head);
  return columns;
}

/// Adds the figures of chains and of order. Without follow-ups, a chain ends at its one confirmation.
std::vector<Column> with_relations(std::vector<Column> columns, const Results& results) {
  const bool chains = any_case(results, [](const CaseResult& result) {
    const Spread* chain = result.all().find("chain_mean_ms");
    return chain != nullptr && *chain != result.all().named.at("confirm_mean_ms");
  });
  if (chains) columns.push_back({"chain p99", "chain_p99_ms"});
  columns.push_back({"out of order", "out_of_order", true});
  columns.push_back({"on a key", "out_of_order_same_key", true});
  return columns;
}

Table group_table(const Results& results, std::string caption, const std::vector<Column>& wanted) {
  if (results.axis) caption += ", at " + visible(show_point(results.detail));
  Table table{.caption = std::move(caption), .heads = {"variant", "work"}};
  const std::vector<Column> columns = add_columns(wanted, results, table);
  for (const NamedCase& one : detailed_cases(results)) {
    std::string name = one.name;
    for (const Group& group : busiest_groups(one.result)) {
      if (repeats_a_lane(one.result, group)) continue;
      std::vector<std::string> row{visible(std::exchange(name, "")), visible(label_of(group))};
      for (const Column& column : columns)
        row.push_back(figure_text(one.result.groups.at(group), column.figure));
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
      text.append("  ").append(i < table.names ? row[i] + padding : padding + row[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

}  // namespace

std::string visible(std::string_view text) { return boost::replace_all_copy(printable(text), "\t", "\\t"); }

std::string message_at(const std::string& file, int line, const std::string& cause) {
  return visible(fmt::format("{}: {}", place(file, line), cause));
}

std::string legend_of(const Results& results) {
  return fmt::format(
      "{} of virtual time, under {} from {}. Each figure is the mean over the seeds ± its standard "
      "deviation, and 'worst' is the worst of any seed.",
      show(results.duration), counted(results.seeds, "seed"), results.first_seed);
}

std::string verdict_of(const Results& results) {
  if (results.checks == 0) return "";
  return fmt::format("{} of {} held.", results.checks - results.failures.size(),
                     counted(results.checks, "expectation"));
}

std::string figure_text(const Figures& figures, const std::string& figure) {
  const Spread* spread = figures.find(figure);
  if (spread == nullptr) return "-";
  if (figure.ends_with("_worst_ms")) return rounded(spread->most());
  const int decimals = decimals_of(spread->mean());
  if (spread->deviation() * std::pow(10, decimals) < 0.5) return rounded(spread->mean());
  return fmt::format("{:.{}f} ±{:.{}f}", spread->mean(), decimals, spread->deviation(), decimals);
}

std::vector<Group> busiest_groups(const CaseResult& result) {
  std::vector<std::pair<double, Group>> ranked;
  ranked.reserve(result.groups.size());
  for (const auto& [group, figures] : result.groups)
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

Table saturation_table(const Results& results) {
  const std::string& setting = results.axis->setting;
  Table table{.caption = "Saturation: where a queue begins to grow",
              .heads = {"variant", "keeps up to " + setting, "per s there", "gives out by " + setting},
              .names = 1};
  const auto text = [](const std::optional<double>& value) { return value ? show_setting(*value) : "-"; };
  for (const SeriesResult& series : results.series) {
    const Saturation& point = *series.saturation;
    table.rows.push_back({visible(series.name), text(point.keeps_up),
                          point.keeps_up ? rounded(point.throughput) : "-", text(point.gives_out)});
  }
  return table;
}

Table sweep_table(const Results& results) {
  const std::string& setting = results.axis->setting;
  Table table{.caption = "All the work at each point: throughput, and ms from arrival",
              .heads = {"variant", setting}};
  std::vector<Column> columns = with_relations({{"per s", "throughput_per_s"},
                                                {"dispatch p99", "dispatch_p99_ms"},
                                                {"confirm p50", "confirm_p50_ms"},
                                                {"p99", "confirm_p99_ms"}},
                                               results);
  for (const char* loss : {"conflicts", "failed", "unfinished"}) columns.push_back({loss, loss, true});
  columns.push_back({"busy %", "busy_percent"});
  columns = add_columns(columns, results, table);
  table.heads.emplace_back("queue");
  for (const SeriesResult& series : results.series) {
    std::string name = series.name;
    for (const CaseResult& result : series.cases) {
      std::vector<std::string> row{visible(std::exchange(name, "")),
                                   visible(show_setting(result.point[setting]))};
      for (const Column& column : columns) row.push_back(figure_text(result.all(), column.figure));
      row.emplace_back(result.growing() != nullptr ? "growing" : "steady");
      table.rows.push_back(std::move(row));
    }
  }
  return table;
}

std::vector<Table> detail_tables(const Results& results) {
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
  return {group_table(results, "Throughput, and ms from arrival to dispatch and to confirmation",
                      with_relations(times, results)),
          group_table(results, "Mean ms parked, by cause, and what was lost", losses)};
}

std::string to_text(const Results& results) {
  std::string text = fmt::format("{}\n{}\n", visible(results.title), legend_of(results));
  std::vector<Table> tables = results.axis ? std::vector{sweep_table(results)} : detail_tables(results);
  // The answer comes last, where a terminal leaves it in sight.
  if (results.axis && results.axis->numeric()) tables.push_back(saturation_table(results));
  for (const Table& table : tables) text.append("\n").append(lay_out(table));
  const auto cut_short = [](const CaseResult& result) {
    return busiest_groups(result).size() < result.groups.size();
  };
  if (!results.axis && any_case(results, cut_short))
    text += fmt::format("\nThese are the {} busiest of each kind. The CSV and the JSON have all.\n",
                        most_of_a_kind);
  if (results.checks != 0) text += fmt::format("\n{}\n", verdict_of(results));
  return text;
}

}  // namespace weft::cli
