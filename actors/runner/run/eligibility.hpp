#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/journal.hpp"
#include "messages/base/clock.hpp"

#include <optional>

namespace weft::detail {

/// Decides whether a node that needs to run may do so now, from what the gates and settle actors have told
/// the runner (G1, R9, R10). It also reports to the gates actor when a gated node runs, is held or is found
/// clean.
class Eligibility {
 public:
  using Finding = Report::Checked::Result;

  Eligibility(Journal& journal, const Clock& clock) : journal_(journal), clock_(clock) {}

  void begin_pass() { ++pass_; }
  void begin_plan(bool closing) {
    closing_ = closing;
    plan_began_ = journal_.now();
  }
  [[nodiscard]] std::uint64_t pass() const { return pass_; }
  /// The pass has had all its rounds, so only first runs may still happen.
  [[nodiscard]] bool closing() const { return closing_; }
  [[nodiscard]] bool out_of_rounds(const Node& node) const {
    return closing_ || (node.details && node.details->pacing.spent_in == pass_);
  }

  /// Why a node of the mainline may not run now, or nothing if it may. `differing` is its first changed read,
  /// or null. `repair` means that it needs to run only because someone else has changed its output.
  std::optional<Finding> hold(Node& node, const Read* differing, bool repair);
  /// Tells the gates actor whether the run that is about to start is a repair or follows a new input (R9).
  void note_start(const Node& node, const Read* differing, bool repair);
  /// Records the outcome of a check that did not hold the node. The node must have details.
  void note_checked(Node& node, Finding finding);

 private:
  Journal& journal_;
  const Clock& clock_;
  std::uint64_t pass_ = 1;
  bool closing_ = false;
  Tick plan_began_{};
};

}  // namespace weft::detail
