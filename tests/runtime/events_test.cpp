// Lanes, receipts, retries and lineage: E1, E2 and E4-E8.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(Simulated, "a stream and a document of one name are apart") {
  compute("x", sums({"n"}));
  watch("view", reads("x"));
  const auto handler = runtime().handler("x", increments("n"));
  send("x", 9);
  CHECK(seen("view") == "[0,1]");
}

TEST_CASE_FIXTURE(Simulated, "a handler writes only to the space of its stream") {
  handle("shop:buy", increments("n"));
  CHECK(outcome_of(send("shop:buy")) == "failed:two_spaces");
  CHECK(errors() == "shop:buy:two_spaces");
}

TEST_CASE_FIXTURE(Simulated, "lanes take turns") {
  restart({.lanes = Lanes::stream});
  handle("a", appends("log"));
  handle("b", appends("log"));
  edit([](Tx& tx) {
    for (const char* stream : {"a", "a", "a", "b", "b", "b"}) tx.send(stream, stream);
  });
  const std::string order = ran();
  CHECK_MESSAGE((order == "a b a b a b" || order == "b a b a b a" || order == "a a b a b b"), order);
}

TEST_CASE_FIXTURE(Simulated,
                  "a redelivery is a duplicate, even if its handler changes nothing or would throw") {
  bool throws = false;
  handle("noop", [&](Tx&, const Json&) {
    if (throws) throw std::runtime_error("already paid");
  });
  send("noop", 1, {.id = "x"});
  send("noop", 1, {.id = "x"});
  restart();
  throws = true;
  handle("noop", [&](Tx&, const Json&) {
    if (throws) throw std::runtime_error("already paid");
  });
  CHECK(outcome_of(send("noop", 1, {.id = "x"})) == "duplicate");
}

TEST_CASE_FIXTURE(Simulated, "two deliveries in flight at once are handled once, follow-ups and all") {
  handle("pay", forwards("count"));
  handle("count", increments("n"));
  hold();
  send("pay", 1, {.id = "x"});
  send("pay", 1, {.id = "x"});
  release();
  advance(5s);
  CHECK(events("pay") == "handled duplicate");
  CHECK(stored("n") == "1");
  CHECK(held("n") == "1");
}

TEST_CASE_FIXTURE(Simulated, "an event that failed can be delivered again") {
  handle("pay", increments("n"));
  refuse("pay");
  send("pay", 1, {.id = "x"});
  send("pay", 1, {.id = "x"});
  CHECK(events("pay") == "failed handled");
  CHECK(errors() == "pay:refused");
}

TEST_CASE_FIXTURE(Simulated, "the stream and the id together identify an event") {
  for (const char* stream : {"a", "ab", "shop:a"}) handle(stream, [](Tx&, const Json&) {});
  const std::set<EventId> ids{send("a", 1, {.id = "x"}).get().id,  send("ab", 1, {.id = "x"}).get().id,
                              send("a", 1, {.id = "bc"}).get().id, send("ab", 1, {.id = "c"}).get().id,
                              send("a", 1, {.id = " "}).get().id,  send("shop:a", 1, {.id = "x"}).get().id};
  CHECK(ids.size() == 6);
  CHECK(events("a") == "handled handled handled");
  CHECK(events("ab") == "handled handled");
}

TEST_CASE_FIXTURE(Simulated, "a handling whose answer is lost is handled, once") {
  handle("pay", increments("n"));
  pull("n");
  for (const auto moment : {Simulation::Moment::before, Simulation::Moment::after}) {
    simulation().fail_store_commit(runtime(), moment);
    send("pay");
    advance(10s);
  }
  CHECK(events("pay") == "handled handled");
  CHECK(ran() == "pay pay");
  CHECK(stored("n") == "2");
}

TEST_CASE_FIXTURE(Simulated, "retries double from 25 ms to 1 s, under one event id") {
  std::set<EventId> ids;
  handle("pay", [&](Tx& tx, const Json&) {
    see("at", tx.now() / 1ms);
    ids.insert(tx.event_id().value());
  });
  conflict("pay", 9);
  const auto sent = send("pay");
  advance(10s);
  CHECK(seen("at") == "[0,0,25,75,175,375,775,1575,2575,3575]");
  CHECK(ids == std::set{sent.get().id});
}

