// What a stop runs, and what it says that it drops: Q7.

#include "tests/events/fixtures.hpp"

#include <weft/store.hpp>

#include <unistd.h>

#include <filesystem>

namespace weft::test {
namespace {

/// The messages that a runtime's `on_error` gets, from its start to the end of its destructor.
std::vector<std::string> reports_of(Options options, const std::function<void(Runtime&)>& program) {
  std::vector<std::string> reports;
  options.on_error = [&](const Error& error) { reports.push_back(error.message()); };
  {
    Runtime runtime(std::move(options));
    program(runtime);
  }
  return reports;
}

Driver each_driver() {
  Driver driver = Driver::manual;
  SUBCASE("manual") {}
  SUBCASE("own thread") { driver = Driver::own_thread; }
  return driver;
}

TEST_CASE_FIXTURE(EveryDriver, "a stop runs what waits at gates, once each, but no task") {
  compute("twice", sums({"n", "n"}), {.gate = {.throttle = 1h}});
  watch("save", reads("twice"), {.gate = {.debounce = 1h}});
  effect("count", [](Tx& tx) { tx.set("n", number(tx, "n") + number(tx, "step")); },
         {.gate = {.debounce = 1h}});
  int launches = 0;
  const auto fetch = runtime().task<int>("fetch",
                                         [&](Tx& tx, TaskRun<int> run) {
                                           ++launches;
                                           run.resolve(number(tx, "n"));
                                         },
                                         {.gate = {.debounce = 1h}});
  watch("shown", reads("fetch"));
  runtime().get(fetch);
  set("n", 1);
  set("step", 1);
  CHECK(runtime().shutdown(1min));
  CHECK(seen("save") == "[0,2]");
  CHECK(launches == 1);
}

/// A stored event that is parked behind a task which takes an hour.
struct Parked : Simulated {
  Parked() {
    keep("slow", runtime().task<int>("slow", [this](Tx& /*tx*/, TaskRun<int> run) {
      simulation().after(1h, [run]() mutable { run.resolve(1); });
    }));
    handle("job", appends("done"), {.reads = {"slow"}});
    edit(sends("job", {1}));
  }
};

TEST_CASE_FIXTURE(Parked, "a stop leaves a stored event in the store, and that drops nothing") {
  CHECK(runtime().shutdown(0s));
  CHECK(simulation().stored_events("job").size() == 1);
}

TEST_CASE_FIXTURE(Parked, "a stop that drops events and calls says so once") {
  send("job", 2);
  runtime().pull("slow");
  CHECK_FALSE(runtime().shutdown(0s));
  CHECK_FALSE(runtime().shutdown(0s));
  CHECK(errors() == "shutdown:stopped");
}

TEST_CASE("a destructor that runs out of time gives the counts and the reason") {
  const auto reports = reports_of({.driver = Driver::manual, .shutdown_timeout = 0s}, [](Runtime& runtime) {
    runtime.set("n", 1);
    for (int i = 0; i < 500; ++i) runtime.send("job", i);
  });
  REQUIRE(reports.size() == 1);
  CHECK(reports[0] == "the runtime stopped and dropped 1 call, 500 events, because its time ran out");
}

TEST_CASE("events that wait in a store which ends with the runtime are dropped") {
  const Driver driver = each_driver();
  const auto program = [](Runtime& runtime) { runtime.edit(sends("job", {1, 2})); };
  const std::vector<std::string> lost{
      "the runtime stopped and dropped 2 waiting events, because the store ends with the runtime"};
  CHECK(reports_of({.driver = driver}, program) == lost);
  CHECK(reports_of({.store = "memory:stopping", .driver = driver}, program) == lost);
  Runtime other({.store = "memory:stopping"});
  CHECK(reports_of({.store = "memory:stopping", .driver = driver}, program).empty());
  CHECK(other.discard("job", {.all = true}).get() == 2);
}

TEST_CASE("a destructor counts an effect that was cancelled at its gate just before") {
  const Driver driver = each_driver();
  const auto autosave = [driver](bool changed, const std::function<void(Runtime&)>& afterwards) {
    return reports_of({.driver = driver}, [&](Runtime& runtime) {
      {
        const auto text = runtime.compute("text", reads("draft"));
        const auto save = runtime.effect("save", [](Tx& tx) { tx.find("text"); }, {.gate = {.debounce = 1h}});
        runtime.synced().get();
        if (changed) runtime.set("draft", "ab");
      }
      afterwards(runtime);
    });
  };
  const auto nothing = [](Runtime& /*runtime*/) {};
  CHECK(autosave(true, nothing) ==
        std::vector<std::string>{
            "the runtime stopped and dropped 1 effect at a gate, because a cancelled node never runs"});
  CHECK(autosave(false, nothing).empty());
  CHECK(autosave(true, [](Runtime& runtime) { runtime.set("other", 1); }).empty());
  CHECK(autosave(true, [](Runtime& runtime) { CHECK(runtime.shutdown(1min)); }).empty());
}

TEST_CASE("a follow-up outlives a normal end of scope, in which the handles go before the runtime") {
  const auto folder = std::filesystem::temp_directory_path() / ("weft-bank-" + std::to_string(getpid()));
  std::filesystem::create_directories(folder);
  const std::string store = folder / "bank.db";
  constexpr int transfers = 10;
  for (int i = 0; i < transfers; ++i) {
    const auto reports = reports_of({.store = store}, [](Runtime& runtime) {
      const auto credit = runtime.handler("b:credit", increments("b:balance"));
      const auto debit = runtime.handler("a:debit", forwards("b:credit"));
      runtime.send("a:debit").wait();
    });
    CHECK(reports.empty());
  }
  const std::uint64_t waiting = check_store(store).undelivered_events;
  CHECK(Runtime({.store = store}).pull("b:balance").get().value_or(0).get<std::uint64_t>() + waiting ==
        transfers);
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace weft::test
