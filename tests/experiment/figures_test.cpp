#include "laboratory.hpp"

#include <weft/simulation.hpp>

namespace weft::cli {
namespace {

TEST_CASE_FIXTURE(Laboratory,
                  "a space's latency is paid once for a verdict, and again by a follow-up in another") {
  measure(queue(R"j({"latency": {"main": 40, "*": 10}, "duration": 2000,
    "steps": [{"handler": "job", "run": "set('x', event) send('bank:pay', event)", "cost": 1},
              {"handler": "bank:pay", "run": "set('bank:x', event)", "cost": 2}],
    "arrivals": [{"send": "job", "event": "${i}", "process": "steady", "rate": 5}]})j"_json));
  CHECK(figure(0, "stream job", "arrived") == 10);
  CHECK(figure(0, "stream job", "dispatch_worst_ms") == 0);
  CHECK(figure(0, "stream job", "confirm_worst_ms") == 41);
  CHECK(figure(0, "stream bank:pay", "parked_origin_ms") == 40);
  CHECK(figure(0, "stream bank:pay", "confirm_p50_ms") == 40 + 2 + 10);
}

TEST_CASE("a commit to a near space does not overtake the far one that it read") {
  using std::chrono::milliseconds;
  Simulation simulation(
      {.latency = [](const std::string& space) { return milliseconds(space == "far" ? 40 : 2); }});
  Runtime runtime = simulation.start();
  runtime.set("far:x", 1);
  runtime.set("free", 2);
  runtime.edit([](Tx& tx) { tx.set(Address("bound"), tx.get(Address("far:x"))); });
  simulation.advance(milliseconds(19));
  CHECK(simulation.stored("free") == 2);
  CHECK_FALSE(simulation.stored("bound"));
  runtime.synced().wait();
  CHECK(simulation.stored("bound") == 1);
  CHECK(simulation.now() >= milliseconds(40));
}

TEST_CASE_FIXTURE(Laboratory, "a confirmed handler takes a burst one round trip at a time") {
  measure(queue(R"j({"latency": 10, "variants": [{"name": "eager"}, {"name": "sure", "confirmed": true}],
    "arrivals": [{"send": "job", "process": "bursts", "burst": 4, "rate": 4}]})j"_json));
  CHECK(figure(0, "lane ", "dispatch_worst_ms") == 3);
  CHECK(figure(1, "lane ", "dispatch_worst_ms") == 33);
}

TEST_CASE_FIXTURE(Laboratory, "finer lanes keep clicks from waiting for a follow-up") {
  measure(example("head-of-line"));
  CHECK(figure(0, "stream click", "dispatch_p99_ms") > 30);
  CHECK(figure(1, "stream click", "dispatch_p99_ms") < 5);
  CHECK(figure(1, "stream bank:refund", "dispatch_p99_ms") > 20);
  CHECK(figure(2, "stream bank:refund", "dispatch_p99_ms") < 5);
  CHECK(figure(0, "stream click", "arrived") == figure(2, "lane click", "arrived"));
}

TEST_CASE_FIXTURE(Laboratory, "runtimes conflict over a hot document, and each conflict wastes a run") {
  measure(example("contention"));
  CHECK(figure(0, "all ", "conflicts") == 0);
  CHECK(figure(1, "stream vote", "conflicts") > 10);
  CHECK(figure(1, "stream vote", "wasted_runs") == figure(1, "stream vote", "conflicts"));
  CHECK(figure(1, "stream vote", "parked_retry_ms") > 0);
  CHECK(figure(1, "stream note", "conflicts") == 0);
  CHECK(figure(4, "lane choice 4", "confirmed") > 0);
}

TEST_CASE_FIXTURE(Laboratory, "a key waits for one run of a transition, and for all of an urgent edit") {
  measure(example("typing"));
  CHECK(figure(0, "stream key", "dispatch_worst_ms") > 100);
  CHECK(figure(1, "stream key", "dispatch_worst_ms") < 3);
  CHECK(figure(1, "stream key", "confirm_worst_ms") < 20);
  CHECK(figure(1, "edit refilter", "confirm_p50_ms") >= 210);
  CHECK(figure(1, "edit refilter", "wasted_runs") == 0);
}

TEST_CASE_FIXTURE(Laboratory, "one file and seed give the same figures, and another seed others") {
  Json file = example("contention");
  file["duration"] = 300;
  measure(file);
  const Json first = results_;
  measure(file);
  CHECK((results_ == first));
  file["seed"] = 2;
  measure(file);
  CHECK((results_["variants"] != first["variants"]));
}

TEST_CASE_FIXTURE(Laboratory, "what would make the figures mislead is said") {
  measure(queue(R"j({"latency": {"mian": 5}, "duration": 50, "lanes": "stream",
    "steps": [{"handler": "job", "run": "error('no')"}, {"handler": "stuck", "run": "get('slow')"},
              {"task": "slow", "run": "return 1", "takes": 1e9}],
    "arrivals": [{"send": "job", "process": "steady", "rate": 100},
                 {"send": "stuck", "process": "steady", "rate": 40}]})j"_json));
  CHECK(figure(0, "lane job", "failed") == 5);
  CHECK(figure(0, "lane stuck", "unfinished") == 2);
  CHECK(figure(0, "lane stuck", "parked_task_ms") > 0);
  for (const char* warning :
       {"5 errors, of which the first was: job", "2 of its events", "nothing was committed to 'mian'"})
    check_said(warning);
}

TEST_CASE_FIXTURE(Laboratory, "a file of the first release keeps its figures") {
  measure(queue({{"seed", 7}}));
  CHECK(figure(0, "all ", "arrived") == 528);
  CHECK(figure(0, "all ", "dispatch_p99_ms") == 2.930835);
}

TEST_CASE_FIXTURE(Laboratory, "a chain ends when its last follow-up does, whatever began it") {
  for (const std::string time : {"0", "200", "400", "600"}) save(time + ".csv", "time\n" + time);
  measure(queue(R"j({"latency": {"main": 40, "*": 10}, "lanes": "stream",
    "steps": [{"handler": "job", "run": "set('x', event) send('bank:pay') send('quick@local')", "cost": 1},
              {"handler": "quick@local", "run": ""},
              {"handler": "bank:pay", "run": "send('mail:out')", "cost": 2},
              {"handler": "mail:out", "run": "error('bounced')", "cost": 3},
              {"handler": "alone", "run": ""}],
    "arrivals": [{"send": "job", "event": "${i}", "trace": "0.csv"},
                 {"send": "alone", "trace": "200.csv"},
                 {"edit": "set('y', 1) send('bank:pay')", "name": "urgent", "trace": "400.csv"},
                 {"transition": "slow", "run": "set('z', 1) send('bank:pay')", "trace": "600.csv"}]
    })j"_json));
  CHECK(figure(0, "stream job", "confirm_worst_ms") == 41);
  CHECK(figure(0, "stream job", "chain_worst_ms") == 41 + 12 + 13);
  CHECK(figure(0, "stream alone", "chain_worst_ms") == 40);
  CHECK(figure(0, "edit urgent", "chain_worst_ms") == 40 + 12 + 13);
  CHECK(figure(0, "edit slow", "chain_worst_ms") == 40 + 12 + 13);
  CHECK(figure(0, "all ", "chain_mean_ms") == (66 + 40 + 65 + 65) / 4.0);
}

TEST_CASE_FIXTURE(Laboratory, "an event is out of order if one that was sent later took effect first") {
  // The second event on account 1 parks until 51 ms. The last event shares that account.
  save("calls.csv", "time,key1,key2\n0,1,\n10,1,\n20,2,\n25,2,\n26,3,\n30,4,1\n");
  measure(queue(R"j({
    "steps": [{"repeat": 4, "steps": [{"compute": "limit${i}", "run": "return get('n${i}')", "debounce": 50}]},
              {"handler": "job", "run": "get('limit' .. event.key1) set('n' .. event.key1, now())"}],
    "arrivals": [{"send": "job", "trace": "calls.csv"}],
    "variants": [{"name": "global"}, {"name": "key", "lane_key": "return event.key1"},
                 {"name": "overlap", "lane_keys": "return {event.key1, event.key2 ~= '' and event.key2 or nil}"}]})j"_json));
  CHECK(figure(0, "all ", "out_of_order") == 0);
  CHECK(figure(0, "all ", "out_of_order_same_key") == 0);
  CHECK(figure(1, "all ", "out_of_order") == 2);
  CHECK(figure(1, "stream job", "out_of_order") == 2);
  CHECK(figure(1, "lane 1", "out_of_order") == 0);
  CHECK(figure(1, "all ", "out_of_order_same_key") == 1);
  CHECK(figure(1, "lane 1", "out_of_order_same_key") == 1);
  CHECK(figure(2, "all ", "out_of_order") == 2);
  CHECK(figure(2, "all ", "out_of_order_same_key") == 0);
}

TEST_CASE_FIXTURE(Laboratory, "lane_keys gives a list, which may be empty") {
  save("calls.csv", "time\n0\n10\n");
  measure(queue(R"j({
    "arrivals": [{"send": "job", "trace": "calls.csv"}],
    "variants": [{"name": "none", "lane_keys": "return {}"}, {"name": "text", "lane_keys": "return 'a'"}]})j"_json));
  CHECK(figure(0, "all ", "confirmed") == 2);
  CHECK(figure(1, "all ", "failed") == 2);
}

}  // namespace
}  // namespace weft::cli
