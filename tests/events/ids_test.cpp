// One id, one payload: Q6.

#include "tests/events/fixtures.hpp"

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver, "a repeated id is a duplicate with an equal payload, and fails with another") {
  handle("pay", appends("paid"));
  const Json payload = {{"sum", 10}, {"to", "ann"}};
  CHECK(runtime().send("pay", payload, {.id = "k"}).get().state == EventState::handled);
  CHECK(outcome_of(send("pay", {{"to", "ann"}, {"sum", 10.0}}, {.id = "k"})) == "duplicate");
  CHECK(outcome_of(send("pay", {{"sum", 99}, {"to", "ann"}}, {.id = "k"})) == "failed:id_reused");
  CHECK(errors() == "pay:id_reused");
  CHECK(ran() == "pay");
}

TEST_CASE_FIXTURE(Simulated, "the store compares the payload for a runtime that has not seen the id") {
  handle("pay", appends("paid"));
  send("pay", 10, {.id = "k"});
  restart();
  handle("pay", appends("paid"));
  CHECK(outcome_of(send("pay", 99, {.id = "k"})) == "failed:id_reused");
  CHECK(errors() == "pay:id_reused");
  ran();
  CHECK(outcome_of(send("pay", 10, {.id = "k"})) == "duplicate");
  CHECK(ran().empty());
  CHECK(stored("paid") == "[10]");
}

TEST_CASE_FIXTURE(Simulated, "a second delivery waits outside the lane, and runs only if the first fails") {
  handle("pay", appends_unless_negative("paid"));
  hold();
  send("pay", -1, {.id = "k"});
  send("pay", 1, {.id = "k"});
  send("pay", 1, {.id = "k"});
  send("pay", 2, {.id = "k"});
  send("pay", 3);
  CHECK(held("paid") == "[3]");
  CHECK(runtime().why("pay") == "has an event that waits for the outcome of an earlier one with its id");
  release();
  CHECK(events("pay") == "failed handled duplicate failed handled");
  CHECK(errors() == "pay:thrown pay:id_reused");
  CHECK(stored("paid") == "[3,1]");
}

}  // namespace
}  // namespace weft::test
