#pragma once

#include "tools/bench/report.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/weft.hpp>

#include <cstdint>
#include <string>

namespace bench {

/// Two handlers. The first passes each event on as a stored event, and the second adds 1 to a counter.
class Relay {
 public:
  /// The second handler's stream and its counter are both called `target`, which may be in any space.
  Relay(weft::Runtime& runtime, const weft::Address& target)
      : runtime_(runtime),
        counter_(target),
        first_(
            runtime.handler<int>("relay", [target](weft::Tx& tx, int amount) { tx.send(target, amount); })),
        second_(runtime.handler<int>(target, [counter = counter_](weft::Tx& tx, int amount) {
          tx.set(counter, tx.find(counter).value_or(0) + amount);
        })) {
    runtime_.synced().get();
  }

  /// Sends `total` events, `burst` at a time, and waits after each burst until all that it caused is
  /// confirmed. Returns the cost of one event with its follow-up.
  Cost run(std::int64_t total, std::int64_t burst) {
    const CostMeter meter;
    for (std::int64_t sent = 0; sent < total; sent += burst) {
      for (std::int64_t i = 0; i < burst; ++i) runtime_.send(first_, 1);
      runtime_.synced().get();
    }
    const Cost cost = meter.each_of(total);
    sent_ += total;
    expect("the count of follow-ups", static_cast<double>(runtime_.get(counter_)),
           static_cast<double>(sent_));
    return cost;
  }

 private:
  weft::Runtime& runtime_;
  weft::Cell<std::int64_t> counter_;
  weft::Handler<int> first_;
  weft::Handler<int> second_;
  std::int64_t sent_ = 0;
};

}  // namespace bench
