#pragma once

#include "actors/runner/transaction.hpp"
#include "actors/runner/workspace.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace weft::detail {

class Committer;

/// Brings a node up to date: first its live owners, then its inputs in the order in which it read them,
/// running it at the first that differs (R2, R5, R6).
///
/// Checking uses an explicit stack. A running body's read nests, up to a bound; past it the nested bodies are
/// abandoned, and their frames, still on that stack, start them again. So any depth is linear and safe.
class Refresher {
 public:
  enum class Status : std::uint8_t {
    done,
    suspended,  ///< An async body awaits `awaited()`. Only `resume` or `discard` may be called.
    stalled,    ///< It waits for the store. All that was not finished is still suspect.
    parked,     ///< The event needs something that is behind a gate, or pending.
    unsettled,  ///< The event needs a cycle that has just turned, and must wait for the next round.
    yielded,    ///< Urgent work is waiting. All that was not finished is still suspect.
  };

  Refresher(Workspace& workspace, Committer& committer) : workspace_(workspace), committer_(committer) {}

  void begin_pass() { ++pass_; }
  void begin_round() { ++round_; }
  void begin_plan(bool closing);
  [[nodiscard]] std::uint64_t pass() const { return pass_; }

  /// While this is set, it is asked after each run whether to stop there (X3).
  std::function<bool()> should_yield;

  Status refresh(Node& root);
  /// Makes one attempt at an event or an edit. `outermost()` then holds it, for the caller to commit and
  /// clear.
  Status attempt(Node& node, Request& request);
  Transaction& outermost() { return *transactions_.front(); }
  /// Begins a transaction that no body runs in. The caller fills, commits and clears it.
  Transaction& begin(Node& node, Request* request);

  [[nodiscard]] Completion* awaited() const { return awaited_; }
  /// Whether the suspended body can go on, or has been cancelled.
  [[nodiscard]] bool can_resume() const;
  Status resume();
  /// Fails the suspended run instead.
  Status fail_suspended(const Error& error);
  /// Drops the suspended run, and all that waits on it.
  void discard();

  // For a running body's transaction. Each may throw `Abandoned`.
  [[gnu::always_inline]] void bring_up_writers(Transaction& reader, Document& document, Keys path,
                                               bool tracked) {
    Node* writer = document.computation;
    if (document.side_writers || (writer != nullptr && due(*writer))) {
      drive_writers(reader, document, path, tracked);
    } else if (writer != nullptr && writer != &reader.node() && (tracked || reader.request() != nullptr)) {
      reader.upstream.note(*writer);
    }
  }
  /// Only if it is live.
  void bring_up(Transaction& reader, Node& node);
  void check_event_may_go_on(Transaction& handler);
  /// Abandons the validator's run, and no other, if a read there would have to wait or to run something.
  void check_nothing_due(Transaction& validator, const Document& document, Keys path) const;
  /// Asks for the space, if it is not loaded, and stalls until the store has said more.
  [[noreturn]] void wait_for_store(Space& space);
  [[noreturn]] void park();
  /// Whether an event or an urgent edit is what is being worked for.
  [[nodiscard]] bool serving_request() const { return request_ != nullptr && !request_->rehearsal; }

 private:
  /// Bodies within bodies. Each level takes a few kilobytes of the thread's stack.
  static constexpr std::size_t max_nesting = 128;

  struct Frame {
    enum class Stage : std::uint8_t { owners, reads, run };
    Node* node;
    Stage stage = Stage::owners;
    /// The writers of the read at `position` have been pushed.
    bool expanded = false;
    std::uint32_t position = 0;
    Upstream upstream{};
  };

  [[nodiscard, gnu::always_inline]] bool due(const Node& node) const {
    if (node.busy || node.removed) return false;
    if (node.suspect) return true;
    if (strict_since_ > node.checked_in && (node.behind_gate || node.near_cycle)) return true;
    return !workspace_.journal.trusts(node) && (!node.details || node.details->cycled_in != round_);
  }

