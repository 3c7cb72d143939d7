#include "experiment/ramp.hpp"

#include <algorithm>
#include <cmath>

namespace weft::cli {

Ramp::Ramp(const Source& source) {
  constexpr std::size_t max_points = 10'000;
  for (const Source& item : read_items(source, max_points)) {
    if (!item.value.is_array() || item.items.size() != 2)
      read::wrong(item, "a point of a ramp: a time and a factor, such as [5000, 2]");
    Point point{.time = read_time(item.items[0]), .factor = read_number(item.items[1], 0, 1e9)};
    Point& last = points_.back();
    if (&item == source.items.data()) last.factor = point.factor;
    const Seconds length = point.time - last.time;
    if (length < Seconds{}) throw BadFile(item.line, "the points of a 'ramp' must be in order of time");
    // Two points at one time make a step.
    if (length > Seconds{}) last.slope = (point.factor - last.factor) / length.count();
    point.flow_time = last.flow_time + (length * (last.factor + point.factor) / 2);
    points_.push_back(point);
  }
}

const Ramp::Point& Ramp::point_before(Seconds time, Seconds Point::* clock) const {
  return *std::prev(std::ranges::upper_bound(points_, time, {}, clock));
}

Seconds Ramp::flow_time(Seconds time) const {
  const Point& point = point_before(time, &Point::time);
  const Seconds since = time - point.time;
  return point.flow_time + (since * (point.factor + (point.slope * since.count() / 2)));
}

Seconds Ramp::real_time(Seconds flow_time) const {
  const Point& point = point_before(flow_time, &Point::flow_time);
  const Seconds since = flow_time - point.flow_time;
  if (since == Seconds{}) return point.time;
  // This solves the quadratic of `flow_time`, in the form that also holds for a slope of 0.
  const double square = (point.factor * point.factor) + (2 * point.slope * since.count());
  return point.time + (2 * since / (point.factor + std::sqrt(std::max(square, 0.0))));
}

}  // namespace weft::cli
