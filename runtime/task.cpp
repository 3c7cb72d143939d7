#include <weft/task.hpp>

#include "actors/runner/replica/hooks.hpp"
#include "actors/runner/run/transaction.hpp"
#include "messages/data/value_json.hpp"
#include "messages/host/inbox.hpp"

#include <atomic>

namespace weft::detail {

class TaskReply {
 public:
  TaskReply(Ref<Flight> flight, std::shared_ptr<Inbox> inbox)
      : flight_(std::move(flight)), inbox_(std::move(inbox)) {}
  TaskReply(const TaskReply&) = delete;
  TaskReply& operator=(const TaskReply&) = delete;
  ~TaskReply() {
    if (claim()) post({}, Error(ErrorCode::stopped, "its work was dropped with no result"));
  }

  [[nodiscard]] std::stop_token stop_token() const { return flight_->stop.get_token(); }
  /// Whether this is the first attempt to land.
  bool claim() { return !landed_.exchange(true); }
  void post(Value value, std::optional<Error> error) const {
    if (!flight_->stop.stop_requested())
      inbox_->post_even_if_full(Landing{flight_, std::move(value), std::move(error)});
  }

 private:
  Ref<Flight> flight_;
  std::shared_ptr<Inbox> inbox_;
  std::atomic<bool> landed_{false};
};

std::shared_ptr<TaskReply> launch(Tx& tx) {
  Transaction& transaction = TxAccess::transaction(tx);
  return std::make_shared<TaskReply>(transaction.launch(), transaction.inbox());
}

std::stop_token stop_token(const TaskReply& reply) { return reply.stop_token(); }

void land(TaskReply& reply, const std::function<std::optional<Json>()>& produce) {
  if (!reply.claim()) return;
  Value value;
  std::optional<Error> error;
  try {
    if (const std::optional<Json> result = produce()) value = to_value(*result);
  } catch (...) {
    error = error_from(std::current_exception(), {});
  }
  reply.post(std::move(value), std::move(error));
}

void execute(Tx& tx, std::function<void()> work) { TxAccess::transaction(tx).executor()(std::move(work)); }

}  // namespace weft::detail
