#pragma once

#include "actors/runner/requests/request.hpp"

#include <deque>
#include <list>
#include <map>
#include <string>
#include <vector>

namespace weft::detail {

/// Remembers the caller-given ids of events that are pending here or were recently handled (Q6). The store's
/// receipts decide what is a duplicate. This cache only spares a handler a run whose commit the store would
/// reject.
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
  /// Returns false if another delivery with the same id is pending. `event` then waits until that one ends.
  bool claim(const Request& event);
  /// Records that a delivery has ended, and releases the next one with its id. `payload` is the digest in the
  /// event's receipt, or null if there is no receipt.
  void ended(const Request& event, const std::string* payload, Time now);

  /// The store may have lost the receipts, also of events whose verdicts are yet to show.
  void forget_handled() {
    for (auto& [id, pending] : pending_) pending.in_doubt = true;
    handled_.clear();
    by_age_.clear();
  }

  /// Takes the deliveries that `ended` has released, in order.
  std::vector<Ticket> take_released() { return std::exchange(released_, {}); }
  [[nodiscard]] bool any_released() const { return !released_.empty(); }
  [[nodiscard]] std::size_t waiting() const { return waiting_; }

 private:
  struct Pending {
    Ticket first;
    std::list<Ticket> later{};
    bool in_doubt = false;
  };

  Duration lifetime_;
  std::map<EventId, Pending> pending_;
  std::size_t waiting_ = 0;
  std::vector<Ticket> released_;
  std::map<EventId, Handled> handled_;
  /// The keys of `handled_`, oldest first.
  std::deque<EventId> by_age_;
};

}  // namespace weft::detail
