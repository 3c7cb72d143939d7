#pragma once

#include "actors/persistence/session.hpp"
#include "messages/inbox.hpp"
#include "runtime/drivers/loop.hpp"
#include "runtime/drivers/worker_pool.hpp"

#include <weft/options.hpp>

#include <memory>

namespace weft::detail {

struct TroupeSetup {
  Options options;
  std::unique_ptr<Store> store;
  const Waiter* waiter = nullptr;
  bool simulated = false;
  bool check_invariants = false;
  CommitObserver observer{};
};

/// The actors of one runtime, wired together on a loop. Only the loop's thread may use it.
class Troupe {
 public:
  Troupe(Loop& loop, TroupeSetup setup);
  Troupe(const Troupe&) = delete;
  Troupe& operator=(const Troupe&) = delete;
  /// Stops the actors, whatever they were doing.
  ~Troupe();

  [[nodiscard]] const std::shared_ptr<Inbox>& inbox() const { return inbox_; }
  void order(NetworkOrder order) const;
  void order(RejectOrder order) const;

 private:
  Loop& loop_;
  /// It goes after the actors, whose exit has asked all its work to stop.
  WorkerPool workers_;
  std::shared_ptr<Ensemble> ensemble_;
  Port calls_;
  Port doorbell_;
  Port timer_;
  std::shared_ptr<Inbox> inbox_;
};

/// Checks the options, and connects to `url`. Throws an `Error` that names the cause.
std::unique_ptr<Store> open_store_for(const Options& options, const std::string& url);

}  // namespace weft::detail
