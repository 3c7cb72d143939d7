#pragma once

#include "actors/runner/nodes/node.hpp"

#include <vector>

namespace weft::detail {

struct RunResult;

/// How a transition takes part in the attempts at its edit. The lower floors know it by this seam alone.
class AttemptHooks {
 public:
  virtual ~AttemptHooks() = default;

  /// Set if the attempts are made in the background: they commit nothing, and this node owns their children.
  [[nodiscard]] virtual Node* background_owner() const { return nullptr; }

  /// It may add writes, which the body then reads as if they were its own.
  virtual void before_attempt(RunResult& /*result*/) {}
  /// It may take writes out of an attempt that is about to be committed, or fail it.
  virtual void before_commit(const std::vector<Read>& /*tracked*/, RunResult& /*result*/) {}
  /// A background attempt is over. `result` is null unless it ran to its end and did not fail.
  virtual void after_attempt(std::vector<Read> /*reads*/, RunResult* /*result*/) {}
};

}  // namespace weft::detail
