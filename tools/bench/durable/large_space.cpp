// Whether cost follows the work in a space of many documents.

#include "tools/bench/durable/crew.hpp"
#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/heap.hpp"
#include "tools/bench/percentile.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <algorithm>

namespace bench {
namespace {

using Int = std::int64_t;

constexpr Int batch = 1000;

std::string document_of(Int number) { return "big:d" + std::to_string(number); }

/// Writes `count` documents, a batch at a time. Returns how long each batch took, in nanoseconds.
std::vector<double> fill(weft::Runtime& runtime, Int count, const std::string& note) {
  std::vector<double> times;
  for (Int first = 0; first < count; first += batch) {
    const auto write = [&](weft::Tx& tx) {
      for (Int i = first; i < std::min(first + batch, count); ++i)
        tx.set(document_of(i), {{"number", i}, {"note", note}});
    };
    const Stopwatch stopwatch;
    runtime.edit(write).get();
    times.push_back(stopwatch.ns());
  }
  return times;
}

/// In another process, so that this one's heap stays as it is.
void fill_apart(const ScratchStore& store, Int count, const std::string& note) {
  const pid_t child = start_child([&] {
    weft::Runtime runtime({.store = store.url()});
    fill(runtime, count, note);
  });
  if (!child_succeeded(child)) throw std::runtime_error("the store could not be filled");
}

void open_space(Engine engine, Mode mode) {
  const Int count = mode == Mode::timed ? 1'000'000 : 5000;
  const ScratchStore store(engine);
  fill_apart(store, count, "small");
  Cost cost;
  double bytes = 0;
  for (int round = 0; round < (mode == Mode::timed ? 3 : 1); ++round) {
    const double heap = live_heap();
    const CostMeter meter;
    weft::Runtime runtime({.store = store.url()});
    const weft::Json last = runtime.get(document_of(count - 1) + "/number");
    cost.keep_least(meter.each_of(count));
    expect("the last document", last.get<double>(), static_cast<double>(count - 1));
    runtime.synced().get();
    bytes = (live_heap() - heap) / static_cast<double>(count);
  }
  report(engine, "open", mode)
      .exact("documents", static_cast<double>(count))
      .measured("ns_per_document", cost.ns)
      .measured("processor_ns_per_document", cost.processor_ns)
      .measured("bytes_per_document", bytes)
      .print();
}

void one_document(Engine engine, Mode mode) {
  const auto cost_among = [engine](Int count) {
    const ScratchStore store(engine);
    fill_apart(store, count, "small");
    Cost cost;
    for (int round = 0; round < 5; ++round) {
      const CostMeter meter;
      const weft::Json number = weft::read_store(store.url(), document_of(7) + "/number").value();
      cost.keep_least(meter.each_of(1));
      expect("the document", number.get<double>(), 7);
    }
    return cost;
  };
  const Cost few = cost_among(2000);
  const Cost many = cost_among(mode == Mode::timed ? 200'000 : 8000);
  report(engine, "one-document", mode)
      .measured("ms_among_200000", many.ns / 1e6)
      .measured("processor_ratio_to_2000", many.processor_ns / few.processor_ns)
      .print();
}

void fold_pause(Engine engine, Mode mode) {
  const Int count = mode == Mode::timed ? 200'000 : 8000;
  const ScratchStore store(engine);
  fill_apart(store, count, "the first version");
  const auto worst_ns = share_with_children<double>();
  Crew bystander(1, [&](std::size_t, Crew::Shift& shift) {
    weft::Runtime runtime({.store = store.url()});
    runtime.set("small:k", 0).get();
    shift.begin();
    for (Int i = 1; !shift.over(); ++i) {
      const Stopwatch stopwatch;
      runtime.set("small:k", i).get();
      *worst_ns = std::max(*worst_ns, stopwatch.ns());
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
  });
  weft::Runtime runtime({.store = store.url()});
  runtime.pull(document_of(0)).get();
  std::vector<double> batches = fill(runtime, count, "the second version");
  bystander.finish();
  expect("the documents", static_cast<double>(weft::check_store(store.url()).documents),
         static_cast<double>(count + 1));
  const double median = percentile(batches, 50);
  report(engine, "fold-pause", mode)
      .measured("batch_p50_ms", median / 1e6)
      .measured("batch_worst_ms", std::ranges::max(batches) / 1e6)
      .measured("bystander_worst_ms", *worst_ns / 1e6)
      .measured("bystander_worst_in_batches", *worst_ns / median)
      .print();
}

/// The largest that SQLite's write-ahead log gets beside readers that always overlap, and after a compaction.
void log_size(Engine engine, Mode mode) {
  const ScratchStore store(engine);
  fill_apart(store, batch, "small");
  Crew readers(2, [&](std::size_t, Crew::Shift& shift) {
    shift.begin();
    while (!shift.over()) {
      weft::visit_export(store.url(), [first = true](std::string_view) mutable {
        if (std::exchange(first, false)) std::this_thread::sleep_for(std::chrono::milliseconds(20));
      });
    }
  });
  const auto mebibytes = [&] {
    return static_cast<double>(std::filesystem::file_size(store.url() + "-wal")) / 0x1p20;
  };
  weft::Runtime runtime({.store = store.url()});
  double largest = 0;
  for (Int i = 0; i < (mode == Mode::timed ? 4000 : 20); ++i) {
    runtime.set("small:d" + std::to_string(i % 100), std::string(10'000, 'x') + std::to_string(i)).get();
    largest = std::max(largest, mebibytes());
  }
  readers.finish();
  fill(runtime, mode == Mode::timed ? 4000 : 20, std::string(10'000, 'x'));
  weft::compact_store(store.url());
  report(engine, "log-size", mode)
      .measured("mebibytes_beside_readers", largest)
      .measured("mebibytes_after_compact", mebibytes())
      .print();
}

}  // namespace

std::vector<Workload> large_space_workloads() {
  return {workload<Engine::sqlite, open_space>("sqlite-open"),
          workload<Engine::sqlite, one_document>("sqlite-one-document"),
          workload<Engine::sqlite, fold_pause>("sqlite-fold-pause"),
          workload<Engine::sqlite, log_size>("sqlite-log-size"),
          workload<Engine::postgres, open_space>("postgres-open"),
          workload<Engine::postgres, one_document>("postgres-one-document"),
          workload<Engine::postgres, fold_pause>("postgres-fold-pause")};
}

}  // namespace bench
