#pragma once

#include "actors/runner/requests/request.hpp"

#include <deque>
#include <list>
#include <map>
#include <string>
#include <vector>

namespace weft::detail {

/// The callers' ids of the events that are pending here, or were lately seen handled (Q6). The store has the
/// last word on an id. This only spares a handler a run whose commit the store would reject.
class KnownIds {
 public:
  /// What is known of a handled event, as in its receipt.
  struct Handled {
    std::string payload;
    Value result;
    Time until;
  };

  explicit KnownIds(std::chrono::seconds receipt_lifetime);

  /// Null unless this runtime has lately seen the event handled.
  [[nodiscard]] const Handled* handled(const EventId& id, Time now) const;
  /// Returns false if another delivery of the event is pending. This one then waits for that.
  bool claim(const Request& event);
  /// The delivery has ended. If the event has a receipt, `payload` is the digest in it; otherwise it is null.
  void ended(const Request& event, const std::string* payload, Time now);

  /// The deliveries that wait no more, in order.
  std::vector<Ticket> take_released() { return std::exchange(released_, {}); }
  [[nodiscard]] bool any_released() const { return !released_.empty(); }
  [[nodiscard]] std::size_t waiting() const { return waiting_; }

 private:
  struct Pending {
    Ticket first;
    std::list<Ticket> later{};
  };

  Duration lifetime_;
  std::map<EventId, Pending> pending_;
  std::size_t waiting_ = 0;
  std::vector<Ticket> released_;
  std::map<EventId, Handled> handled_;
  /// Oldest first.
  std::deque<EventId> by_age_;
};

}  // namespace weft::detail
