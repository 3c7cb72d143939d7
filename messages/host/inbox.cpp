#include "messages/host/inbox.hpp"

#include <string>

namespace weft::detail {

void Inbox::post(Call& call, std::size_t capacity) {
  std::unique_lock lock(mutex_);
  if (closed_) {
    lock.unlock();
    drop(call);
    return;
  }
  if (calls_.size() >= capacity) {
    lock.unlock();
    throw Error(ErrorCode::limit, std::to_string(capacity_) + " calls are already waiting for the runner",
                {.hint = "wait for idle() now and then, or raise Limits::waiting_calls"});
  }
  // The runner heeds a query or a cancellation even while it cannot take the calls before it.
  const bool news =
      calls_.empty() || std::holds_alternative<Query>(call) || std::holds_alternative<Remove>(call);
  calls_.push_back(std::move(call));
  lock.unlock();
  if (news) ring();
}

void Inbox::post_succession(Ref<Registration> registration) {
  const std::lock_guard lock(mutex_);
  if (closed_) return;
  successions_.push_back(std::move(registration));
  any_successions_.store(true, std::memory_order_release);
}

std::vector<Ref<Registration>> Inbox::take_successions() {
  const std::lock_guard lock(mutex_);
  any_successions_.store(false, std::memory_order_relaxed);
  return std::exchange(successions_, {});
}

void Inbox::search(const std::function<bool(Call&)>& visit) {
  const std::lock_guard lock(mutex_);
  for (auto call = calls_.rbegin(); call != calls_.rend() && !visit(*call);) ++call;
}

bool Inbox::any_waiting() {
  const std::lock_guard lock(mutex_);
  return !calls_.empty();
}

void Inbox::take(std::vector<Call>& calls) {
  const std::lock_guard lock(mutex_);
  calls_.swap(calls);
  searched_ = 0;
}

std::vector<Query> Inbox::copy_new_queries() {
  const std::lock_guard lock(mutex_);
  std::vector<Query> queries;
  for (; searched_ < calls_.size(); ++searched_) {
    if (const Query* query = std::get_if<Query>(&calls_[searched_])) queries.push_back(*query);
  }
  return queries;
}

std::vector<Call> Inbox::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  successions_.clear();
  return std::exchange(calls_, {});
}

}  // namespace weft::detail
