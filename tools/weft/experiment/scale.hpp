#pragma once

#include <string>
#include <vector>

namespace weft::cli {

/// Places values along one side of a chart.
class Scale {
 public:
  struct Tick {
    double value;
    std::string text;
  };

  /// A scale for values that are 0 or more. If they differ by a large factor, it is logarithmic, so that the
  /// small ones can still be told apart. Otherwise it is linear, from 0.
  static Scale fitting(const std::vector<double>& values);
  /// A linear scale from 0 to `most` or a little beyond.
  static Scale from_zero(double most);
  /// A scale from the first tick to the last.
  static Scale through(std::vector<Tick> ticks, bool logarithmic);

  /// Where a value lies, from 0 at the start of the scale to 1 at its end. One beyond an end lies at that
  /// end.
  [[nodiscard]] double share(double value) const;
  [[nodiscard]] const std::vector<Tick>& ticks() const { return ticks_; }
  /// The caption, with a note if the scale is logarithmic.
  [[nodiscard]] std::string noted(const std::string& caption) const;

 private:
  std::vector<Tick> ticks_;
  bool logarithmic_ = false;
};

}  // namespace weft::cli
