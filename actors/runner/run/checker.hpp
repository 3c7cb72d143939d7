#pragma once

#include "actors/runner/commit/committer.hpp"
#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/watches.hpp"
#include "actors/runner/run/cycle_solver.hpp"
#include "actors/runner/run/eligibility.hpp"
#include "actors/runner/run/invoker.hpp"
#include "actors/runner/run/slow_effects.hpp"

#include <functional>

namespace weft::detail {

/// Brings a node up to date: first its live owners, then its inputs in the order in which it read them. It
/// runs the node at the first input that differs (R2, R5, R6).
///
/// It keeps a frame for each node in progress on a stack of its own, so checking needs no recursion. If a
/// body is abandoned its frame stays there, and starts it again.
class Checker final : public RunContext {
 public:
  enum class Status : std::uint8_t {
    done,
    suspended,   ///< An async body awaits something. Only `resume`, `fail_suspended` or `discard` may be
                 ///< called.
    stalled,     ///< The work waits for the store. All that was not finished is still suspect.
    parked,      ///< The event needs something that is behind a gate, or pending.
    unsettled,   ///< The event needs a loop that has just gone round, and must wait for the next round.
    yielded,     ///< Urgent work is waiting. All that was not finished is still suspect.
    regrouping,  ///< Runs are being unwound because they form a cycle. No caller sees this.
  };

  struct Parts {
    const RunnerSettings& settings;
    const Hooks& hooks;
    Journal& journal;
    DocumentTable& documents;
    const PendingCommits& pending;
    NodeTable& nodes;
    Marks& marks;
    Tasks& tasks;
    Watches& watches;
    Resumer& resumer;
    Committer& committer;
    Eligibility& eligibility;
    SlowEffects& slow_effects;
    Invoker& invoker;
  };

  explicit Checker(const Parts& parts) : RunContext(parts.journal), parts_(parts) {}

  void begin_round() { ++round_; }
  /// If set, this is called after each run. Returning true stops the work with `yielded` (X3).
  std::function<bool()> should_yield;

  Status refresh(Node& root);
  /// Makes one attempt at an event or an edit. The invoker's `current()` transaction then holds it, for the
  /// caller to commit and clear.
  Status attempt(Node& node, Request& request);

  // Like the `Invoker` calls of the same names. The first two then go on with the checks that waited for the
  // suspended body.
  Status resume() { return carry_on(parts_.invoker.resume()); }
  Status fail_suspended(const Error& error) { return carry_on(parts_.invoker.fail_suspended(error)); }
  void discard();

  void bring_up_writers(ReadTransaction& reader, Document& document, Keys path, bool tracked) override;
  void bring_up(Node& node) override;
  CycleTurns& turns_of(const Node& member) override { return cycles_.turns(member); }
  void check_event_may_go_on(const ReadTransaction& handler) override;
  void wait_for_store(Space& space) override;
  void park() override { halt(Status::parked); }
  [[nodiscard]] bool serving_request() const override {
    return request_ != nullptr && !request_->in_background();
  }

 private:
  using Finding = Report::Checked::Result;

  Status drive_from_top();
  Status carry_on(Invoker::Progress progress);
  /// Works until the stack is down to `base`, the work is stopped, or the body that asked has been abandoned.
  void drive(std::size_t base);
  /// Like `drive`, for a read made inside a running body.
  void drive_for_body(std::size_t base, bool tracked);
  void halt(Status status);

  // The stage `owners`.

  inline void check_owners(Frame& frame);
  bool push_due_owner(const Node& node);
  bool ready_to_check(Node& node);

  // The stage `reads`.

  inline void check_reads(Frame& frame, std::size_t base);
  /// Returns false if it has pushed writers, which must be brought up to date first.
  inline bool check_writers(Frame& frame, Read& read);
  bool check_any_writers(Frame& frame, Read& read);
  /// Pushes those writers of `path` that are due, so that the first is on top.
  void push_writers(const Document& document, Keys path, bool tracked);
  /// Pushes a node that is due. As a short way, it also follows a chain of plain computations, pushing the
  /// writer of each one's first read.
  inline void descend(Node* node);
  /// The reverse of `descend`. Once `input` is found clean, pops as clean each node of the chain that reads
  /// only the node before it.
  inline void ascend(const Node* input, std::size_t base);
  inline void decide(Frame& frame, const Read* differing, std::size_t base);
  /// The general form of `decide`, for a node that has details, must run, needs a repair and so on.
  void decide_in_full(Frame& frame, const Read* differing);
  /// Finishes the check of a node that has no body to run now, such as a watch, or a task whose result has
  /// arrived. Returns false, leaving the frame, for any other node.
  bool needs_no_run(Node& node, bool inputs_same);

  // The stage `run`.

  /// Returns false if the node's frame is still on the stack.
  inline bool run(Node& node);
  inline void end_run(Transaction& transaction);
  bool end_unfinished_run(Invoker::Progress progress);

  /// Ends the run of a member of a cycle, or of a child whose body has been replaced meanwhile.
  void end_provisional_run(Transaction& transaction);

  // The stages `cycle_reads` and `cycle_turns`.

  /// Whether the top frame's read there closes a cycle. If so, the work is `regrouping`.
  bool closes_cycle(const Node& reader, const Document& document, Keys path);
  void check_cycle(Frame& frame);
  /// Ends the check of an intact cycle whose inputs are the same. Its first member paces the repairs (R9).
  void decide_cycle(Frame& frame);
  void turn_cycle(const Frame& frame);

  /// Pops the top frame. The node has taken account of every change up to `seen`.
  inline void finish(Finding finding, Tick seen);
  inline void note_checked(Node& node, Finding finding, Upstream upstream, Tick seen);
  void note_details_checked(Node& node, Finding finding, Upstream upstream);

  Parts parts_;
  Frames stack_;
  CycleSolver cycles_{{parts_.journal, parts_.nodes, parts_.marks, parts_.committer}, stack_};
  /// While `regrouping`: the lowest frame that is concerned.
  std::size_t regroup_from_ = 0;
  Status status_ = Status::done;
  Request* request_ = nullptr;
  /// How many of the reads in progress are untracked.
  std::size_t untracked_depth_ = 0;
  /// A node has changed after another, which it needs, read its last value.
  bool cycle_turned_ = false;
};

}  // namespace weft::detail
