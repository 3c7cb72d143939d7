#include "actors/runner/requests/known_ids.hpp"

#include "messages/base/limits.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

/// The longest that a handled id is remembered. It is short because clients repeat a call soon or not at all,
/// and a receipt that another runtime wrote may be about to expire.
constexpr std::chrono::seconds longest_memory = std::chrono::minutes(10);

}  // namespace

KnownIds::KnownIds(std::chrono::seconds receipt_lifetime)
    : lifetime_(std::min(receipt_lifetime, longest_memory)) {}

const KnownIds::Handled* KnownIds::handled(const EventId& id, Time now) const {
  const auto found = handled_.find(id);
  return found != handled_.end() && now < found->second.until ? &found->second : nullptr;
}

bool KnownIds::claim(const Request& event) {
  Pending& pending = pending_.try_emplace(event.id, Pending{event.ticket}).first->second;
  if (pending.first == event.ticket) return true;
  pending.later.push_back(event.ticket);
  ++waiting_;
  return false;
}

void KnownIds::ended(const Request& event, const std::string* payload, Time now) {
  const auto pending = pending_.find(event.id);
  if (pending == pending_.end() || pending->second.first != event.ticket) return;
  if (!std::exchange(pending->second.in_doubt, false) && payload != nullptr &&
      handled_.insert_or_assign(event.id, Handled{*payload, event.result, later(now, lifetime_)}).second) {
    by_age_.push_back(event.id);
    if (by_age_.size() > max_recent_ids) {
      handled_.erase(by_age_.front());
      by_age_.pop_front();
    }
  }
  std::list<Ticket>& others = pending->second.later;
  if (others.empty()) {
    pending_.erase(pending);
    return;
  }
  // The next delivery takes this one's place, and so releases the one after it when it ends in turn.
  released_.push_back(pending->second.first = others.front());
  others.pop_front();
  --waiting_;
}

}  // namespace weft::detail
