// Events whose handlers kill their processes: Q4.

#include "tests/events/fixtures.hpp"

#include <random>

namespace weft::test {
namespace {

/// A worker that is started again and again on one store. Its handler kills it on the event 0.
struct Worker {
  Simulation simulation{{.check_invariants = true}};
  Options options{.on_error = [this](const Error& error) { errors.push_back(error.code()); }};
  std::vector<ErrorCode> errors;

  void queue(std::vector<Json> events) {
    Runtime sender = simulation.start();
    sender.edit(sends("job", std::move(events))).get();
  }

  /// Returns whether the handler killed it. Otherwise it is killed after that many steps, or when it rests.
  bool live(std::uint64_t steps = 1'000'000) {
    bool died = false;
    Runtime runtime = simulation.start(options);
    const auto handler = runtime.handler<int>("job", [&](Tx& tx, int event) {
      died = died || event == 0;
      tx.push("done", event);
    });
    while (!died && steps-- != 0 && simulation.step()) {
    }
    simulation.crash(runtime);
    return died;
  }
};

TEST_CASE_FIXTURE(Worker, "a poisonous event is set aside within 10 restarts, and no other") {
  SUBCASE("in one lane") {}
  SUBCASE("with a lane for each event") {
    options.lane_key = [](const Address& /*stream*/, const Json& event) { return event.dump(); };
  }
  queue({1, 2, 0, 3, 4});
  int deaths = 0;
  while (deaths < 20 && live()) ++deaths;
  CHECK(deaths == 8);
  CHECK(errors == std::vector{ErrorCode::crashed});
  CHECK(simulation.stored("done")->size() == 4);
  const std::vector<StoredEvent> left = simulation.stored_events("job");
  REQUIRE(left.size() == 1);
  CHECK(left[0].payload == 0);
  CHECK(left[0].state == StoredEvent::State::set_aside);

  // A retry gives it a clean record.
  simulation.start().retry("job").get();
  for (deaths = 0; deaths < 20 && live();) ++deaths;
  CHECK(deaths == 8);
}

TEST_CASE_FIXTURE(Worker, "a storm of kills sets nothing aside") {
  std::vector<Json> events;
  for (int event = 1; event <= 300; ++event) events.emplace_back(event);
  queue(events);
  std::mt19937 random(4);
  for (int kills = 0; kills < 200; ++kills) live(random() % 150);
  live();
  CHECK(errors.empty());
  CHECK(simulation.stored("done") == Json(events));
}

}  // namespace
}  // namespace weft::test