TEST_CASE_FIXTURE(Simulated, "a retry keeps its place ahead of events sent during its delay") {
  handle("add", appends("log"));
  conflict("add", 3);
  send("add", 1);
  send("add", 2);
  send("add", 3);
  advance(5s);
  CHECK(stored("log") == "[1,2,3]");
}

TEST_CASE_FIXTURE(Simulated, "a follow-up in another space goes on after a sender that wrote nothing") {
  handle("bank:charge", appends("bank:log"));
  handle("order", forwards("bank:charge"));
  send("order", 1);
  edit([](Tx& tx) { tx.send("bank:charge", 2); });
  edit([](Tx& tx) {
    tx.set("x@local", 1);
    tx.send("bank:charge", 3);
  });
  effect("sender", [](Tx& tx) { tx.send("bank:charge", 4); });
  edit([](Tx& tx) {
    tx.send("bank:charge", 5);
    throw std::runtime_error("no");
  });
  CHECK(errors() == "edit:thrown");
  CHECK(stored("bank:log") == "[1,2,3,4]");
  CHECK(events("bank:charge") == "handled handled handled handled");
}

TEST_CASE_FIXTURE(Simulated, "both parked follow-ups go on when their origin is confirmed") {
  handle("bank:charge", appends("bank:log"));
  handle("order", [](Tx& tx, const Json&) {
    tx.send("bank:charge", 1);
    tx.send("bank:charge", 2);
  });
  hold("main");
  send("order");
  CHECK(events("bank:charge") == "waiting waiting");
  release();
  CHECK(stored("bank:log") == "[1,2]");
}

TEST_CASE_FIXTURE(Simulated, "a failed origin cancels its descendants, even one that conflicts too") {
  handle("first", forwards("second"));
  handle("second", forwards("third"));
  handle("third", increments("n"));
  hold();
  refuse("first");
  conflict("second");
  send("first");
  CHECK(ran() == "first second third");
  release();
  advance(5s);
  CHECK(ran() == "");
  CHECK(events("second") == "cancelled");
  CHECK(events("third") == "cancelled");
  CHECK(held("n") == "absent");
  CHECK(errors() == "first:refused");
}

TEST_CASE_FIXTURE(Simulated, "a handler's children stay only if its attempt commits") {
  handle("open", [](Tx& tx, const Json& name) {
    add_effect(tx, name.get<std::string>(), [](Tx& inner) { number(inner, "s"); });
  });
  refuse("open");
  send("open", "refused");
  conflict("open");
  send("open", "retried");
  send("open", "plain", {.id = "x"});
  send("open", "duplicate", {.id = "x"});
  CHECK(errors() == "open:refused open:id_reused");
  ran();
  set("s", 1);
  CHECK(ran() == "retried plain");
}

TEST_CASE_FIXTURE(Simulated, "the loser of two deliveries leaves the winner's child running") {
  handle("open", [](Tx& tx, const Json&) { add_computation(tx, "piece", sums({"s"})); });
  hold();
  send("open", 1, {.id = "x"});
  send("open", 1, {.id = "x"});
  release();
  CHECK(events("open") == "handled duplicate");
  set("s", 3);
  CHECK(pull("piece") == "3");
}

TEST_CASE_FIXTURE(Simulated, "a confirmed handler waits for earlier commits, and never sees a rejected one") {
  handle("pay", [&](Tx& tx, const Json&) { see("pay", number(tx, "balance")); }, {.confirmed = true});
  set("balance", 1);
  hold();
  refuse("set");
  set("balance", 100);
  send("pay");
  CHECK(events("pay") == "waiting");
  release();
  CHECK(seen("pay") == "[1]");
  CHECK(errors() == "set:refused");
}

TEST_CASE_FIXTURE(Simulated, "a child that two attempts registered stays if either commits") {
  handle("open", [](Tx& tx, const Json&) { add_computation(tx, "piece", sums({"s"})); });
  hold();
  refuse("open");
  send("open");
  send("open");
  release();
  CHECK(events("open") == "failed handled");
  CHECK(errors() == "open:refused");
  CHECK(nodes() == "open piece");
}

}  // namespace
}  // namespace weft::test
