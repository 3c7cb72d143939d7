#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/journal.hpp"
#include "messages/base/clock.hpp"

#include <optional>

namespace weft::detail {

/// Says whether a node that must run may do so now, from what gates and settle have told the runner (G1, R9,
/// R10). It tells gates what becomes of the nodes that they know.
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

  /// What holds a node of the mainline back, if anything does. `differing` is its first changed read, or
  /// null. With `repair`, it must run only because someone else has changed its output.
  std::optional<Finding> hold(Node& node, const Read* differing, bool repair);
  /// The node was not held, and is about to run.
  void note_start(const Node& node, const Read* differing, bool repair);
  /// The node, which has details, has been checked and was not held.
  void note_checked(Node& node, Finding finding);

 private:
  Journal& journal_;
  const Clock& clock_;
  std::uint64_t pass_ = 1;
  bool closing_ = false;
  Tick plan_began_{};
};

}  // namespace weft::detail
