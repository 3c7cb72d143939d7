// The actors that keep time: gates, the lanes, and settle's directory of them.

#include "actors/gates/gate_table.hpp"
#include "actors/lane/event_queue.hpp"
#include "actors/settle/lane_directory.hpp"

#include <doctest/doctest.h>

#include <chrono>
#include <vector>

namespace weft::detail {
namespace {

using namespace std::chrono_literals;
using Note = LaneNote::Kind;

LaneNote note(Note kind, Ticket ticket) { return {kind, ticket, Turn{number(ticket)}}; }

TEST_CASE("the wake timer follows a held node's gate, and goes with the node (G1)") {
  using Kind = GateNote::Kind;
  constexpr NodeId node{3};
  GateTable gates;
  gates.answer({{{Kind::policy, node, never, {.debounce = 10s}}, {Kind::invalidated, node, 1s}}}, 1s);
  CHECK(gates.next_wake() == never);
  gates.answer({{{Kind::held, node, 1s}}}, 1s);
  CHECK(gates.next_wake() == 11s);
  gates.answer({{{Kind::policy, node, never, {.debounce = 10s, .max_wait = 4s}}}}, 2s);
  CHECK(gates.next_wake() == 5s);
  CHECK(gates.answer({}, 4999ms).opened.empty());
  SUBCASE("it opens once") {
    CHECK(gates.answer({}, 5s).opened == std::vector{node});
    CHECK(gates.answer({}, 6s).opened.empty());
  }
  SUBCASE("it is removed") { CHECK(gates.answer({{{Kind::removed, node}}}, 4999ms).opened.empty()); }
  CHECK(gates.next_wake() == never);
  gates.check_invariants();
}

TEST_CASE("a retry waits 0, 25, 50 ms and so on up to 1 s, and gives up after 30 s (E5)") {
  constexpr Ticket event{1};
  EventQueue lane(LaneId{}, 10);
  Time now{};
  REQUIRE(lane.answer({{note(Note::queued, event)}}, now).offer == event);
  std::vector<Duration> delays;
  for (;;) {
    const LaneAnswer answer =
        lane.answer({{note(Note::attempted, event), note(Note::conflicted, event)}}, now);
    lane.check_invariants();
    if (!answer.ended.empty()) {
      CHECK(answer.ended.front().ending == Ending::gave_up);
      break;
    }
    delays.push_back(answer.offer == event ? 0s : answer.due - now);
    REQUIRE(lane.answer({}, now += delays.back()).offer == event);
  }
  delays.resize(9);
  CHECK(delays == std::vector<Duration>{0ms, 25ms, 50ms, 100ms, 200ms, 400ms, 800ms, 1s, 1s});
  CHECK(now >= 30s);
  CHECK(now < 31s);
}

TEST_CASE("a retry keeps its place, and waits for the verdicts of the attempts already sent (E5)") {
  EventQueue lane(LaneId{}, 3);
  const LaneAnswer full = lane.answer({{note(Note::queued, Ticket{1}), note(Note::queued, Ticket{2}),
                                        note(Note::queued, Ticket{3}), note(Note::queued, Ticket{4})}},
                                      {});
  REQUIRE(full.ended.size() == 1);
  CHECK(full.ended.front().ticket == Ticket{4});
  CHECK(full.ended.front().ending == Ending::overflowed);
  CHECK(lane.answer({{note(Note::attempted, Ticket{1}), note(Note::attempted, Ticket{2})}}, {}).offer ==
        Ticket{3});
  CHECK(lane.answer({{note(Note::conflicted, Ticket{1})}}, {}).offer == Ticket::none);
  CHECK(lane.answer({{note(Note::conflicted, Ticket{2})}}, {}).offer == Ticket{1});
  lane.check_invariants();
}

TEST_CASE("a lane is retired when it has been empty for a while, and then no timer is left") {
  Clock clock(Clock::Source::simulated);
  LaneDirectory lanes;
  std::vector<LaneId> retired;
  const auto flush = [&] {
    lanes.flush([](LaneId /*lane*/, const LaneQuery& /*query*/) {},
                [&](LaneId lane) { retired.push_back(lane); });
  };
  const auto answer = [&](std::uint32_t lane, bool waiting) {
    LaneAnswer given;
    given.lane = LaneId{lane};
    given.waiting = waiting;
    lanes.hear(given, clock);
  };
  for (const char* key : {"empty", "parked"})
    lanes.route({Value::string(key), note(Note::queued, Ticket{1})});
  flush();
  answer(0, false);
  answer(1, true);
  for (int sweeps = 0; sweeps < 2; ++sweeps) {
    CHECK(retired.empty());
    lanes.tick(lanes.due());
    flush();
  }
  CHECK(retired == std::vector{LaneId{0}});
  CHECK(lanes.due() == never);
  lanes.check_invariants();
}

}  // namespace
}  // namespace weft::detail
