#include "experiment/series.hpp"

#include "experiment/calls.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

constexpr std::size_t max_variants = 64;
constexpr std::size_t max_swept_values = 100;
constexpr std::size_t max_cases = 2000;

bool holds_only_numbers(const Source& list) {
  return std::ranges::all_of(list.items, [](const Source& item) { return item.value.is_number(); });
}

/// Gives the sweep's lists, with the axis last, and with each value under the name of its setting.
std::vector<Source> read_sweep(const Source& sweep) {
  Fields lists = setting_fields();
  for (Field& list : lists) list.type = Type::any;
  read::check_fields(sweep, "a sweep", {&lists});
  refuse_rival_settings(sweep);
  if (sweep.items.empty()) read::wrong(sweep, R"(lists of values by setting, such as {"load": [1, 2, 4]})");

  std::vector<Source> swept = sweep.items;
  for (Source& list : swept) {
    std::set<Json> seen;
    for (const Source& value : read_items(list, max_swept_values)) {
      if (!seen.insert(value.json()).second)
        throw BadFile(value.line, fmt::format("the sweep has {} {} twice", list.key, show(value.json())));
    }
    for (Source& value : list.items) value.key = list.key;
    if (holds_only_numbers(list))
      std::ranges::sort(list.items, {}, [](const Source& item) { return item.value.get<double>(); });
  }
  auto axis = std::ranges::find(swept, "load", &Source::key);
  if (axis == swept.end()) axis = std::ranges::find_if(swept, holds_only_numbers);
  if (axis == swept.end()) axis = swept.begin();
  std::rotate(axis, axis + 1, swept.end());
  return swept;
}

class GridReader {
 public:
  GridReader(const std::vector<Flow>& flows, Reading& reading) : flows_(flows), reading_(reading) {}

  Grid read(const Source& root) && {
    Case base;
    base.variant = "default";
    read_settings(root, flows_, reading_, base.settings);
    line_ = read::field(root, "duration").line;
    if (const Source* sweep = root.find("sweep")) {
      swept_ = read_sweep(*sweep);
      line_ = sweep->line;
      made_.axis = {.setting = swept_.back().key};
      for (const Source& value : swept_.back().items) made_.axis->values.push_back(value.json());
    }
    if (const Source* variants = root.find("variants")) {
      for (const Source& variant : read_items(*variants, max_variants)) add_variant(variant, base);
    } else {
      cross(base, {}, 0);
    }
    return std::move(made_);
  }

 private:
  void add_variant(const Source& source, Case made) {
    static const Fields own{{"name", Type::text, "", required_field}, {"note", Type::any, ""}};
    read::check_fields(source, "a variant", {&own, &setting_fields()});
    const std::string name = read::text(read::field(source, "name"));
    if (!names_.insert(name).second)
      throw BadFile(source.line, "there is already a variant named " + quote(name));
    for (const Source& member : source.items) {
      for (const Source& list : swept_) {
        if (!replace_each_other(member.key, list.key)) continue;
        throw BadFile(member.line, fmt::format("the sweep of {} would replace this variant's {}",
                                               quote(list.key), quote(member.key)));
      }
    }
    if (swept_.empty()) line_ = source.line;
    made.variant = name;
    read_settings(source, flows_, reading_, made.settings);
    cross(made, {name}, 0);
  }

  /// Adds a case for each choice of values from the swept settings that are left. `words` name the series.
  void cross(const Case& partial, const std::vector<std::string>& words, std::size_t depth) {
    if (depth + 1 == std::max<std::size_t>(swept_.size(), 1))
      made_.series.push_back({.name = words.empty() ? partial.variant : join(words)});
    if (depth == swept_.size()) {
      check(partial);
      made_.series.back().cases.push_back(partial);
      return;
    }
    for (const Source& value : swept_[depth].items) {
      Case next = partial;
      read_setting(value, flows_, reading_, next.settings);
      next.point[value.key] = value.json();
      std::vector<std::string> longer = words;
      longer.push_back(show_point({{value.key, value.json()}}));
      cross(next, longer, depth + 1);
    }
  }

  void check(const Case& made) {
    if (++cases_ > max_cases)
      throw BadFile(line_, fmt::format("the variants and the sweep make more than {} cases", max_cases));
    const Settings& settings = made.settings;
    const std::string name = show_case(made.variant, made.point);
    const auto check_runtime = [&](std::optional<std::uint64_t> on, int line) {
      if (on <= settings.runtimes) return;
      throw BadFile(line, fmt::format("'on' is {}, but the variant {} has {}", *on, name,
                                      counted(settings.runtimes, "runtime")));
    };
    for (const Fault& fault : settings.faults) check_runtime(fault.on, fault.line);
    double calls = 0;
    for (const Flow& flow : flows_) {
      check_runtime(flow.on, flow.line);
      calls += expected_calls(flow, settings.load, reading_.length) *
               static_cast<double>(flow.on ? 1 : settings.runtimes);
    }
    if (calls > static_cast<double>(max_work)) {
      throw BadFile(line_,
                    fmt::format("the variant {} has about {:.3g} arrivals for each seed, and the limit is {}",
                                name, calls, max_work));
    }
  }

  const std::vector<Flow>& flows_;
  Reading& reading_;
  std::vector<Source> swept_;
  std::set<std::string> names_;
  std::size_t cases_ = 0;
  /// The line that is blamed for too much work.
  int line_ = 0;
  Grid made_;
};

}  // namespace

bool Axis::numeric() const { return std::ranges::all_of(values, &Json::is_number); }

Grid read_grid(const Source& root, const std::vector<Flow>& flows, Reading& reading) {
  return GridReader(flows, reading).read(root);
}

Json read_point(const Source& source, const Grid& grid) {
  for (const Source& member : read::members(source)) {
    const Json wanted{{member.key, member.json()}};
    const auto has_it = [&](const Series& series) {
      return std::ranges::any_of(series.cases, [&](const Case& one) { return lies_at(one.point, wanted); });
    };
    if (std::ranges::none_of(grid.series, has_it))
      throw BadFile(member.line, "the sweep has no point with " + show_point(wanted));
  }
  return source.json();
}

bool lies_at(const Json& point, const Json& wanted) {
  for (const auto& [setting, value] : wanted.items()) {
    if (!point.contains(setting) || point[setting] != value) return false;
  }
  return true;
}

std::string show_setting(const Json& value, std::size_t most_bytes) {
  if (value.is_number()) return fmt::format("{:.6g}", value.get<double>());
  const bool short_text = value.is_string() && value.get_ref<const std::string&>().size() <= most_bytes;
  return short_text ? value.get<std::string>() : show(value, most_bytes);
}

std::string show_point(const Json& point) {
  std::vector<std::string> words;
  for (const auto& [setting, value] : point.items()) words.push_back(setting + ' ' + show_setting(value));
  return join(words);
}

std::string show_case(const std::string& variant, const Json& point) {
  return point.empty() ? quote(variant) : fmt::format("{} at {}", quote(variant), show_point(point));
}

}  // namespace weft::cli
