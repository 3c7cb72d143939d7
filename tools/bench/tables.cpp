// Four live queries over one shared table. An update sets one row's quantity.

#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/table.hpp>

#include <algorithm>
#include <limits>
#include <optional>

namespace bench {
namespace {

struct Row {
  Int id = 0, grp = 0, qty = 0;
  std::string title;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Row, id, grp, qty, title)

using Rows = weft::Table<Row>;
/// Gives the one number that an effect shows.
using Figure = std::function<Int(weft::Tx&)>;
using Query = Figure (*)(Rig& rig, const Rows& rows, Int size);

constexpr Int groups = 100;
constexpr Int stride = 7919;

Figure count_filtered(Rig& /*rig*/, const Rows& rows, Int /*size*/) {
  return [kept = rows.filter("kept", [](const Row& row) { return row.qty % 3 == 0; })](weft::Tx& tx) {
    return static_cast<Int>(tx.size(kept).value_or(0));
  };
}

Figure weigh_groups(Rig& /*rig*/, const Rows& rows, Int /*size*/) {
  const auto sums = rows.group_by("sums", &Row::grp, weft::sum(&Row::qty));
  return [sums, total = Int{0}](weft::Tx& tx) mutable {
    for (const auto& [group, before, after] : tx.changes(sums))
      total += (std::stoll(group) + 1) * (after.value_or(0) - before.value_or(0));
    return total;
  };
}

Figure price_one_row(Rig& rig, const Rows& rows, Int size) {
  const auto rates = rig.runtime.table<Int>("rates");
  for (Int group = 0; group < groups; ++group) rig.runtime.set(rates.row(group), group + 1);
  const auto rated = rows.join("rated", rates, &Row::grp);
  return [rated, one = rated.row(stride * 3 % size)](weft::Tx& tx) {
    const auto [row, rate] = tx.get(one);
    return row.qty * rate;
  };
}

Figure first_and_tenth(Rig& /*rig*/, const Rows& rows, Int /*size*/) {
  return [top = rows.order_by("by_qty", &Row::qty).top("top", 10)](weft::Tx& tx) {
    return tx.get(top.at(0).key<Int>("qty")) + tx.get(top.at(9).key<Int>("qty"));
  };
}

struct Timing {
  double ns_per_update;
  std::uint32_t checksum;
};

Timing time_query(Query query, Int size, Mode mode) {
  Rig rig;
  const Rows rows = rig.runtime.table<Row>("rows");
  rig.runtime.edit([&](weft::Tx& tx) {
    for (Int i = 0; i < size; ++i) tx.set(rows.row(i), {i, i % groups, i, "row " + std::to_string(i)});
  });
  rig.scope.add(rig.runtime.effect(
      "view",
      [&rig, figure = query(rig, rows, size), shown = std::optional<Int>()](weft::Tx& tx) mutable {
        if (const Int now = figure(tx); std::exchange(shown, now) != now) rig.tally.record(1, now);
      },
      {.auto_debounce = false}));
  rig.runtime.synced().get();
  Int k = 0;
  const auto update = [&] {
    ++k;
    rig.write(rows.row(stride * k % size).key<Int>("qty"), size + k);
  };
  while (k < 10) update();
  Timing timing{std::numeric_limits<double>::infinity(), rig.tally.checksum};
  for (int batch = 0; mode == Mode::timed && batch < 40; ++batch) {
    const Int before = k;
    Stopwatch stopwatch;
    while (stopwatch.ns() < 15e6) update();
    timing.ns_per_update = std::min(timing.ns_per_update, stopwatch.lap(k - before));
  }
  return timing;
}

void report(const char* name, Query query, double checksum, Mode mode) {
  const Timing timing = time_query(query, 100'000, mode);
  expect("the checksum", timing.checksum, checksum);
  Report(name, mode)
      .measured("ns_per_update", timing.ns_per_update)
      .exact("checksum", timing.checksum)
      .print();
}

void table_scale(Mode mode) {
  const Int size = mode == Mode::timed ? 100'000 : 100;
  for (const auto& [name, query] : {std::pair<const char*, Query>{"filter", count_filtered},
                                    {"group", weigh_groups},
                                    {"join", price_one_row},
                                    {"top", first_and_tenth}}) {
    const double small = time_query(query, size, mode).ns_per_update;
    const double large = time_query(query, 10 * size, mode).ns_per_update;
    Report(std::string("table-scale/") + name, mode)
        .measured("ns_per_update", large)
        .measured("ratio", large / small)
        .print();
  }
}

}  // namespace

std::vector<Workload> table_workloads() {
  return {{"table-filter", [](Mode mode) { report("table-filter", count_filtered, 233341, mode); }},
          {"table-group", [](Mode mode) { report("table-group", weigh_groups, 4016748004, mode); }},
          {"table-join", [](Mode mode) { report("table-join", price_one_row, 7178080, mode); }},
          {"table-top", [](Mode mode) { report("table-top", first_and_tenth, 2200000, mode); }},
          {"table-scale", table_scale, false}};
}

}  // namespace bench
