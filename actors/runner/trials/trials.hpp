#pragma once

#include "actors/runner/run/trial_host.hpp"
#include "actors/runner/trials/trial.hpp"

#include <map>
#include <memory>
#include <vector>

namespace weft::detail {

/// The trials of the attempt that is in progress (W3). A trial serves the transaction's reads until a later
/// write spoils it, and then the next read that needs one starts another.
class Trials final : public TrialHost {
 public:
  explicit Trials(const Trial::Parts& parts) : parts_(parts) {}

  std::vector<Document*> makers_of(const Document& output) override;
  Version version(RunResult& writer, const std::string& name, Document& document, Keys path) override;
  std::vector<Read> take_reads() override { return current_->take_reads(); }
  [[nodiscard]] std::string unstarted_task() const override { return current_->unstarted_task(); }
  void keep_for_restart() override { current_->keep_writes(); }
  void end() override {
    if (serial_ != 0) end_attempt();
  }

  /// Called when any node is removed.
  void forget(Node& node) { dependents_.forget(node); }

 private:
  /// Takes in the writes that the transaction has made since the last call.
  void catch_up(const RunResult& writer);
  void begin_trial(Drafts& drafts, const std::string& name);
  void end_trial();
  void end_attempt();

  Trial::Parts parts_;
  Dependents dependents_;
  Reach reach_{dependents_};
  /// Which run's writes `reach_` has, and how many of them.
  std::uint32_t serial_ = 0;
  std::uint32_t truncations_ = 0;
  std::size_t writes_seen_ = 0;
  std::unique_ptr<Trial> current_;
  /// Trials in which the transaction was abandoned, as an async body makes it. When it has started again and
  /// made the same writes, it finds that work done.
  std::vector<std::unique_ptr<Trial>> kept_;
  /// For the output of each child that a trial has made, that of its owner.
  std::map<const Document*, Document*> makers_;
};

}  // namespace weft::detail
