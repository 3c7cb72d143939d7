#pragma once

#include "experiment/calls.hpp"
#include "experiment/costs.hpp"
#include "experiment/trial.hpp"
#include "replay/scripted_body.hpp"

namespace weft::cli {

/// A runtime with a processor to itself, which is to say a simulation of its own.
class Machine {
 public:
  /// `number` counts from 1. Throws `BadFile` if the host's graph throws.
  Machine(const TrialPlan& plan, std::uint64_t number, const std::string& store, TrialNotes& notes);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine() { crash(); }

  Simulation& simulation() { return simulation_; }
  Runtime& runtime() { return runtime_; }
  [[nodiscard]] std::size_t work() const { return meter_ ? meter_->work().size() : 0; }
  [[nodiscard]] bool finished() const {
    return next_ == calls_.size() && unanswered_ == 0 && meter_->open() == 0;
  }

  /// Takes one of the steps that build the graph. Throws `BadFile`.
  void take(const Step& step);
  /// Starts the calls and the faults, whose times count from `origin`.
  void begin(Duration origin, Meter meter);
  /// As `Simulation::step`.
  bool step();
  /// Stops the runtime, and gives what was measured.
  Meter finish();

 private:
  SimulationOptions simulation_options(const std::string& store);
  Options runtime_options();
  BodyHooks body_hooks();
  void add_host_graph();
  void define(Definition definition);
  Duration round_trip(const std::string& space);
  void on_trace(const Trace& trace);
  void spend(Duration cost);
  void complain(const std::string& text);
  void crash();

  void make_due_calls();
  void make(const Call& call);
  void run_edit(Tx& tx, const Call& call, const Json& payload);
  [[nodiscard]] Source target_of(const Call& call) const { return filled(call.flow->target, call, number_); }

  const TrialPlan& plan_;
  const Settings& settings_;
  std::uint64_t number_;
  TrialNotes& notes_;
  Costs costs_;
  Random latencies_;
  /// The nodes that the steps define. Their bodies take their own costs.
  std::set<std::string> defined_;
  read::Bodies bodies_;
  std::optional<Meter> meter_;
  std::vector<Call> calls_;
  std::size_t next_ = 0;
  std::vector<std::pair<const Call*, Future<Outcome>>> sends_;
  std::size_t unanswered_ = 0;
  std::shared_ptr<const BodyHooks> hooks_;
  Simulation simulation_;
  Runtime runtime_;
  std::vector<Handle> handles_;
  std::optional<ExperimentRuntime> host_;
};

}  // namespace weft::cli
