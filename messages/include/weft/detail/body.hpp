#pragma once

#include <weft/detail/completion.hpp>

namespace weft::detail {

class Transaction;

/// The code of a computation, effect, handler or edit, as the runner sees it.
class Body {
 public:
  virtual ~Body() = default;

  /// Runs the code. Returns null once it has finished, or else what it awaits.
  virtual Completion* run(Transaction& transaction) = 0;

  /// Whether `run` can return before the code has finished. Only then are the next two called.
  [[nodiscard]] virtual bool may_suspend() const { return false; }
  /// Carries on, now that what it awaited is ready. Returns as `run` does.
  virtual Completion* resume() { return nullptr; }
  /// Drops a suspended run.
  virtual void discard() {}
};

}  // namespace weft::detail
