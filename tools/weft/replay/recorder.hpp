#pragma once

#include "audit/audit.hpp"

namespace weft::cli {

/// Puts what a scenario's runtimes report into their records, and passes it on to the observers.
class Recorder {
 public:
  /// `audit` may be null. `line` is that of the step being taken.
  Recorder(std::vector<Observer*> observers, Audit* audit, Simulation& simulation, const int& line);

  /// Sets the hooks of a runtime that is about to start.
  void listen(Participant& who, Options& options);
  std::shared_ptr<const BodyHooks> body_hooks(Participant& who);
  /// What a crash reports is no part of the scenario.
  void crash(Participant& who);
  void report(Participant& who, const Error& error);
  [[nodiscard]] const std::vector<Observer*>& observers() const { return observers_; }
  /// A failure for each node that the idempotency validator has blamed.
  [[nodiscard]] const std::map<std::string, Failure>& blamed() const { return blamed_; }

  template <class Hook, class... Arguments>
  void tell(Hook hook, const Participant& participant, const Arguments&... arguments) {
    for (Observer* observer : observers_)
      (observer->*hook)({.participant = participant, .time = simulation_.now()}, arguments...);
  }

 private:
  void note(Participant& who, const RunTrace& run);
  void note(Participant& who, const EventTrace& event);
  void note(Participant& who, const TransitionTrace& transition);
  void note(const Participant& who, const IdempotencyTrace& blame);
  void note(const Participant& who, RunLog log);
  void pass_log_on();

  std::vector<Observer*> observers_;
  Audit* audit_;
  Simulation& simulation_;
  const int& line_;
  std::map<std::string, Failure> blamed_;
  const Participant* crashing_ = nullptr;
  /// The log of a finished run waits for its trace, which alone says whether the run was private.
  std::optional<std::pair<const Participant*, RunLog>> untraced_;
};

}  // namespace weft::cli
