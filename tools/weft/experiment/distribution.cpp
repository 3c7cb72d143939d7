#include "experiment/distribution.hpp"

#include "experiment/quantities.hpp"

#include <algorithm>

namespace weft::cli {
namespace {

constexpr std::size_t max_samples = 10'000;

const std::vector<Fields>& distribution_forms() {
  static const std::vector<Fields> forms{
      {{"exponential", Type::milliseconds, ""}},
      {{"uniform", Type::any, ""}},
      {{"lognormal", Type::milliseconds, ""}, {"p99", Type::milliseconds, "", required_field}},
      {{"samples", Type::any, ""}}};
  return forms;
}

Distribution read_exponential(const Source& source) {
  const Duration mean = read_span(source);
  return {mean, [mean](Random& random) { return Milliseconds(mean).count() * random.exponential(); }};
}

Distribution read_uniform(const Source& source) {
  if (read::list(source).size() != 2 || read_time(source.items[0]) > read_time(source.items[1]))
    read::wrong(source, "the least and the greatest time, such as [1, 5]");
  const Duration least = read_time(source.items[0]);
  const Duration width = read_time(source.items[1]) - least;
  return {least + (width / 2), [least, width](Random& random) {
            return Milliseconds(least).count() + (Milliseconds(width).count() * random.uniform());
          }};
}

Distribution read_lognormal(const Source& source, const Source& p99) {
  // The 99th percentile of a normal distribution is this many standard deviations above its median.
  constexpr double deviations = 2.3263478740408408;
  const Duration median = read_span(source);
  if (read_time(p99) < median) read::wrong(p99, "no less than the median, which 'lognormal' gives");
  const double sigma = portable_log(Milliseconds(read_time(p99)) / median) / deviations;
  return {median, [median, sigma](Random& random) {
            return Milliseconds(median).count() * portable_exp(sigma * random.normal());
          }};
}

Distribution read_samples(const Source& source) {
  auto times = std::make_shared<std::vector<Duration>>();
  for (const Source& item : read_items(source, max_samples)) times->push_back(read_time(item));
  std::ranges::sort(*times);
  return {(*times)[times->size() / 2],
          [times](Random& random) { return Milliseconds((*times)[random.below(times->size())]).count(); }};
}

}  // namespace

Duration Distribution::draw(Random& random) const {
  if (!sample) return typical;
  return std::chrono::round<Duration>(std::min(Milliseconds(sample(random)), Milliseconds(longest_time)));
}

bool names_a_distribution(const Source& source) {
  return std::ranges::any_of(distribution_forms(),
                             [&](const Fields& form) { return source.find(form[0].name) != nullptr; });
}

Distribution read_distribution(const Source& source) {
  if (source.value.is_number()) return {.typical = read_time(source)};
  const std::size_t form = read_form(source, "a time", R"(5 or {"exponential": 5})", distribution_forms());
  const Source& word = read::field(source, distribution_forms()[form][0].name);
  if (word.key == "exponential") return read_exponential(word);
  if (word.key == "uniform") return read_uniform(word);
  if (word.key == "lognormal") return read_lognormal(word, read::field(source, "p99"));
  return read_samples(word);
}

}  // namespace weft::cli
