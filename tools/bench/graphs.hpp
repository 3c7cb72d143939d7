#pragma once

// The graph workloads, for a rig of cells or of signals. docs/performance.md defines them.

#include "tools/bench/rig.hpp"

#include <array>
#include <random>
#include <vector>

namespace bench {

template <class Parts>
using NodeOf = decltype(std::declval<Parts&>().plus(std::declval<Parts&>().source(0), 0));

template <class Parts, class Source>
Update writes_to(Parts& rig, const Source& source) {
  return [&rig, source](Int k) { rig.write(source, k); };
}

template <class Parts>
Update chain(Parts& rig) {
  const auto source = rig.source(0);
  rig.watch(rig.line(source, 100), 0);
  return writes_to(rig, source);
}

template <class Parts>
Update broad(Parts& rig) {
  const auto source = rig.source(0);
  for (Int j = 0; j < 1000; ++j) rig.watch(rig.plus(source, j), j);
  return writes_to(rig, source);
}

template <class Parts>
Update diamond(Parts& rig) {
  constexpr Int width = 100;
  const auto source = rig.source(0);
  std::vector<NodeOf<Parts>> arms;
  arms.reserve(width);
  for (Int j = 0; j < width; ++j) arms.push_back(rig.plus(source, j));
  const auto sum = rig.compute([arms](auto& tx) {
    Int total = 0;
    for (const auto& arm : arms) total += tx.get(arm);
    return total;
  });
  rig.watch(sum, 0);
  return writes_to(rig, source);
}

template <class Parts>
Update cutoff(Parts& rig) {
  const auto source = rig.source(0);
  const auto guard = rig.compute([source](auto& tx) { return tx.get(source) >= 0 ? 1 : 0; });
  rig.watch(rig.line(guard, 100), 0);
  return writes_to(rig, source);
}

inline constexpr std::size_t grid_width = 100;
inline constexpr int grid_depth = 10;
inline constexpr Int grid_modulus = 1'000'003;

template <class Parts, class Node>
Node grid_node(Parts& rig, const std::vector<Node>& above, std::size_t j, std::minstd_rand& wiring) {
  const auto draw = [&](std::size_t quarter) {
    return above[(j + 25 * quarter + 1 + wiring() % 24) % grid_width];
  };
  const std::array<Node, 4> inputs{draw(0), draw(1), draw(2), draw(3)};
  return rig.compute([own = above[j], inputs, switches = j % 4 == 0](auto& tx) {
    const Int first = tx.get(own);
    const std::size_t branch = switches && first % 2 == 1 ? 2 : 0;
    const Int second = tx.get(inputs[branch]);
    return (first + 2 * second + 3 * tx.get(inputs[branch + 1])) % grid_modulus;
  });
}

template <class Parts>
Update grid(Parts& rig) {
  std::vector<decltype(rig.source(0))> sources;
  sources.reserve(grid_width);
  for (std::size_t j = 0; j < grid_width; ++j) sources.push_back(rig.source(static_cast<Int>(j)));

  std::minstd_rand wiring;
  std::vector<NodeOf<Parts>> layer(sources.begin(), sources.end());
  for (int depth = 0; depth < grid_depth; ++depth) {
    const auto above = layer;
    for (std::size_t j = 0; j < grid_width; ++j) layer[j] = grid_node(rig, above, j, wiring);
  }
  for (std::size_t j = 0; j < grid_width; ++j) rig.watch(layer[j], static_cast<Int>(j));
  return [&rig, sources](Int k) {
    rig.write(sources[static_cast<std::size_t>(37 * k) % grid_width], (100 + k) % grid_modulus);
  };
}

}  // namespace bench
