// Whether every process gets its turn when they all want one counter (H5).

#include "tools/bench/durable/crew.hpp"
#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/percentile.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <array>
#include <deque>
#include <future>
#include <span>

namespace bench {
namespace {

using namespace std::chrono_literals;
using Int = std::int64_t;

constexpr std::size_t rivals = 8;
constexpr std::size_t in_flight = 16;

Int read_count(weft::Tx& tx) { return tx.find(weft::Cell<Int>("count")).value_or(0); }
void add_one(weft::Tx& tx) { tx.set("count", read_count(tx) + 1); }

void expect_count(const ScratchStore& store, Int count) {
  expect("the stored count", weft::read_store(store.url(), "count").value_or(0).get<double>(),
         static_cast<double>(count));
}

/// What became of the events of one process, or of several.
struct Score {
  Int handled = 0;
  /// Those of them that ended before the time was up. Rates and shares count only these.
  Int in_time = 0;
  Int failed = 0;
  double worst_ns = 0;
};

Score keep_counting(const std::string& url, Crew::Shift& shift) {
  weft::Runtime runtime({.store = url});
  const auto add = runtime.handler("add", [](weft::Tx& tx, const weft::Json&) { add_one(tx); });
  runtime.pull("count").get();
  shift.begin();

  Score score;
  std::deque<std::pair<Stopwatch, weft::Future<weft::Outcome>>> flying;
  while (true) {
    while (flying.size() < in_flight && !shift.over()) flying.emplace_back(Stopwatch(), runtime.send("add"));
    if (flying.empty()) return score;
    // They share a lane, so the oldest ends first.
    const auto& [since_sent, outcome] = flying.front();
    const bool handled = outcome.get().state == weft::EventState::handled;
    score.worst_ns = std::max(score.worst_ns, since_sent.ns());
    ++(handled ? score.handled : score.failed);
    if (handled && !shift.over()) ++score.in_time;
    flying.pop_front();
  }
}

struct Race {
  Score total;
  double events_per_second = 0;
  /// Of the process that handled fewest. 1 is an equal share.
  double least_share = 0;
};

Race race(Engine engine, std::size_t processes, weft::Duration length) {
  const ScratchStore store(engine);
  const auto board = share_with_children<std::array<Score, rivals>>();
  Crew crew(processes, [&](std::size_t member, Crew::Shift& shift) {
    board->at(member) = keep_counting(store.url(), shift);
  });
  const Stopwatch stopwatch;
  std::this_thread::sleep_for(length);
  const double seconds = stopwatch.ns() / 1e9;
  crew.finish();

  const std::span scores = std::span(*board).first(processes);
  Score total;
  for (const Score& score : scores) {
    total.handled += score.handled;
    total.in_time += score.in_time;
    total.failed += score.failed;
    total.worst_ns = std::max(total.worst_ns, score.worst_ns);
  }
  expect_count(store, total.handled);
  const auto all = static_cast<double>(total.in_time);
  const auto least = static_cast<double>(std::ranges::min(scores, {}, &Score::in_time).in_time);
  return {total, all / seconds, least * static_cast<double>(processes) / all};
}

void hot_counter(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  // One alone runs on either side, in case the machine's speed drifts.
  const Race before = race(engine, 1, timed ? 5s : 50ms);
  const Race together = race(engine, rivals, timed ? 30s : 300ms);
  const Race after = race(engine, 1, timed ? 5s : 50ms);
  const double alone = (before.events_per_second + after.events_per_second) / 2;
  const auto failures = static_cast<double>(before.total.failed + together.total.failed + after.total.failed);
  report(engine, "hot-counter", mode)
      .exact("processes", rivals)
      .exact("failures", failures)
      .measured("least_share", together.least_share)
      .measured("events_per_second", together.events_per_second)
      .measured("events_per_second_alone", alone)
      .measured("ratio_to_alone", together.events_per_second / alone)
      .measured("worst_latency_ms", together.total.worst_ns / 1e6)
      .print();
  expect("the number of failures", failures, 0);
}

/// Adds 1 to the counter every 5 ms, and waits for no verdict. Returns how often it did.
Int write_steadily(const std::string& url, Crew::Shift& shift) {
  weft::Runtime runtime({.store = url});
  std::vector<weft::Future<>> writes{runtime.edit(add_one)};
  writes.front().get();
  shift.begin();
  for (auto due = std::chrono::steady_clock::now(); !shift.over(); due += 5ms) {
    std::this_thread::sleep_until(due);
    writes.push_back(runtime.edit(add_one));
  }
  for (const weft::Future<>& write : writes) write.get();
  return std::ssize(writes);
}

/// From sending an event until the store has confirmed it. One that never gets its turn would wait for ever.
double time_to_land(weft::Runtime& runtime, const weft::Address& stream) {
  const auto ended = std::make_shared<std::promise<void>>();
  const std::future<void> end = ended->get_future();
  const Stopwatch since_sent;
  const weft::Future<weft::Outcome> outcome = runtime.send(stream);
  outcome.then([ended](const auto&) { ended->set_value(); });
  if (end.wait_for(1min) != std::future_status::ready || outcome.get().state != weft::EventState::handled)
    throw std::runtime_error("an event was not handled within a minute");
  return since_sent.ns();
}

void slow_handler(Engine engine, Mode mode) {
  const Int events = mode == Mode::timed ? 30 : 2;
  const ScratchStore store(engine);
  const auto writes = share_with_children<Int>();
  Crew writer(1, [&](std::size_t, Crew::Shift& shift) { *writes = write_steadily(store.url(), shift); });
  const Stopwatch since_start;

  std::atomic<Int> attempts = 0;
  weft::Runtime runtime({.store = store.url()});
  const auto slow = runtime.handler("slow", [&attempts](weft::Tx& tx, const weft::Json&) {
    ++attempts;
    const Int count = read_count(tx);
    std::this_thread::sleep_for(20ms);
    tx.set("count", count + 1);
  });
  std::vector<double> landings_ns;
  for (Int event = 0; event < events; ++event) {
    // The writer is back at full speed before each event.
    std::this_thread::sleep_for(200ms);
    landings_ns.push_back(time_to_land(runtime, "slow"));
  }
  const double seconds = since_start.ns() / 1e9;
  writer.finish();
  expect_count(store, *writes + events);

  report(engine, "slow-handler", mode)
      .exact("events", static_cast<double>(events))
      .measured("writes_per_second", static_cast<double>(*writes) / seconds)
      .measured("attempts_per_event", static_cast<double>(attempts) / static_cast<double>(events))
      .measured("landing_p50_ms", percentile(landings_ns, 50) / 1e6)
      .measured("landing_worst_ms", std::ranges::max(landings_ns) / 1e6)
      .print();
}

}  // namespace

std::vector<Workload> contention_workloads() {
  return {workload<Engine::sqlite, hot_counter>("sqlite-hot-counter"),
          workload<Engine::sqlite, slow_handler>("sqlite-slow-handler"),
          workload<Engine::postgres, hot_counter>("postgres-hot-counter"),
          workload<Engine::postgres, slow_handler>("postgres-slow-handler")};
}

}  // namespace bench
