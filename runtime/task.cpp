#include <weft/task.hpp>

#include "actors/runner/hooks.hpp"
#include "actors/runner/transaction.hpp"
#include "messages/inbox.hpp"
#include "messages/value_json.hpp"

#include <atomic>

namespace weft::detail {

class Runway {
 public:
  Runway(Ref<Flight> flight, std::shared_ptr<Inbox> inbox)
      : flight_(std::move(flight)), inbox_(std::move(inbox)) {}
  Runway(const Runway&) = delete;
  Runway& operator=(const Runway&) = delete;
  ~Runway() {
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

std::shared_ptr<Runway> launch(Tx& tx) {
  Transaction& transaction = TxAccess::transaction(tx);
  return std::make_shared<Runway>(transaction.launch(), transaction.workspace().settings.inbox);
}

std::stop_token stop_token(const Runway& runway) { return runway.stop_token(); }

void land(Runway& runway, const std::function<std::optional<Json>()>& produce) {
  if (!runway.claim()) return;
  Value value;
  std::optional<Error> error;
  try {
    if (const std::optional<Json> result = produce()) value = to_value(*result);
  } catch (...) {
    error = error_from(std::current_exception(), {});
  }
  runway.post(std::move(value), std::move(error));
}

void execute(Tx& tx, std::function<void()> work) {
  TxAccess::transaction(tx).workspace().settings.options.executor(std::move(work));
}

}  // namespace weft::detail
