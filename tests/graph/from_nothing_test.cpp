// Whatever a random graph has been through, each read gives what a new runtime works out from the same
// inputs. The graphs have cycles, children that capture values and tasks. Edits read through their own
// writes.

#include "tests/runtime/rig.hpp"

#include "tests/runtime/random_graph.hpp"

#include <array>

namespace weft::test {
namespace {

constexpr int inputs = 3;
constexpr int computations = 6;
using Inputs = std::array<int, inputs>;

std::string input_name(int i) { return "in" + std::to_string(i); }
std::string node_name(int i) { return "n" + std::to_string(i); }

/// One computation: it reads `first`, and then one of two others by what it got.
struct Sketch {
  std::string first, even, odd;
  bool needs_value, by_child, async;
  int form;
};

int combine(const Sketch& sketch, Tx& tx, int first) {
  const std::string& name = first % 2 == 0 ? sketch.even : sketch.odd;
  const int second = sketch.needs_value ? tx.get(Cell<int>(name)) : number(tx, name);
  if (sketch.form == 0 && first + second == 5) throw std::runtime_error("five");
  return sketch.form < 3 ? std::max(first, second) : std::min(first + second + sketch.form - 3, 4);
}

class Sketches {
 public:
  explicit Sketches(Dice& dice) {
    const bool any_async = dice.one_in(4);
    const int acyclic = dice.below(computations);
    for (int i = 0; i < computations; ++i) {
      const auto pick = [&] {
        const int other = dice.below(i < acyclic ? i + 1 : computations);
        if (other != i && !dice.one_in(3)) return node_name(other);
        return dice.one_in(6) ? std::string("task") : input_name(dice.below(inputs));
      };
      // A child that reads its parent's cycle would be a member of it, which only the parent's run can make
      // it.
      all_.push_back({pick(), pick(), pick(), dice.one_in(4), i < acyclic && dice.one_in(3),
                      any_async && dice.one_in(3), dice.below(5)});
    }
  }

  void install(Rig& rig, const Inputs& values, Duration delay) const {
    for (int i = 0; i < inputs; ++i) rig.set(input_name(i), values.at(i));
    rig.keep("task", rig.runtime().task("task", [&rig, delay](Tx& tx, const TaskRun<>& run) {
      rig.simulation().after(delay, [run, value = number(tx, "in0")] { run.resolve(Json(value)); });
    }));
    for (int i = 0; i < computations; ++i) {
      const Formula body = [sketch = all_[i], child = node_name(i) + ".child"](Tx& tx) -> Json {
        const int first = number(tx, sketch.first);
        if (!sketch.by_child) return combine(sketch, tx, first);
        add_computation(tx, child, [sketch, first](Tx& inner) { return combine(sketch, inner, first); });
        return tx.get(child);
      };
      if (all_[i].async) {
        rig.keep(node_name(i),
                 rig.runtime().compute(node_name(i), [body](Tx& tx) -> Async<Json> { co_return body(tx); }));
      } else {
        rig.compute(node_name(i), body);
      }
    }
  }

  /// What each computation gives in a new runtime, which reads them in one fixed order.
  const std::vector<Json>& expected(const Inputs& values) {
    std::vector<Json>& found = expected_[values];
    if (!found.empty()) return found;
    Rig fresh(std::make_shared<Simulation>());
    install(fresh, values, {});
    fresh.edit([&](Tx& tx) {
      found.clear();
      for (int i = 0; i < computations; ++i) found.push_back(outcome(tx, i));
    });
    fresh.advance(1ms);
    REQUIRE(found.size() == computations);
    return found;
  }

  static Json outcome(Tx& tx, int node) {
    try {
      return tx.get(node_name(node));
    } catch (const Error& error) {
      return std::string(to_string(error.code()));
    }
  }

 private:
  std::vector<Sketch> all_;
  std::map<Inputs, std::vector<Json>> expected_;
};

/// An edit writes and reads by turns, and may then throw. The task's input stays as it is.
void try_an_edit(Rig& rig, Sketches& sketches, Dice& dice, Inputs& values) {
  std::vector<std::pair<Inputs, int>> steps;
  Inputs next = values;
  for (int count = 1 + dice.below(3); count > 0; --count) {
    if (!dice.one_in(4)) next.at(1 + dice.below(inputs - 1)) = dice.below(4);
    steps.emplace_back(next, dice.below(computations));
  }
  const bool throws = dice.one_in(3);
  std::vector<Json> got;
  const Future<> done = rig.edit([&](Tx& tx) {
    got.clear();
    for (const auto& [written, node] : steps) {
      for (int i = 1; i < inputs; ++i) {
        if (number(tx, input_name(i)) != written.at(i)) tx.set(input_name(i), written.at(i));
      }
      got.push_back(Sketches::outcome(tx, node));
    }
    if (throws) throw std::runtime_error("no");
  });
  rig.advance(200ms);
  REQUIRE(code_of(done) == (throws ? "thrown" : "none"));
  rig.errors();
  for (std::size_t i = 0; i < steps.size(); ++i) {
    // Only the trial may have needed the task.
    if (got[i] == "would_deadlock") continue;
    INFO("read ", i, " of ", node_name(steps[i].second));
    REQUIRE(got[i] == sketches.expected(steps[i].first)[steps[i].second]);
  }
  if (!throws) values = next;
}

void compare_with_nothing(std::uint64_t seed) {
  Dice dice(seed);
  Sketches sketches(dice);
  Inputs values{};
  Rig rig(checked_simulation(seed));
  sketches.install(rig, values, 50ms);
  std::map<int, Json> shown;
  for (int step = 0; step < 12; ++step) {
    INFO("step ", step);
    if (const int node = dice.below(computations * 3); node < computations && !shown.contains(node)) {
      shown[node] = {};
      rig.effect("view" + node_name(node),
                 [&shown, node](Tx& tx) { shown[node] = Sketches::outcome(tx, node); });
    }
    const int input = dice.below(inputs);
    rig.set(input_name(input), values.at(input) = dice.below(4));
    try_an_edit(rig, sketches, dice, values);
    for (const auto& [node, value] : shown) REQUIRE(value == sketches.expected(values)[node]);
    REQUIRE(rig.unsettled() == "");
  }
}

TEST_CASE("a random graph with cycles, children and tasks gives what a new runtime gives") {
  for_each_seed(compare_with_nothing);
}

}  // namespace
}  // namespace weft::test
