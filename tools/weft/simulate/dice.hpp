#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

namespace weft::cli {

/// The standard distributions differ between libraries, and the order of a call's arguments between
/// compilers, so each draw is plain arithmetic and has a statement or a braced list to itself.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  std::size_t below(std::size_t bound) { return engine_() % bound; }
  bool percent(std::size_t chance) { return below(100) < chance; }
  template <class T = std::string>
  T pick(const std::vector<T>& choices) {
    return choices[below(choices.size())];
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace weft::cli
