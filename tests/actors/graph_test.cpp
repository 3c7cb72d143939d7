#include "actors/settle/graph.hpp"

#include "actors/settle/root_queue.hpp"

#include <doctest/doctest.h>

#include <random>
#include <vector>

namespace weft::detail {
namespace {

TEST_CASE("liveness stays exact as edges and roots change, cycles included (R11)") {
  constexpr std::uint32_t size = 12;
  std::size_t live = 0;
  std::size_t dormant = 0;
  for (unsigned seed = 1; seed <= 20; ++seed) {
    CAPTURE(seed);
    std::mt19937 random(seed);
    const auto any_node = [&] { return NodeId{static_cast<std::uint32_t>(random() % size)}; };
    Graph graph;

    for (int step = 0; step < 1000; ++step) {
      const NodeId node = any_node();
      if (const auto kind = random() % 10; kind < 3) {
        graph.set_root(node, random() % 8 == 0);
      } else if (kind == 3) {
        graph.remove(node);
      } else {
        std::vector<NodeId> writers(random() % 4);
        for (NodeId& writer : writers) writer = any_node();
        std::erase(writers, node);
        graph.set_inputs(node, writers);
        if (kind == 4 && !writers.empty()) graph.add_input(node, writers.front());
      }
      if (random() % 3 != 0) continue;
      graph.withdraw();
      // This derives liveness anew from the roots, and compares.
      REQUIRE_NOTHROW(graph.check_invariants());
      ++(graph.live(node) ? live : dormant);
    }
  }
  CHECK(live > 500);
  CHECK(dormant > 500);
}

TEST_CASE("a root that arrives behind the sweep waits for the next round (R10)") {
  RootQueue queue;
  const auto turn = [](std::uint64_t registered) { return RootQueue::Turn{registered, NodeId{}}; };
  queue.push(turn(5));
  queue.push(turn(2));
  queue.begin_round();
  const RootQueue::Turn first = queue.pop();
  CHECK(first.registered == 2);
  queue.sweep_to(first);
  for (const std::uint64_t registered : {1U, 2U, 3U}) queue.push(turn(registered));
  CHECK(queue.pop().registered == 3);
  CHECK(queue.pop().registered == 5);
  CHECK_FALSE(queue.has_ahead());
  queue.begin_round();
  CHECK(queue.pop().registered == 1);
  CHECK(queue.pop().registered == 2);
}

}  // namespace
}  // namespace weft::detail
