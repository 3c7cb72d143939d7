// Graphs big enough that recursion would overflow the stack, and that quadratic work would not finish.

#include <weft/simulation.hpp>
#include <weft/weft.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <string>
#include <utility>

namespace weft {
namespace {

Cell<int> cell(int index) { return Cell<int>("c" + std::to_string(index)); }

/// Counts runs without keeping their names.
class BigGraph {
 protected:
  void compute(const Address& output, std::function<int(Tx&)> body, ComputeOptions options = {}) {
    scope_.add(runtime_.compute(output, std::move(body), std::move(options)));
  }
  /// Each of c1 to c`length` is one more than the one before it.
  void chain(int length, const ComputeOptions& options = {}) {
    for (int i = 1; i <= length; ++i) {
      compute(cell(i), [input = cell(i - 1)](Tx& tx) { return tx.get(input) + 1; }, options);
    }
  }
  Handle effect(std::function<void(Tx&)> body) { return runtime_.effect("view", std::move(body)); }
  Handle watch(const Cell<int>& input) {
    return effect([this, input](Tx& tx) { seen_ = tx.get(input); });
  }
  /// Settles, and returns the number of runs since it was last called.
  int runs() {
    REQUIRE(simulation_.settle(1'000'000'000));
    return std::exchange(runs_, 0);
  }
  int live() {
    const auto nodes = runtime_.nodes().get();
    return static_cast<int>(std::ranges::count_if(nodes, &NodeInfo::live));
  }
  void restart() {
    runtime_ = simulation_.start(options());
    scope_.cancel();
  }
  void remove_all() { scope_.cancel(); }
  Runtime& runtime() { return runtime_; }
  [[nodiscard]] int seen() const { return seen_; }

  void run_chain(int length) {
    runtime_.set(cell(0), 0);
    chain(length);
    const Handle view = watch(cell(length));
    CHECK(runs() == length + 1);
    CHECK(seen() == length);
    runtime_.set(cell(0), 1);
    CHECK(runs() == length + 1);
    CHECK(seen() == length + 1);
    view.cancel();
    runtime_.set(cell(0), 2);
    CHECK(runs() == 0);
    CHECK(live() == 0);
    CHECK(runtime_.get(cell(length)) == length + 2);
    CHECK(runs() == length);
  }

 private:
  Options options() {
    return {.on_error = [](const Error& error) { FAIL_CHECK(std::string(error.what())); },
            .on_non_settling = [](const auto& nodes) { FAIL_CHECK(nodes.size(), " nodes do not settle"); },
            .on_trace =
                [this](const Trace& trace) {
                  const auto* run = std::get_if<RunTrace>(&trace);
                  if (run != nullptr && run->kind != NodeKind::edit) ++runs_;
                }};
  }

  int runs_ = 0;
  int seen_ = 0;
  Simulation simulation_;
  Scope scope_;
  Runtime runtime_ = simulation_.start(options());
};

TEST_CASE_FIXTURE(BigGraph, "a chain of 20,000 runs, changes, sleeps and is removed") {
  run_chain(20'000);
  remove_all();
  CHECK(runtime().nodes().get().empty());
}

TEST_CASE_FIXTURE(BigGraph, "a chain of 1,000,000 runs, changes, sleeps and ends with its runtime") {
  run_chain(1'000'000);
}

TEST_CASE_FIXTURE(BigGraph, "a cycle of 20,000 runs, changes, sleeps and is removed") {
  constexpr int length = 20'000;
  // The members take turns in order of address, so with names of one length a value goes round in one turn.
  const auto member = [](int i) { return cell(100'000 + i % length); };
  for (int i = 0; i < length; ++i) {
    compute(member(i), [i, input = member(i + length - 1)](Tx& tx) {
      const int before = tx.find(input).value_or(0);
      return i == 0 ? std::max(before, tx.get(Cell<int>("s"))) : before;
    });
  }
  runtime().set("s", 1);
  const Handle view = watch(member(length - 1));
  CHECK(runs() == length + 1);
  runtime().set("s", 2);
  CHECK(runs() == length + 1);
  CHECK(seen() == 2);
  CHECK(live() == length + 1);
  view.cancel();
  runtime().set("s", 3);
  CHECK(runs() == 0);
  CHECK(live() == 0);
  remove_all();
  CHECK(runtime().nodes().get().empty());
}

TEST_CASE_FIXTURE(BigGraph, "a chain whose links all read the changed cell first runs each once") {
  constexpr int length = 20'000;
  for (int i = 1; i <= length; ++i) {
    compute(cell(i), [input = cell(i - 1)](Tx& tx) {
      const int step = tx.get(Cell<int>("s"));
      return step + tx.find(input).value_or(0);
    });
  }
  runtime().set("s", 1);
  const Handle view = watch(cell(length));
  CHECK(runs() == length + 1);
  runtime().set("s", 2);
  CHECK(runs() == length + 1);
  CHECK(seen() == 2 * length);
}

TEST_CASE_FIXTURE(BigGraph, "bodies that catch everything commit nothing when they are nested too deep") {
  constexpr int length = 2'000;
  runtime().set(cell(0), 0);
  for (int i = 1; i <= length; ++i) {
    compute(cell(i), [input = cell(i - 1)](Tx& tx) {
      try {
        return tx.get(input) + 1;
      } catch (...) {
        return -1;
      }
    });
  }
  const Handle view = watch(cell(length));
  CHECK(runs() == length + 1);
  CHECK(seen() == length);
}

TEST_CASE_FIXTURE(BigGraph, "a chain of 20,000 resumes without a run") {
  constexpr int length = 20'000;
  runtime().set(cell(0), 0);
  chain(length, {.fingerprint = "1"});
  CHECK(runtime().get(cell(length)) == length);
  CHECK(runs() == length);
  restart();
  chain(length, {.fingerprint = "1"});
  CHECK(runtime().get(cell(length)) == length);
  CHECK(runs() == 0);
}

TEST_CASE_FIXTURE(BigGraph, "a hub with 100,000 readers runs once, and so does each of them") {
  constexpr int readers = 100'000;
  runtime().set(cell(0), 0);
  chain(1);
  Scope views;
  for (int i = 0; i < readers; ++i) views.add(watch(cell(1)));
  CHECK(runs() == readers + 1);
  runtime().set(cell(0), 1);
  CHECK(runs() == readers + 1);
  const Handle last = watch(cell(1));
  views.cancel();
  runtime().set(cell(0), 2);
  CHECK(runs() == 2);
  CHECK(live() == 2);
}

TEST_CASE_FIXTURE(BigGraph, "one effect reads 100,000 computations, and a change runs one of them") {
  constexpr int inputs = 100'000;
  runtime().set("list", std::vector<int>(inputs));
  for (int i = 0; i < inputs; ++i) {
    compute(cell(i), [item = Cell<int>("list/" + std::to_string(i))](Tx& tx) { return tx.get(item); });
  }
  const Handle view = effect([](Tx& tx) {
    for (int i = 0; i < inputs; ++i) tx.get(cell(i));
  });
  CHECK(runs() == inputs + 1);
  runtime().set("list/777", 1);
  CHECK(runs() == 2);
}

TEST_CASE_FIXTURE(BigGraph, "each of 50,000 rows added to a live graph runs only itself") {
  runtime().set(cell(0), 0);
  chain(1'000);
  Scope views;
  views.add(watch(cell(1'000)));
  CHECK(runs() == 1'001);
  for (int row = 0; row < 50'000; ++row) {
    const Cell<int> output("row" + std::to_string(row));
    compute(output, [](Tx& tx) { return tx.get(cell(1'000)); });
    views.add(watch(output));
    REQUIRE(runs() == 2);
  }
}

void descend(Tx& tx, int depth) {
  if (depth > 0) tx.effect([depth](Tx& child) { descend(child, depth - 1); });
}

TEST_CASE_FIXTURE(BigGraph, "a tree of owners 5,000 deep is made and removed") {
  const Handle root = effect([](Tx& tx) { descend(tx, 5'000); });
  CHECK(runs() == 5'001);
  root.cancel();
  CHECK(runtime().nodes().get().empty());
}

}  // namespace
}  // namespace weft
