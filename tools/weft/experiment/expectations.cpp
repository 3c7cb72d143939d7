#include "experiment/expectations.hpp"

#include "experiment/results.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

namespace weft::cli {
namespace {

constexpr std::size_t max_claims = 1000;
constexpr std::string_view saturation_figure = "saturation";

Fields claim_fields(const Grid& grid) {
  std::vector<std::string> figures = figure_names();
  figures.emplace_back(saturation_figure);
  std::set<std::string> variants;
  for (const Series& series : grid.series) variants.insert(series.cases[0].variant);
  return {{"figure", Type::choice, "", required_field, std::move(figures)},
          {"variant", Type::choice, "", !required_field, {variants.begin(), variants.end()}},
          {"of", Type::text, ""},
          {"at", Type::any, ""},
          {"min", Type::any, ""},
          {"max", Type::any, ""},
          {"note", Type::any, ""}};
}

FigureClaim read_claim(const Source& source, const Fields& fields, const Grid& grid) {
  read::check_fields(source, "an expectation", {&fields});
  const auto bound = [](const Source& number) { return read_number(number, -1e18, 1e18); };
  FigureClaim made{.line = source.line,
                   .figure = read::text(read::field(source, "figure")),
                   .group = read::optional_field(source, "of", read::text).value_or("all"),
                   .variant = read::optional_field(source, "variant", read::text),
                   .min = read::optional_field(source, "min", bound),
                   .max = read::optional_field(source, "max", bound)};
  if (const Source* at = source.find("at")) made.point = read_point(*at, grid);
  if (!made.min && !made.max) throw BadFile(source.line, "an expectation needs 'min' or 'max'");
  if (made.max && made.min > made.max) throw BadFile(source.line, "'min' is greater than 'max'");
  if (made.figure != saturation_figure) return made;
  if (!grid.axis || !grid.axis->numeric())
    throw BadFile(source.line, "a saturation point needs a sweep over numbers, such as of 'load'");
  if (made.group != "all" || made.point.contains(grid.axis->setting)) {
    throw BadFile(source.line,
                  fmt::format("a saturation point is a value of {} for all the work, so it takes "
                              "no 'of', and no such value in 'at'",
                              quote(grid.axis->setting)));
  }
  return made;
}

/// What a claim is compared with. The true value lies from `least` to `most`.
struct Finding {
  double least = -std::numeric_limits<double>::infinity();
  double most = std::numeric_limits<double>::infinity();
  std::string words;
};

Finding find_figure(const FigureClaim& claim, const CaseResult& result) {
  std::vector<std::string> labels;
  for (const auto& [group, figures] : result.groups) {
    labels.push_back(label_of(group));
    if (labels.back() != claim.group) continue;
    const Spread* spread = figures.find(claim.figure);
    if (spread == nullptr) return {.words = "no work gave that figure"};
    return {spread->mean(), spread->mean(), fmt::format("it is {:.6g}", spread->mean())};
  }
  return {.words = "there is no such work" + suggestion(claim.group, labels)};
}

Finding find_saturation(const Saturation& saturation, const Axis& axis) {
  Finding found{.words = "it " + describe(saturation, axis.setting)};
  found.least = saturation.keeps_up.value_or(found.least);
  found.most = saturation.gives_out.value_or(found.most);
  return found;
}

void judge(const FigureClaim& claim, const std::string& subject, const Finding& found, Results& results) {
  ++results.checks;
  if (found.least >= claim.min.value_or(found.least) && found.most <= claim.max.value_or(found.most)) return;
  std::vector<std::string> bounds;
  if (claim.min) bounds.push_back(fmt::format("at least {}", *claim.min));
  if (claim.max) bounds.push_back(fmt::format("at most {}", *claim.max));
  results.failures.push_back(
      {claim.line, fmt::format("{}: expected {} of {} to be {}, but {}", subject, claim.figure, claim.group,
                               join(bounds, " and "), found.words)});
}

}  // namespace

std::vector<FigureClaim> read_claims(const Source& source, const Grid& grid) {
  const Fields fields = claim_fields(grid);
  std::vector<FigureClaim> claims;
  for (const Source& item : read_items(source, max_claims)) claims.push_back(read_claim(item, fields, grid));
  return claims;
}

void check_claims(const std::vector<FigureClaim>& claims, Results& results) {
  for (const FigureClaim& claim : claims) {
    for (const SeriesResult& series : results.series) {
      for (const CaseResult& result : series.cases) {
        if (claim.variant.value_or(result.variant) != result.variant || !lies_at(result.point, claim.point))
          continue;
        if (claim.figure == saturation_figure) {
          judge(claim, quote(series.name), find_saturation(*series.saturation, *results.axis), results);
          break;
        }
        judge(claim, show_case(result.variant, result.point), find_figure(claim, result), results);
      }
    }
  }
}

}  // namespace weft::cli
