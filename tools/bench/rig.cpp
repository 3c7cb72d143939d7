#include "tools/bench/rig.hpp"

#include "tools/bench/stopwatch.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bench {
namespace {

constexpr Int checked_updates = 100;
constexpr double warm_up_ns = 300e6;
constexpr double batch_ns = 15e6;
constexpr int batches = 40;

}  // namespace

Number Rig::source(Int initial) {
  Number cell(next_name());
  runtime.set(cell, initial);
  return cell;
}

Number Rig::plus(const Number& input, Int addend) {
  return compute([input, addend](weft::Tx& tx) { return tx.get(input) + addend; });
}

Number Rig::line(Number head, Int length) {
  for (Int i = 0; i < length; ++i) head = plus(head, 1);
  return head;
}

void Rig::watch(const Number& value, Int j) {
  scope.add(runtime.effect(next_name(), [this, value, j](weft::Tx& tx) { tally.effect(j, tx.get(value)); }));
}

Update Rig::document(Int size, Int spacing) {
  const weft::Cell<> root(next_name());
  weft::Json content;
  for (Int i = 0; i < size * spacing; ++i)
    content["items"].push_back({{"title", "item " + std::to_string(i)}, {"done", i % 2 == 1}, {"qty", 0}});
  runtime.set(root, content);

  // The peers look the item up on each read and write, so no cell is kept for it.
  const auto quantity = [items = root.key("items"), spacing](Int i) {
    return items.at(static_cast<std::size_t>(i * spacing)).key<Int>("qty");
  };
  for (Int i = 0; i < size; ++i) {
    scope.add(runtime.effect(next_name(),
                             [this, quantity, i](weft::Tx& tx) { tally.effect(i, tx.get(quantity(i))); }));
  }
  return [this, quantity, size](Int k) { write(quantity(7919 * k % size), k); };
}

Measurement Rig::measure(Mode mode, const Update& update) {
  Int k = 0;
  const auto time = [&](Int count) {
    Stopwatch stopwatch;
    for (Int i = 0; i < count; ++i) update(++k);
    return stopwatch.lap(count);
  };

  runtime.synced().get();
  tally.runs = 0;
  time(checked_updates);
  Measurement measured{.runs_per_update = static_cast<double>(tally.runs) / checked_updates,
                       .checksum = tally.checksum};
  if (mode == Mode::check) return measured;

  Int batch = 1;
  for (const Stopwatch warming; warming.ns() < warm_up_ns;)
    batch = std::min(4 * batch, static_cast<Int>(std::ceil(batch_ns / time(batch))));
  measured.ns_per_update = std::numeric_limits<double>::infinity();
  for (int i = 0; i < batches; ++i) measured.ns_per_update = std::min(measured.ns_per_update, time(batch));
  return measured;
}

}  // namespace bench
