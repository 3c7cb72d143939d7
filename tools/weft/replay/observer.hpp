#pragma once

#include "replay/participant.hpp"

namespace weft::cli {

struct RunSummary;

/// Follows a replay as it goes.
class Observer {
 public:
  /// Where and when something happened.
  struct At {
    const Participant& participant;
    Duration time;
  };

  virtual ~Observer() = default;

  /// May change the options of a runtime. The replay then adds its own hooks to those that are there.
  virtual void before_start(const Participant& /*who*/, Options& /*options*/) {}
  virtual void after_start(Participant& /*who*/, Simulation& /*simulation*/, const BodyHooks& /*hooks*/) {}
  /// Called for each runtime, stopped or not, if the scenario has run to its end.
  virtual void at_end(Participant& /*who*/, Simulation& /*simulation*/) {}

  /// Called just before the step is taken.
  virtual void on_step(At /*at*/, const Step& /*step*/) {}
  /// A body of the file's has returned. Its `on_run` follows.
  virtual void on_return(At /*at*/, const RunSummary& /*summary*/) {}
  virtual void on_run(At /*at*/, const RunTrace& /*run*/) {}
  /// Called before the participant's record takes it in.
  virtual void on_event(At /*at*/, const EventTrace& /*event*/) {}
  virtual void on_transition(At /*at*/, const TransitionTrace& /*transition*/) {}
  virtual void on_error(At /*at*/, const Error& /*error*/) {}
  virtual void on_seen(At /*at*/, const std::string& /*effect*/, const Json& /*value*/) {}
  /// A body printed something, or nodes were backed off.
  virtual void on_remark(At /*at*/, const std::string& /*text*/) {}
  /// An event that a step sent has been handled.
  virtual void on_result(At /*at*/, const std::string& /*stream*/, const std::optional<Json>& /*result*/) {}

  /// The store has accepted a commit. That is told only if some observer wants it.
  virtual void on_accepted(const CommitRecord& /*commit*/, Duration /*time*/) {}
  [[nodiscard]] virtual bool wants_commits() const { return false; }
};

}  // namespace weft::cli
