#pragma once

#include "experiment/quantities.hpp"

namespace weft::cli {

/// A factor on a flow's rate that changes with time. It moves in a straight line from each of its points to
/// the next, and is level before the first and after the last.
///
/// A flow is drawn at its plain rate, on a clock that runs as much faster as the factor says.
class Ramp {
 public:
  /// A factor that is always 1.
  Ramp() = default;
  /// Takes a list of [milliseconds, factor]. Throws `BadFile`.
  explicit Ramp(const Source& source);

  /// What the flow's clock shows at that time.
  [[nodiscard]] Seconds flow_time(Seconds time) const;
  /// When the flow's clock shows that, which it must do at some time.
  [[nodiscard]] Seconds real_time(Seconds flow_time) const;

 private:
  struct Point {
    Seconds time{};
    double factor = 1;
    Seconds flow_time{};
    /// The change of the factor in each second from here on.
    double slope = 0;
  };

  /// The last point at which that clock shows no more than `time`.
  [[nodiscard]] const Point& point_before(Seconds time, Seconds Point::* clock) const;

  std::vector<Point> points_ = std::vector<Point>(1, Point{{}, 1, {}, 0});
};

}  // namespace weft::cli
