#pragma once

#include "actors/persistence/session.hpp"

#include <functional>
#include <memory>
#include <thread>

namespace weft::detail {

/// Runs a session whose store blocks, so that the runner's thread never waits for a disk or a network.
/// The commits that arrive while one group is being written make up the next.
class SessionThread {
 public:
  /// `doorbell` is called on the session's thread when there is news to collect.
  SessionThread(std::unique_ptr<Session> session, std::function<void()> doorbell);
  SessionThread(const SessionThread&) = delete;
  SessionThread& operator=(const SessionThread&) = delete;
  /// Drops what is not sent yet. It waits a moment for a store call in progress, and leaves a longer one to
  /// finish alone.
  ~SessionThread();

  /// Takes all of `job`.
  void submit(Job& job);
  /// Rethrows anything unforeseen that ended the thread.
  StoreNews collect();

 private:
  struct Shared;
  static void serve(Shared& shared, Session& session);

  std::shared_ptr<Shared> shared_;
  std::thread thread_;
};

}  // namespace weft::detail
