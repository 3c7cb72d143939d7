// What a runtime does when its store goes away, fails, or moves on without it.

#include "tests/stores/site.hpp"

#include <weft/simulation.hpp>
#include <weft/store.hpp>

namespace stores {
namespace {

TEST_CASE("a write that the store cannot take fails with the cause, and is taken back") {
  const Site site(each_durable_kind());
  Runtime runtime({.store = site.url, .on_error = [](const Error& /*error*/) {}});
  runtime.set("a", 1).get();
  site.sql("UPDATE weft_store SET format = 3");
  CHECK_THROWS_WITH_AS(runtime.set("a", 2).get(), says("has the newer format"), Error);
  CHECK(runtime.get("a") == 1);
  const auto handler = runtime.handler("s", [](Tx& tx, const Json& /*event*/) { tx.set("a", 3); });
  CHECK(runtime.send("s").get().state == EventState::failed);

  site.sql("UPDATE weft_store SET format = 2");
  runtime.set("b", 4).get();
  CHECK(loaded(*site.open(), doc("a")) == "1");
}

TEST_CASE("a corrupt space is an error, and is never taken for an empty one") {
  const Site site(each_durable_kind());
  append(*site.open(), 0, {set(doc("a"), "", "1")});
  site.sql("UPDATE weft_log SET entry = '['");
  Runtime runtime({.store = site.url, .on_error = [](const Error& /*error*/) {}});
  CHECK_THROWS_WITH_AS(runtime.pull("a").get(), says("is corrupt"), Error);
  CHECK_THROWS_WITH_AS(runtime.set("a", 2).get(), says("is corrupt"), Error);
  CHECK(site.sql("SELECT head FROM weft_spaces WHERE space = 'main'") == 1);
}

TEST_CASE("a runtime that has fallen behind the compacted log reloads, and wakes only what differs") {
  const Site site(each_durable_kind());
  Simulation simulation({.store = site.url});
  Runtime runtime = simulation.start();
  runtime.set("d", {{"same", 1}, {"changed", 1}}).get();
  std::vector<Json> seen;
  const auto same = runtime.effect("same", [&](Tx& tx) { seen.push_back(tx.get("d/same")); });
  const auto changed = runtime.effect("changed", [&](Tx& tx) { seen.push_back(tx.get("d/changed")); });
  runtime.synced().get();

  // The simulation does not follow a writer outside it, so the next commit is the first to find this out.
  append(*site.open(), 1, {set(doc("d"), "/changed", "2")});
  compact_store(site.url);
  runtime.set("other", 1);
  runtime.synced().get();
  CHECK(Json(seen) == Json{1, 1, 2});
}

#ifdef WEFT_POSTGRES

TEST_CASE("PostgreSQL: work goes on while the server is down, and is confirmed once it is back" *
          doctest::test_suite("slow")) {
  const Site site(Kind::postgres);
  Runtime runtime({.store = site.url});
  Runtime impatient({.store = site.url});
  const auto add = runtime.handler("add", [](Tx& tx, const Json& item) { tx.push("list", item); });
  runtime.send(add, 0).get();
  REQUIRE(impatient.get("list").size() == 1);

  control_server("--stop");
  std::vector<Future<Outcome>> outcomes;
  for (int i = 1; i <= 50; ++i) outcomes.push_back(runtime.send(add, i));
  runtime.idle().get();
  CHECK(runtime.held("list").get().value().size() == 51);
  CHECK_FALSE(outcomes.front().ready());
  const Future<> unloaded = runtime.set("other:x", 1);
  CHECK(runtime.why("add") == "has no event waiting");
  const Future<> lost = impatient.set("lost", 1);
  CHECK_FALSE(impatient.shutdown(std::chrono::milliseconds(10)));
  CHECK(error_of([&] { lost.get(); }, ErrorCode::stopped) != "no error");

  control_server("--start");
  for (const Future<Outcome>& outcome : outcomes) CHECK(outcome.get().state == EventState::handled);
  unloaded.get();
  CHECK(Json::parse(loaded(*site.open(), doc("list"))).size() == 51);
}

#endif

}  // namespace
}  // namespace stores
