#include "messages/host/stop_record.hpp"

#include <string>
#include <utility>

namespace weft::detail {
namespace {

/// Adds to a list such as "1 call, 20 events".
void add_count(std::string& list, std::size_t count, const char* noun, const char* rest = "") {
  if (count == 0) return;
  list.append(list.empty() ? "" : ", ").append(std::to_string(count)).append(" ").append(noun);
  list.append(count == 1 ? "" : "s").append(rest);
}

std::optional<Error> report_of(const Dropped& dropped) {
  std::string counts;
  std::string hint;
  add_count(counts, dropped.calls, "call");
  add_count(counts, dropped.events, "event");
  add_count(counts, dropped.commits, "unconfirmed commit");
  if (!counts.empty()) {
    counts += dropped.store_away ? ", because the store was out of reach" : ", because its time ran out";
    hint = "wait for synced() first, or allow more time";
  }
  add_count(counts, dropped.stored_events, "waiting event", ", because the store ends with the runtime");
  if (dropped.stored_events != 0 && hint.empty()) hint = "use a store in a file or a database";
  add_count(counts, dropped.gated_effects, "effect", " at a gate, because a cancelled node never runs");
  if (dropped.gated_effects != 0 && hint.empty()) hint = "call shutdown() before the handles are destroyed";
  if (counts.empty()) return std::nullopt;
  return Error(ErrorCode::stopped, "the runtime stopped and dropped " + counts,
               {.node = "shutdown", .hint = hint});
}

}  // namespace

void StopRecord::begin(Cause cause) {
  const std::lock_guard lock(mutex_);
  if (cause_ == Cause::unasked) cause_ = cause;
}

void StopRecord::add_from_runner(const Dropped& dropped) {
  const std::lock_guard lock(mutex_);
  const std::size_t stored_events = dropped_.stored_events;
  dropped_ = dropped;
  dropped_.stored_events = stored_events;
  runner_exited_ = true;
}

void StopRecord::add_stored_events(std::size_t count) {
  const std::lock_guard lock(mutex_);
  dropped_.stored_events = count;
}

std::optional<Error> StopRecord::close() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(closed_, true) || cause_ == Cause::unasked) return std::nullopt;
  if (!runner_exited_) {
    return Error(ErrorCode::stopped,
                 "the runtime stopped and dropped 1 run and all that waited for it, because a body did not "
                 "return in time",
                 {.node = "shutdown", .hint = "move slow work to a task"});
  }
  // A host that calls `shutdown` after cancelling an effect means that effect not to run.
  if (cause_ != Cause::destructor) dropped_.gated_effects = 0;
  std::optional<Error> report = report_of(dropped_);
  clean_ = !report;
  return report;
}

void StopRecord::abandon() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
}

bool StopRecord::clean() const {
  const std::lock_guard lock(mutex_);
  return clean_;
}

}  // namespace weft::detail
