// The running half of `Refresher`: calling bodies, and nesting, suspending and abandoning them.

#include "actors/runner/committer.hpp"
#include "actors/runner/reads.hpp"
#include "actors/runner/refresher.hpp"

#include <algorithm>
#include <chrono>

namespace weft::detail {
namespace {

using Finding = Report::Checked::Result;

/// Gives an effect the automatic debounce while it earns it (G2).
void judge_speed(Node& effect, Journal& journal) {
  constexpr unsigned fewest_runs = 3;
  constexpr Duration slow_average = std::chrono::milliseconds(50);
  if (effect.runs < fewest_runs) ++effect.runs;
  effect.overtime -= slow_average;
  const bool slow = effect.runs == fewest_runs && effect.overtime >= Duration::zero();
  if (effect.slow == slow) return;
  effect.slow = slow;
  if (!effect.gated()) effect.detail().window = GateWindow{};
  journal.report.gate_notes.push_back({slow ? GateNote::Kind::slow : GateNote::Kind::quick, effect.id});
}

}  // namespace

/// An effect's time leaves out that of the computations that it brings up to date. Returns the time.
[[gnu::always_inline]] inline Time Refresher::time_outer_body(const Node& inner) {
  const Time now = time_for(inner);
  if (depth_ != 0) transactions_[depth_ - 1]->node().overtime += now - timed_since_;
  return timed_since_ = now;
}

[[gnu::always_inline]] inline void Refresher::end_run(Transaction& transaction) {
  Node& node = transaction.node();
  node.restarting = node.must_run = false;
  transaction.end_reads();
  if (transaction.request() != nullptr) {
    stack_.pop_back();
    node.busy = false;
    return;
  }
  // A node that ran meanwhile, such as a new child, may have changed what this one had already read.
  Journal& journal = workspace_.journal;
  const Tick ended = journal.now();
  const bool torn = ended != transaction.began &&
                    std::ranges::any_of(node.reads, [ended](Read& read) { return differs(read, ended); });
  const Finding result = node.has_run ? Finding::ran : Finding::first_run;
  node.has_run = true;
  committer_.finish_run(transaction);
  turned_ = turned_ || (node.read_while_busy && journal.now() != ended);
  if (!transaction.left_pending()) {
    node.gate_applies = true;
    if (node.auto_debounce) judge_speed(node, journal);
  }
  stack_.back().upstream = transaction.upstream;
  const Tick seen = torn ? transaction.began : ended;
  if (workspace_.settings.options.check_idempotency && !torn) {
    transaction.clear();
    validate(node);
  }
  finish(result, seen);
  if (torn) journal.distrust_marks();
  transaction.clear();
  if (should_yield && should_yield()) halt(Status::yielded);
}

template <class Slice>
[[gnu::always_inline]] inline bool Refresher::run_slice(Transaction& transaction, bool first,
                                                        const Slice& slice) {
  Node& node = transaction.node();
  Inbox& inbox = *workspace_.settings.inbox;
  if (node.registration && !node.registration->enter()) {
    skip_cancelled(transaction);
    return true;
  }
  // A body that is being started again is not abandoned for depth a second time, while there is room. So one
  // with many deep inputs is still linear.
  const bool anchor = depth_ == 0 || (node.restarting && depth_ < max_nesting / 2);
  const Time started = time_outer_body(node);
  if (first) node.began = started;
  node.restarting = node.must_run = true;
  if (++depth_; anchor) anchors_.emplace_back(depth_);
  inbox.set_running(&transaction);
  try {
    awaited_ = slice();
  } catch (const Abandoned&) {
    take_abandoned(transaction);
  } catch (...) {
    take_thrown(transaction);
  }
  inbox.set_running(nullptr);
  if (--depth_; anchor) anchors_.pop_back();
  if (node.auto_debounce || (depth_ != 0 && transactions_[depth_ - 1]->node().auto_debounce))
    charge_time(node);
  if (awaited_ != nullptr || transaction.abandoned()) {
    if (!end_slice(transaction)) return false;
  } else if (node.registration) {
    node.registration->leave();
  }
  end_run(transaction);
  return true;
}

/// Returns false if the node's frame is still on the stack: its run is abandoned or suspended.
bool Refresher::run(Node& node) {
  if (node.removed) {
    finish(Finding::clean, {});
    return true;
  }
  if (depth_ != 0 && node.body->may_suspend()) {
    // Only the outermost body can keep the runner while it awaits.
    unwind(0);
    return false;
  }
  if (depth_ == max_nesting) {
    unwind(anchors_.back());
    return false;
  }
  Transaction& transaction = next_transaction();
  Request* request = node.kind >= NodeKind::handler ? request_ : nullptr;
  if (node.details || workspace_.hooks.tracing()) prepare_to_run(node, request);
  transaction.begin(node, request, ++serial_);
  return run_slice(transaction, true, [&] {
    if (node.kind == NodeKind::handler) transaction.preflight(node.details->handler.reads);
    if (node.details && node.details->clearance) transaction.check_trigger();
    return node.body->run(transaction);
  });
}

void Refresher::prepare_to_run(Node& node, const Request* request) {
  if (node.details && request == nullptr) {
    if (node.view() != nullptr) workspace_.views.begin_run(node);
    workspace_.nodes.remove_children(node, [](const Node& child) { return child.details->key.empty(); });
    workspace_.nodes.run_cleanups(node);
  }
  if (workspace_.hooks.detailed())
    workspace_.hooks.trace(StartTrace{node.name(), node.kind, workspace_.clock.now()});
}

void Refresher::take_abandoned(Transaction& transaction) {
  // It is ours, unless the body has passed on one from elsewhere.
  if (!transaction.abandoned() && !transaction.left_pending())
    transaction.error = Error(ErrorCode::thrown, "it threw weft::Abandoned", {transaction.node().name()});
}

void Refresher::take_thrown(Transaction& transaction) {
  if (!transaction.doomed())
    transaction.error = error_from(std::current_exception(), transaction.node().name());
}

bool Refresher::end_slice(Transaction& transaction) {
  Node& node = transaction.node();
  if (awaited_ != nullptr && (transaction.abandoned() || transaction.left_pending())) {
    awaited_ = nullptr;
    node.body->discard();
  }
  if (node.registration) node.registration->leave();
  if (transaction.abandoned()) {
    if (node.task() != nullptr) workspace_.tasks.abort(node);
    if (transaction.request() == nullptr) transaction.keep_demand();
    if (status_ == Status::stalled && node.details) node.details->stalled_in = pass_;
    // The dispatcher takes the reads of an event or an edit that has to wait.
    if (transaction.request() != nullptr && status_ != Status::done) {
      transaction.end_reads();
    } else {
      transaction.clear();
    }
    return false;
  }
  if (awaited_ != nullptr) status_ = Status::suspended;
  return awaited_ == nullptr;
}

void Refresher::add_transaction() {
  transactions_.push_back(std::make_unique<Transaction>(workspace_, *this));
}

Transaction& Refresher::begin(Node& node, Request* request) {
  Transaction& transaction = next_transaction();
  transaction.begin(node, request, ++serial_);
  return transaction;
}

/// Commits a task's result, with the reads of the run that launched its work.
void Refresher::land(Node& task) {
  Transaction& transaction = begin(task, nullptr);
  committer_.finish_landing(transaction);
  turned_ = turned_ || task.read_while_busy;
  finish(Finding::clean, transaction.began);
  transaction.clear();
}

void Refresher::charge_time(Node& node) {
  const Time now = time_for(node);
  node.overtime += now - std::exchange(timed_since_, now);
}

void Refresher::skip_cancelled(Transaction& transaction) {
  Node& node = transaction.node();
  if (node.body->may_suspend()) node.body->discard();
  if (transaction.request() != nullptr) {
    transaction.error =
        Error(ErrorCode::no_handler, "the handler of the stream was cancelled", {node.name()});
    stack_.pop_back();
    node.busy = false;
    return;
  }
  // Its removal is on its way. Until then it gives its held value, and depends on nothing.
  node.reads.clear();
  node.must_run = node.reads_changed = true;
  transaction.clear();
  finish(Finding::clean, workspace_.journal.now());
}

bool Refresher::can_resume() const {
  const Ref<Registration>& registration = transactions_.front()->node().registration;
  return awaited_->ready() || (registration && registration->doomed());
}

Refresher::Status Refresher::resume() {
  Transaction& transaction = outermost();
  Node& node = transaction.node();
  if (node.auto_debounce) charge_time(node);
  awaited_ = nullptr;
  run_slice(transaction, false, [&] { return node.body->resume(); });
  return drive_from_top();
}

Refresher::Status Refresher::fail_suspended(const Error& error) {
  Transaction& transaction = outermost();
  awaited_ = nullptr;
  run_slice(transaction, false, [&]() -> Completion* {
    transaction.node().body->discard();
    throw Error(error);
  });
  return drive_from_top();
}

void Refresher::discard() {
  if (std::exchange(awaited_, nullptr) != nullptr) outermost().node().body->discard();
  stack_.clear();
  for (const auto& transaction : transactions_) transaction->clear();
}

void Refresher::drive_writers(Transaction& reader, Document& document, Keys path, bool tracked) {
  const std::size_t base = stack_.size();
  if (document.side_writers) {
    push_writers(document, path);
  } else {
    descend(document.computation);
  }
  if (stack_.size() != base) drive_for(reader, base, tracked);
  if (tracked || reader.request() != nullptr) note_writers(reader.node(), document, path, reader.upstream);
}

void Refresher::bring_up(Transaction& reader, Node& node) {
  if (!node.live || !due(node)) return;
  stack_.push_back({&node});
  drive_for(reader, stack_.size() - 1, false);
}

void Refresher::drive_for(Transaction& reader, std::size_t base, bool tracked) {
  // The cleanups and hooks that run meanwhile are no part of the reader's body.
  Inbox& inbox = *workspace_.settings.inbox;
  inbox.set_running(nullptr);
  untracked_depth_ += tracked ? 0 : 1;
  const bool finished = drive(base);
  untracked_depth_ -= tracked ? 0 : 1;
  inbox.set_running(&reader);
  if (!finished) throw Abandoned{};
}

void Refresher::check_event_may_go_on(Transaction& handler) {
  if (strict_since_ == 0) return;
  if (handler.upstream.behind_gate || handler.upstream.awaits_task) {
    halt(Status::parked);
  } else if (turned_) {
    halt(Status::unsettled);
  } else if (handler.node().details->handler.confirmed && workspace_.pending.any_in(*request_->space)) {
    // Bringing its inputs up to date has made commits, whose verdicts it must wait for too (E7).
    halt(Status::stalled);
  } else {
    return;
  }
  throw Abandoned{};
}

void Refresher::wait_for_store(Space& space) {
  workspace_.journal.load(space);
  halt(Status::stalled);
  throw Abandoned{};
}

void Refresher::park() {
  halt(Status::parked);
  throw Abandoned{};
}

void Refresher::halt(Status status) {
  status_ = status;
  unwind(0);
}

void Refresher::unwind(std::size_t depth) {
  unwind_to_ = depth;
  for (std::size_t level = depth; level < depth_; ++level) transactions_[level]->abandon();
}

}  // namespace weft::detail
