#pragma once

#include "actors/runner/floors.hpp"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace weft::detail {

/// Where the runner's messages go.
class RunnerOutlets {
 public:
  virtual ~RunnerOutlets() = default;
  virtual void send(Reported reported) = 0;
  virtual void send(StoreRequest request) = 0;
  /// Whether a message is waiting for the runner.
  [[nodiscard]] virtual bool has_mail() = 0;
};

/// Executes one body at a time. It admits outside changes between passes, reports what it has done, and
/// carries out the plan that comes back.
class Runner {
 public:
  Runner(RunnerSettings settings, const Waiter* waiter, RunnerOutlets& outlets);
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;
  /// Runs every cleanup, fails whatever still waits, and adds that to the `StopRecord`.
  ~Runner();

  void on(Planned planned);
  void on(CallsWaiting waiting);
  void on(StoreNews news);
  void on(WakeTick tick);

  void check_invariants() const;

 private:
  using Status = Checker::Status;

  /// What it is in the middle of. Unless that is `resting` or `reporting`, an async body is suspended.
  enum class Activity : std::uint8_t { resting, reporting, admitting, refreshing, dispatching };

  void between_passes();
  void after_admission(Admission::Stop stop);
  void install(const Trip& trip);
  void refresh_roots();
  /// Returns whether to go on to the next root.
  bool after_root(Status status);
  void dispatch();
  void after_dispatch(Status status);
  /// Ends the pass with no word from settle, which hears of it in the next.
  void end_pass();
  /// Sees to a body that has just suspended. Returns `suspended` if it must be waited for.
  Status await(Status status);
  void resume();

  /// Whether some event will go on as soon as the store, which is in reach, has answered.
  [[nodiscard]] bool events_await_store() const;

  /// Starts the next piece of background work, if there is any. Returns whether there was.
  bool begin_turn(bool overdue_only);
  void take_turn();
  /// Whether there is urgent work that the runner would get to if it stopped now.
  [[nodiscard]] bool urgent_waiting() const;
  /// Ends the pass here, and lets the driver deliver what it has before the next.
  void pause();

  void send_report();
  void send_to_store();

  Floors parts_;
  const Waiter* waiter_;
  RunnerOutlets& outlets_;

  /// Null while it is on its way round the ring.
  std::shared_ptr<Trip> trip_ = std::make_shared<Trip>();
  Activity activity_ = Activity::resting;
  std::vector<StoreNews> news_;
  /// Set while the pass is a view's.
  std::optional<Transitions::Turn> turn_;
  /// There is reason for a pass, even if the report is uneventful.
  bool pass_wanted_ = false;
  bool roots_stalled_ = false;
  bool event_parked_ = false;
};

}  // namespace weft::detail
