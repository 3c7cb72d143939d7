// Runtimes that race in a simulation still leave one history (H1-H10).

#include "tests/patterns/workshop.hpp"
#include "tests/runtime/rig.hpp"

#include <weft/signals.hpp>

#include <algorithm>
#include <set>

namespace weft::test {
namespace {

constexpr Duration round_trip = 40ms;

/// A fixture whose store is `round_trip` away.
struct Distant : Rig {
  Distant()
      : Rig(std::make_shared<Simulation>(SimulationOptions{
            .check_invariants = true, .latency = [](const std::string&) { return round_trip; }})) {}
};

void add_one(Tx& tx) { tx.set("count", number(tx, "count") + 1); }

TEST_CASE_FIXTURE(Simulated, "a shared List shows only whole states while two runtimes add to it") {
  const signals::List<std::string> ours(runtime(), {"bread"}, {.address = "shopping"});
  settle();
  Rig other = peer();
  const signals::List<std::string> theirs(other.runtime(), {}, {.address = "shopping"});
  const signals::Effect view(runtime(), [this, ours] {
    const std::vector<std::string> keys = ours.keys();
    const std::vector<std::string> items = ours.get();
    CHECK(std::set(keys.begin(), keys.end()).size() == keys.size());
    CHECK(items.size() == keys.size());
    see("items", items);
  });
  settle();
  CHECK(seen("items") == R"([["bread"]])");

  // Both runtimes take the same next key from the counter.
  hold();
  edit([ours](Tx&) {
    ours.add("tea");
    ours.add("jam");
  });
  other.edit([theirs](Tx&) { theirs.splice(0, 0, {"milk"}); });
  CHECK(seen("items") == R"([["bread","tea","jam"]])");

  release();
  advance(5s);
  CHECK(seen("items") == R"([["milk","bread","tea","jam"]])");
  CHECK(theirs.get() == ours.get());
}

TEST_CASE_FIXTURE(Distant, "an edit gets its turn while a peer keeps winning, and neither loses any") {
  Rig busy = peer();
  std::vector<Future<>> edits;
  const auto keep_busy = [&](Duration length) {
    for (const Duration end = simulation().now() + length; simulation().now() < end;) {
      edits.push_back(busy.edit(add_one));
      advance(round_trip / 2);
    }
  };
  CHECK(pull("count") == "absent");
  keep_busy(1s);

  // The peer always has a commit on its way, so our copy is out of date whenever we read it.
  const Future<> ours = edit(add_one);
  // Longer than the 30 s after which a commit that only ever conflicts is given up.
  keep_busy(35s);
  CHECK(code_of(ours) == "none");

  advance(1min);
  CHECK(std::ranges::all_of(edits, [](const Future<>& made) { return code_of(made) == "none"; }));
  CHECK(stored("count") == std::to_string(edits.size() + 1));
}

TEST_CASE_FIXTURE(Distant, "synced shows a peer's confirmed write that was still on its way here") {
  Rig writer = peer();
  CHECK(pull("count") == "absent");
  const Future<> written = writer.set("count", 1);

  SUBCASE("once the store has it") {
    advance(round_trip / 2);
    REQUIRE(stored("count") == "1");
    REQUIRE(held("count") == "absent");
  }
  SUBCASE("once the peer knows that") { written.get(); }
  SUBCASE("and waits for news that is held up") {
    hold_incoming();
    written.get();
    REQUIRE(held("count") == "absent");
    simulation().after(1s, [this] { simulation().release(runtime()); });
  }
  runtime().synced().get();
  CHECK(held("count") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a piece that a transition forgets loses its stored events") {
  Workshop shop(*this);
  const Pattern ticker = pattern(R"(
    'state': {'ticks': 0},
    'nodes': {'tick': {'handler': 'bump', 'input': {'to': {'$': 'state/ticks', 'asCell': true}}}},
    'result': {'ticks': {'$': 'state/ticks'}})");
  for (const char* piece : {"doomed", "spared"}) {
    shop.start(piece, ticker);
    shop.stop(piece);
    edit([piece](Tx& tx) {
      tx.send(Pieces::node(piece, "tick"));
      tx.send(Pieces::node(piece, "tick"), nullptr, {.after = 1h});
    });
  }
  const auto waiting = [this](const char* piece) {
    return simulation().stored_events(Pieces::node(piece, "tick")).size();
  };
  REQUIRE(waiting("doomed") == 2);

  const Transition removal = runtime().transition("removal", [](Tx& tx) { Pieces::forget(tx, "doomed"); });
  CHECK(removal.get().state == TransitionState::published);
  CHECK(stored("doomed") == "absent");
  CHECK(waiting("doomed") == 0);
  CHECK(waiting("spared") == 2);
}

}  // namespace
}  // namespace weft::test
