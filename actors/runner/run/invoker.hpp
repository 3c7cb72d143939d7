#pragma once

#include "actors/runner/commit/disposal.hpp"
#include "actors/runner/run/transaction.hpp"

#include <memory>
#include <vector>

namespace weft::detail {

/// Calls bodies, each in a transaction. It knows how they nest, suspend and are abandoned, and not why they
/// run.
///
/// A body's read may run another body, which nests on the thread's stack. Past a bound, the nested bodies are
/// abandoned and the checker starts them again one by one. So a graph of any depth is safe.
class Invoker {
 public:
  /// How far a call of a body got. Unless the answer is `put_off`, `current()` is the body's transaction.
  enum class Progress : std::uint8_t {
    finished,   ///< The body returned, threw or was left pending.
    cancelled,  ///< The node's handle was cancelled, so its body was not called.
    abandoned,
    suspended,  ///< An async body awaits `awaited()`.
    put_off,    ///< The body cannot nest here. Enclosing bodies have been abandoned to make room.
  };

  Invoker(RunContext& context, Disposal& disposal, const Transaction::Parts& parts)
      : context_(context),
        disposal_(disposal),
        parts_(parts),
        clock_(*parts.settings.clock),
        inbox_(*parts.settings.inbox) {}

  Progress run(Node& node, Request* request);
  /// The transaction of the body that has just stopped. The caller commits and clears it.
  Transaction& current() { return *transactions_[depth_]; }
  /// Begins a transaction at the current depth, for a caller that runs the body itself.
  Transaction& begin(Node& node, Request* request);

  // An async body.

  [[nodiscard]] Completion* awaited() const { return awaited_; }
  /// Whether the suspended body can go on, or has been cancelled.
  [[nodiscard]] bool can_resume() const;
  Progress resume();
  /// Fails the suspended run with `error`, instead of resuming it.
  Progress fail_suspended(const Error& error);
  /// Drops the suspended run, if there is one.
  void discard();

  // Nesting.

  /// Call this before checking other nodes for a body's read, and `reenter_body` after. Cleanups and hooks
  /// that run in between are then not taken for part of that body.
  void leave_body() { inbox_.set_running(nullptr); }
  void reenter_body() { inbox_.set_running(transactions_[depth_ - 1].get()); }
  /// How many bodies are running, and the node of one of them. The outermost is at level 0.
  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] const Node& running(std::size_t level) const { return transactions_[level]->node(); }
  void abandon_from(std::size_t depth);
  /// Whether the innermost body has been abandoned. The checker must then return to that body, so that it can
  /// unwind.
  [[nodiscard]] bool unwinding() const { return depth_ > unwind_to_; }

 private:
  /// How deep bodies may nest, if the thread's stack has room (W10).
  static constexpr std::size_t max_nesting = 128;

  void prepare_to_run(Node& node, const Request* request);
  /// Runs a body until it ends or, if it is async, until it next suspends.
  template <class Slice>
  inline Progress run_slice(Transaction& transaction, bool first, const Slice& slice);
  Progress end_unfinished_slice(Transaction& transaction);
  /// Whether the running bodies have taken less than one part in `parts` of the stack that the outermost
  /// found.
  [[nodiscard]] bool stack_use_below(std::size_t parts) const;
  /// Abandons bodies, so that one which cannot nest in them can run.
  void make_room(const Node& node);
  void add_transaction();
  [[nodiscard]] Time time_for(const Node& node) const {
    return node.gated() || parts_.hooks.tracing() ? clock_.now() : clock_.glance();
  }
  void charge_time(Node& node);

  RunContext& context_;
  Disposal& disposal_;
  Transaction::Parts parts_;
  const Clock& clock_;
  Inbox& inbox_;

  /// One for each level of nesting; the first `depth_` are running.
  std::vector<std::unique_ptr<Transaction>> transactions_;
  std::size_t depth_ = 0;
  std::uint32_t serial_ = 0;
  /// Where the thread's stack stood when the outermost body was called.
  std::uintptr_t stack_base_ = 0;
  /// Bodies at this index of `transactions_` and beyond were abandoned by the last `abandon_from`.
  std::size_t unwind_to_ = 0;
  /// The depths just inside the *anchors*: the outermost body, and bodies that are being started again. When
  /// nesting gets too deep, only the bodies inside the last anchor are abandoned.
  List<std::size_t> anchors_;
  Completion* awaited_ = nullptr;
  /// When the innermost body last started or went on, for measuring the time in its own code (G2).
  Time timed_since_{};
};

}  // namespace weft::detail