  Status drive_from_top();
  /// Works until the stack is down to `base`. Returns false if it was cut short.
  bool drive(std::size_t base);
  /// Returns whether the node's reads are to be checked now.
  inline bool check_owners(Frame& frame);
  bool push_due_owner(const Node& node);
  inline void check_reads(Frame& frame, std::size_t base);
  /// Returns false if it has pushed writers, which must be brought up to date first.
  inline bool check_writers(Frame& frame, const Read& read);
  bool ready_to_check(Node& node);
  /// Pushes a node that is due. While the first thing to check is another computation, it goes on with that
  /// one: `drive` would do the same, but would wait on the stack's memory at each step.
  [[gnu::always_inline]] void descend(Node* node) {
    while (!node->details && node->has_run && !node->restarting && !node->reads.empty()) {
      const Document& first = *node->reads.front().document;
      if (first.side_writers || !first.available()) break;
      node->busy = true;
      node->read_while_busy = false;
      stack_.emplace_back(node, Frame::Stage::reads, true);
      node = first.computation;
      if (node == nullptr || !due(*node)) return;
    }
    stack_.emplace_back(node);
  }
  /// The way back from `descend`, once `input` has been found clean: it finishes the chain that waits on
  /// that.
  inline void ascend(const Node* input, std::size_t base);
  /// Pushes the writers there that are due, so that the first is on top.
  void push_writers(const Document& document, Keys path) {
    const auto height = static_cast<std::ptrdiff_t>(stack_.size());
    document.for_each_writer(path, [this](Node& writer, bool /*envelope*/) {
      if (due(writer)) stack_.emplace_back(&writer);
    });
    std::reverse(stack_.begin() + height, stack_.end());
  }
  static void note_writers(const Node& reader, const Document& document, Keys path, Upstream& upstream) {
    document.for_each_writer(path, [&](Node& writer, bool /*envelope*/) {
      if (&writer != &reader) upstream.note(writer);
    });
  }
  inline void decide(Frame& frame, const Read* differing, std::size_t base);
  /// For a node with details, or one that is out of the ordinary in some other way.
  void decide_in_full(Frame& frame, const Read* differing);
  bool needs_no_run(Node& node, bool inputs_same);
  /// What keeps a node that must run from doing so now, if anything does.
  std::optional<Report::Checked::Result> hold(Node& node, const Read* differing, bool repair);
  [[nodiscard]] bool held_in_view(const Node& node) const;
  [[gnu::always_inline]] void finish(Report::Checked::Result result, Tick seen) {
    const Frame& frame = stack_.back();
    Node& node = *frame.node;
    const Upstream upstream = frame.upstream;
    stack_.pop_back();
    note_checked(node, result, upstream, seen);
  }
  [[gnu::always_inline]] void note_checked(Node& node, Report::Checked::Result result, Upstream upstream,
                                           Tick seen) {
    // A node that was checked only because the marks were in doubt has had no news.
    node.spared =
        result == Report::Checked::Result::clean && node.task() == nullptr && (node.suspect || node.spared);
    node.busy = node.suspect = false;
    if (node.removed) return;
    const bool held = result >= Report::Checked::Result::held;
    node.checked_in = workspace_.journal.epoch();
    node.behind_gate = upstream.behind_gate || held;
    node.near_cycle = upstream.near_cycle;
    node.awaits_task = upstream.awaits_task;
    node.held = held;
    if (node.reads_changed) workspace_.nodes.note_new_reads(node);
    workspace_.journal.report.checked.emplace_back(node.id, result, upstream.in_cycle, seen);
    if (node.details || upstream.in_cycle) finish_details(node, result, upstream);
  }
  void finish_details(Node& node, Report::Checked::Result result, Upstream upstream);
  inline void note_causes(Node& node, std::size_t first) const;

  void drive_writers(Transaction& reader, Document& document, Keys path, bool tracked);
  /// Drives the frames above `base` from inside a body.
  void drive_for(Transaction& reader, std::size_t base, bool tracked);
  Transaction& next_transaction() {
    if (depth_ == transactions_.size()) add_transaction();
    return *transactions_[depth_];
  }
  void add_transaction();
  void land(Node& task);
  bool run(Node& node);
  void prepare_to_run(Node& node, const Request* request);
  template <class Slice>
  inline bool run_slice(Transaction& transaction, bool first, const Slice& slice);
  // These take in the exception that a body has let out.
  static void take_abandoned(Transaction& transaction);
  static void take_thrown(Transaction& transaction);
  /// For a slice that is abandoned or suspended, or has left its run pending. Returns whether the run is
  /// over.
  bool end_slice(Transaction& transaction);
  inline Time time_outer_body(const Node& inner);
  [[nodiscard]] Time time_for(const Node& node) const {
    return node.gated() || workspace_.hooks.tracing() ? workspace_.clock.now() : workspace_.clock.glance();
  }
  void charge_time(Node& node);
  void skip_cancelled(Transaction& transaction);
  inline void end_run(Transaction& transaction);
  /// In refresher_validate.cpp.
  void validate(Node& node);
  void halt(Status status);
  void unwind(std::size_t depth);
  void drop_frames();

  Workspace& workspace_;
  Committer& committer_;

  List<Frame> stack_;
  /// One for each level of nesting; the first `depth_` are running.
  std::vector<std::unique_ptr<Transaction>> transactions_;
  std::size_t depth_ = 0;
  std::uint32_t serial_ = 0;
  /// How many of the reads in progress are untracked.
  std::size_t untracked_depth_ = 0;
  /// The depth at which the abandoning of nested bodies stops.
  std::size_t unwind_to_ = 0;
  /// The depths inside the bodies that are spared that.
  List<std::size_t> anchors_;
  Status status_ = Status::done;
  Completion* awaited_ = nullptr;
  /// When the slice of the innermost body began, as far as its own time goes.
  Time timed_since_{};

  Request* request_ = nullptr;
  /// While a handler runs, the epoch in which it began; else 0.
  std::uint64_t strict_since_ = 0;
  /// A member of a cycle has changed after its held value was read.
  bool turned_ = false;

  std::uint64_t pass_ = 1;
  std::uint64_t round_ = 1;
  bool closing_ = false;
  Tick plan_began_{};
};

}  // namespace weft::detail
