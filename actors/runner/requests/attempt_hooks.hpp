#pragma once

#include "actors/runner/nodes/node.hpp"

#include <vector>

namespace weft::detail {

struct RunResult;

/// Lets a transition take part in the attempts at its edit. The floors below `transitions/` use only this
/// interface.
class AttemptHooks {
 public:
  virtual ~AttemptHooks() = default;

  /// Null, unless the attempts are made in the background. They then commit nothing, and the returned node
  /// owns their children.
  [[nodiscard]] virtual Node* background_owner() const { return nullptr; }

  /// Called before the body runs. The hook may add writes, which the body then reads as if they were its own.
  virtual void before_attempt(RunResult& /*result*/) {}
  /// Called before an attempt is committed. The hook may take writes out of the attempt, or fail it.
  virtual void before_commit(const std::vector<Read>& /*tracked*/, RunResult& /*result*/) {}
  /// A background attempt is over. `result` is null unless it ran to its end and did not fail.
  virtual void after_attempt(std::vector<Read> /*reads*/, RunResult* /*result*/) {}
};

}  // namespace weft::detail
