#include "actors/runner/run/checker.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/nodes/surfaces.hpp"
#include "actors/runner/nodes/upstream.hpp"
#include "actors/runner/run/validator.hpp"
#include "messages/base/prefetch.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// Whether the node itself, and not something upstream, is a reason to set `Node::awaits_task`.
bool waits_for_task(const Node& node) {
  if (!node.in_view()) return node.task() != nullptr && node.task()->in_progress;
  return (node.pending() && !node.held) || (node.task() != nullptr && node.task()->flight);
}

/// Whether `node` is a plain computation whose only read is of `input`'s output, and neither that output nor
/// its own has changed.
[[gnu::always_inline]] inline bool follows_only(const Node& node, const Node& input) {
  if (node.details || node.removed || node.must_run || node.restarting || node.reads.size() != 1)
    return false;
  const Read& read = node.reads.front();
  const Document& document = *read.document;
  return &document == input.output && !document.side_writers && document.changed_at <= read.tick &&
         !read.failure && !read.from_store && node.output != nullptr &&
         node.output->contents.value.identical(node.result);
}

void note_writers(const Node& reader, const Document& document, Keys path, Upstream& upstream) {
  const Upstream before = upstream;
  document.for_each_writer(path, [&](Node& writer, bool /*envelope*/) {
    if (!CycleSolver::together(reader, writer)) upstream.note(writer);
  });
  // Asking whether a task is pending is no reason to wait for it (W4).
  if (reader.in_view() || !is_status(document.name)) return;
  upstream.behind_gate = before.behind_gate;
  upstream.awaits_task = before.awaits_task;
}

}  // namespace

[[gnu::always_inline]] inline void Checker::note_checked(Node& node, Finding finding, Upstream upstream,
                                                         Tick seen) {
  // A node that was no suspect, and was checked only because the marks were distrusted, keeps its `spared`.
  node.spared = finding == Finding::clean && node.task() == nullptr && (node.suspect || node.spared);
  node.busy = node.suspect = node.upstream_indexed = false;
  if (node.removed) return;
  const bool held = finding >= Finding::held;
  node.checked_in = parts_.journal.epoch();
  node.behind_gate = upstream.behind_gate || held;
  node.near_cycle = upstream.near_cycle;
  node.awaits_task = upstream.awaits_task;
  node.held = held;
  if (node.reads_changed) parts_.nodes.note_new_reads(node);
  parts_.journal.report.checked.emplace_back(node.id, finding, upstream.in_cycle, seen);
  if (node.details || upstream.in_cycle) note_details_checked(node, finding, upstream);
}

void Checker::note_details_checked(Node& node, Finding finding, Upstream upstream) {
  if (upstream.in_cycle) node.detail().pacing.cycled_in = round_;
  if (waits_for_task(node)) node.awaits_task = true;
  if (node.task() != nullptr && !node.in_view()) parts_.tasks.note_upstream(node, upstream.awaits_task);
  node.details->needs.clear();
  if (node.held) return;
  if (!node.pending()) node.details->trigger = {};
  parts_.eligibility.note_checked(node, finding);
}

[[gnu::always_inline]] inline void Checker::finish(Finding finding, Tick seen) {
  const Frame& frame = stack_.back();
  Node& node = *frame.node;
  const Upstream upstream = frame.upstream;
  stack_.pop_back();
  note_checked(node, finding, upstream, seen);
}

/// `drive` would push the same frames, but more slowly, since it reloads the top frame at each step.
[[gnu::always_inline]] inline void Checker::descend(Node* node) {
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

void Checker::push_writers(const Document& document, Keys path, bool tracked) {
  const auto height = static_cast<std::ptrdiff_t>(stack_.size());
  document.for_each_writer(path, [&](Node& writer, bool envelope) {
    if (due(writer)) stack_.push_back({.node = &writer, .indirect = envelope || !tracked});
  });
  std::reverse(stack_.begin() + height, stack_.end());
}

Checker::Status Checker::refresh(Node& root) {
  if (!due(root)) return Status::done;
  request_ = nullptr;
  prefetch(root.reads.data());
  prefetch(root.causes.data());
  prefetch(root.body.get());
  prefetch(root.registration.get());
  descend(&root);
  return drive_from_top();
}

Checker::Status Checker::attempt(Node& node, Request& request) {
  request_ = &request;
  request.awaits_load = false;
  handler_began_ = request.pull || request.blind ? 0 : parts_.journal.begin_epoch();
  cycle_turned_ = false;
  node.busy = true;
  stack_.push_back({&node, Frame::Stage::run});
  return drive_from_top();
}

Checker::Status Checker::drive_from_top() {
  drive(0);
  const Status status = std::exchange(status_, Status::done);
  if (status == Status::suspended) return status;
  if (!stack_.empty()) cycles_.drop_frames(0);
  handler_began_ = 0;
  return status;
}

[[gnu::always_inline]] inline void Checker::ascend(const Node* input, std::size_t base) {
  if (input->behind_gate || input->near_cycle || input->awaits_task) return;
  while (stack_.size() > base && stack_.back().stage == Frame::Stage::reads) {
    Node& node = *stack_.back().node;
    if (!follows_only(node, *input)) return;
    stack_.pop_back();
    note_checked(node, Finding::clean, {}, parts_.journal.now());
    input = &node;
  }
}

[[gnu::always_inline]] inline void Checker::decide(Frame& frame, const Read* differing, std::size_t base) {
  Node& node = *frame.node;
  const bool ordinary = !node.details && !node.removed && !node.must_run && !parts_.eligibility.closing();
  if (ordinary && differing != nullptr) {
    note_causes(node, frame.position, parts_.journal.now());
    frame.stage = Frame::Stage::run;
  } else if (ordinary && (node.output == nullptr || node.output->contents.value.identical(node.result))) {
    finish(Finding::clean, parts_.journal.now());
    ascend(&node, base);
  } else {
    decide_in_full(frame, differing);
  }
}

[[gnu::always_inline]] inline void Checker::check_owners(Frame& frame) {
  Node& node = *frame.node;
  if (!due(node)) return stack_.pop_back();
  if (node.details || !node.has_run) {
    if (push_due_owner(node)) return;
    if (!ready_to_check(node)) return halt(Status::stalled);
    if (node.cycle() != nullptr) return cycles_.begin_check(frame);
  }
  node.busy = true;
  node.read_while_busy = false;
  frame.stage = Frame::Stage::reads;
}

[[gnu::always_inline]] inline bool Checker::check_writers(Frame& frame, Read& read) {
  const Document& document = *read.document;
  if (document.side_writers) return check_any_writers(frame, read);
  if (Node* writer = document.computation) {
    if (writer->busy) return check_any_writers(frame, read);
    if (!std::exchange(frame.expanded, true) && due(*writer)) {
      descend(writer);
      return false;
    }
    frame.upstream.note(*writer);
  }
  return true;
}

bool Checker::check_any_writers(Frame& frame, Read& read) {
  const Document& document = *read.document;
  const std::size_t height = stack_.size();
  if (!std::exchange(frame.expanded, true)) push_writers(document, read.path, true);
  if (stack_.size() != height || closes_cycle(*frame.node, document, read.path)) return false;
  note_writers(*frame.node, document, read.path, frame.upstream);
  if (const bool spared = envelopes_need(*frame.node, document, read.path);
      spared != read.spared_by_envelopes) {
    read.spared_by_envelopes = spared;
    read.tick = {};
  }
  return true;
}

bool Checker::closes_cycle(const Node& reader, const Document& document, Keys path) {
  std::optional<std::size_t> first;
  document.for_each_writer(path, [&](const Node& writer, bool envelope) {
    if (!first && writer.busy && !envelope && !CycleSolver::together(reader, writer))
      first = cycles_.find(writer);
  });
  if (!first) return false;
  std::size_t depth = parts_.invoker.depth();
  for (std::size_t i = stack_.size(); i-- != *first && depth != 0;) {
    if (stack_[i].stage == Frame::Stage::run && stack_[i].node == &parts_.invoker.running(depth - 1)) --depth;
  }
  parts_.invoker.abandon_from(depth);
  status_ = Status::regrouping;
  regroup_from_ = *first;
  return true;
}

void Checker::check_cycle(Frame& frame) {
  const Cycle& cycle = *frame.node->cycle();
  for (; frame.position < cycle.inputs.size(); ++frame.position, frame.expanded = false) {
    const auto [member, position] = cycle.inputs[frame.position];
    Node& reader = parts_.nodes[member.id];
    if (reader.removed || reader.must_run) break;
    Read& read = reader.reads[position];
    if (!check_writers(frame, read)) return;
    const Node* writer = read.document->computation;
    if ((writer != nullptr && CycleSolver::together(reader, *writer)) || !differs(read, parts_.journal.now()))
      continue;
    parts_.eligibility.note_start(parts_.nodes[cycle.members.front().id], &read, false);
    for (const NodeRef other : cycle.members) parts_.nodes[other.id].causes.clear();
    note_causes(reader, position, parts_.journal.now());
    break;
  }
  if (frame.position < cycle.inputs.size() || !cycles_.intact(cycle)) return cycles_.dissolve(frame);
  decide_cycle(frame);
}

void Checker::decide_cycle(Frame& frame) {
  const Cycle& cycle = *frame.node->cycle();
  Finding finding = Finding::clean;
  if (cycles_.needs_repair(cycle)) {
    Node& first = parts_.nodes[cycle.members.front().id];
    if (first.branch() != nullptr) return cycles_.dissolve(frame);
    const std::optional<Finding> held = parts_.eligibility.hold(first, nullptr, true);
    if (!held) {
      parts_.eligibility.note_start(first, nullptr, true);
      return cycles_.dissolve(frame);
    }
    finding = *held;
    for (const NodeRef member : cycle.members) parts_.committer.stand_by_result(parts_.nodes[member.id]);
  }
  for (const NodeRef member : cycle.members)
    note_checked(parts_.nodes[member.id], finding, frame.upstream, parts_.journal.now());
  stack_.pop_back();
}

void Checker::turn_cycle(const Frame& frame) {
  if (Node* member = cycles_.turns(frame).next()) return stack_.push_back({member, Frame::Stage::run});
  const Upstream upstream = frame.upstream;
  stack_.pop_back();
  for (const auto& [member, first_run] : cycles_.conclude())
    note_checked(*member, first_run ? Finding::first_run : Finding::ran, upstream, parts_.journal.now());
}

void Checker::end_provisional_run(Transaction& transaction) {
  Node& node = transaction.node();
  node.restarting = node.must_run = true;
  // Otherwise the frame stays, and runs the new body.
  if (node.cycle() != nullptr) {
    cycles_.turns(node).note_run(transaction.result());
    stack_.pop_back();
    stack_.back().upstream.add(transaction.upstream);
  }
  transaction.clear();
}

[[gnu::always_inline]] inline void Checker::check_reads(Frame& frame, std::size_t base) {
  Node& node = *frame.node;
  const Read* differing = nullptr;
  // An abandoned run has overwritten some of the node's reads, so comparing them would prove nothing.
  const std::span reads = node.restarting || node.removed ? std::span<Read>() : std::span(node.reads);
  for (; frame.position < reads.size(); ++frame.position, frame.expanded = false) {
    Read& read = reads[frame.position];
    if (!read.document->available()) {
      return wait_for_store(*read.document->space);
    }
    if (!check_writers(frame, read)) return;
    // An effect does not run in a view, so all its inputs are checked there, even after one differs (X1).
    if (differs(read, parts_.journal.now()) &&
        (node.kind != Node::Kind::effect || node.branch() == nullptr)) {
      differing = &read;
      break;
    }
  }
  decide(frame, differing, base);
}

[[gnu::always_inline]] inline void Checker::end_run(Transaction& transaction) {
  Node& node = transaction.node();
  node.restarting = node.must_run = false;
  transaction.end_reads();
  if (transaction.request() != nullptr) {
    stack_.pop_back();
    node.busy = false;
    return;
  }
  if (node.details && (node.details->cycle || node.details->ownership.body_replaced))
    return end_provisional_run(transaction);
  // A node that ran meanwhile, such as a new child, may have changed what this one had already read.
  Journal& journal = parts_.journal;
  const Tick ended = journal.now();
  const bool torn = ended != transaction.began &&
                    std::ranges::any_of(node.reads, [ended](Read& read) { return differs(read, ended); });
  const Finding finding = node.has_run ? Finding::ran : Finding::first_run;
  node.has_run = true;
  parts_.committer.finish_run(node, transaction.result());
  if (node.read_while_busy && journal.now() != ended && node.branch() == nullptr) cycle_turned_ = true;
  if (!transaction.left_pending()) {
    node.gate_applies = true;
    if (node.auto_debounce) parts_.slow_effects.judge(node);
  }
  stack_.back().upstream = transaction.upstream;
  const Tick seen = torn ? transaction.began : ended;
  if (parts_.settings.options.check_idempotency && !torn) {
    transaction.clear();
    validate(node, parts_.invoker, *parts_.settings.inbox, parts_.hooks);
  }
  finish(finding, seen);
  if (torn) journal.distrust_marks();
  transaction.clear();
  if (should_yield && should_yield()) halt(Status::yielded);
}

bool Checker::end_unfinished_run(Invoker::Progress progress) {
  if (progress == Invoker::Progress::suspended) status_ = Status::suspended;
  if (progress == Invoker::Progress::suspended || progress == Invoker::Progress::put_off) return false;
  Transaction& transaction = parts_.invoker.current();
  Node& node = transaction.node();
  const bool for_request = transaction.request() != nullptr;
  if (progress == Invoker::Progress::abandoned) {
    if (node.task() != nullptr) parts_.tasks.abort(node);
    if (!for_request) transaction.keep_demand();
    if (status_ == Status::stalled && node.details)
      node.details->pacing.stalled_in = parts_.eligibility.pass();
    // The dispatcher takes the reads of an event or an edit that has to wait.
    if (for_request && status_ != Status::done) {
      transaction.end_reads();
    } else {
      transaction.clear();
    }
    return false;
  }
  if (node.registration->succeeded()) {
    // The node that replaces this one is on its way (W9).
    transaction.clear();
    halt(Status::stalled);
    return false;
  }
  if (for_request) {
    transaction.result().error =
        Error(ErrorCode::no_handler, "the handler of the stream was cancelled", {node.name()});
    stack_.pop_back();
    node.busy = false;
    return true;
  }
  // The node is cancelled, and its removal is on its way. Until then it gives its last value, and depends on
  // nothing.
  node.reads.clear();
  node.must_run = node.reads_changed = true;
  transaction.clear();
  finish(Finding::clean, parts_.journal.now());
  return true;
}

[[gnu::always_inline]] inline bool Checker::run(Node& node) {
  if (node.removed) {
    finish(Finding::clean, {});
    return true;
  }
  const Invoker::Progress progress = parts_.invoker.run(node, node.serves_requests() ? request_ : nullptr);
  if (progress != Invoker::Progress::finished) return end_unfinished_run(progress);
  end_run(parts_.invoker.current());
  return true;
}

Checker::Status Checker::carry_on(Invoker::Progress progress) {
  if (progress == Invoker::Progress::finished) {
    end_run(parts_.invoker.current());
  } else {
    end_unfinished_run(progress);
  }
  return drive_from_top();
}

void Checker::drive(std::size_t base) {
  for (;;) {
    while (stack_.size() > base && status_ == Status::done) {
      Frame& frame = stack_.back();
      if (frame.stage == Frame::Stage::run) {
        if (!run(*frame.node) && parts_.invoker.unwinding()) return;
      } else if (frame.stage == Frame::Stage::reads) {
        check_reads(frame, base);
      } else if (frame.stage == Frame::Stage::owners) {
        check_owners(frame);
      } else if (frame.stage == Frame::Stage::cycle_reads) {
        check_cycle(frame);
      } else {
        turn_cycle(frame);
      }
    }
    if (status_ != Status::regrouping || regroup_from_ < base) return;
    status_ = Status::done;
    cycles_.regroup(regroup_from_);
  }
}

bool Checker::push_due_owner(const Node& node) {
  // Stop at a busy owner: the owners above it were brought up to date before its check began.
  for (Node* owner = node.owner(); owner != nullptr && !owner->busy; owner = owner->owner()) {
    if (!owner->live || !due(*owner)) continue;
    stack_.push_back({.node = owner, .indirect = true});
    return true;
  }
  return false;
}

bool Checker::ready_to_check(Node& node) {
  if (node.output != nullptr && !node.output->available()) {
    wait_for_store(*node.output->space);
    return false;
  }
  if (node.output != nullptr) guard_output(parts_.journal, node);
  if (!node.details) return true;
  // A node that has stalled in this pass is not tried again, since the store's news comes only between
  // passes. Each try would make new children, whose reads would ask for yet another try.
  if (node.details->pacing.stalled_in == parts_.eligibility.pass()) return false;
  if (!node.has_run && !node.restarting && Resumer::resumable(node)) parts_.resumer.begin(node);
  return parts_.documents.caught_up(node.details->pacing.catch_up);
}

void Checker::decide_in_full(Frame& frame, const Read* differing) {
  Node& node = *frame.node;
  const Tick now = parts_.journal.now();
  if (node.details && node.details->resumption.resumed) parts_.resumer.end(node, differing == nullptr);
  const bool inputs_same = differing == nullptr && !node.must_run;
  if (node.task() != nullptr && !node.removed) parts_.committer.stand_by_result(node);
  if (node.details && !node.removed && needs_no_run(node, inputs_same)) return;
  const bool intact =
      !node.unstored && (node.output == nullptr || node.output->contents.value == node.result);
  if (node.removed || (inputs_same && intact)) return finish(Finding::clean, parts_.journal.now());

  // From here on, a node whose inputs are the same runs to repair its output (R9).
  const auto decision = node.branch() != nullptr ? node.branch()->decide(node) : Branch::Decision::run;
  if (decision == Branch::Decision::nothing) return finish(Finding::clean, now);
  if (decision == Branch::Decision::recheck) {
    frame = {.node = &node, .stage = Frame::Stage::reads, .indirect = frame.indirect};
    return;
  }
  // An input has changed, so the work in flight is obsolete even if a gate holds the next run.
  if (node.task() != nullptr && node.task()->flight) {
    parts_.tasks.abort(node);
    node.must_run = true;
  }
  Eligibility& eligibility = parts_.eligibility;
  if (node.branch() == nullptr) {
    if (const std::optional<Finding> held = eligibility.hold(node, differing, inputs_same)) {
      parts_.committer.stand_by_result(node);
      return finish(*held, parts_.journal.now());
    }
    eligibility.note_start(node, differing, inputs_same);
    if (inputs_same && node.unstored && node.task() != nullptr && !node.failure) {
      parts_.committer.repeat_result(node);
      return finish(Finding::clean, parts_.journal.now());
    }
  } else if (node.has_run && (decision == Branch::Decision::hold || eligibility.out_of_rounds(node))) {
    return finish(Finding::held, now);
  }
  if (!node.restarting) note_causes(node, frame.position, parts_.journal.now());
  frame.stage = Frame::Stage::run;
}

bool Checker::needs_no_run(Node& node, bool inputs_same) {
  const Tick now = parts_.journal.now();
  const TaskState* task = node.task();
  if (task != nullptr && task->landing && inputs_same) {
    // The result is committed with the reads of the run that started the work.
    parts_.committer.finish_landing(node);
    cycle_turned_ = cycle_turned_ || node.read_while_busy;
    finish(Finding::clean, now);
    return true;
  }
  if (node.kind == Node::Kind::watch)
    parts_.watches.reached(node, request_ != nullptr && untracked_depth_ == 0);
  // `PendingTransition::due` looks at its stand-in's `must_run`, to know when to attempt the edit again.
  if (const StandInState* stand_in = node.state<StandInState>()) {
    const Upstream& upstream = stack_.back().upstream;
    node.must_run = !inputs_same || (stand_in->blocked && !upstream.behind_gate && !upstream.awaits_task);
  }
  const bool has_no_body = node.kind == Node::Kind::watch || node.kind == Node::Kind::stand_in;
  const bool in_flight = task != nullptr && task->flight && inputs_same;
  // While its pure half is pending, an acting half does not run. It keeps its last read, to compare with the
  // next result.
  const bool nothing_to_act_on =
      node.pure_half() != nullptr && node.pure_half()->pending() && !node.restarting && !node.reads.empty();
  if (!has_no_body && !in_flight && !nothing_to_act_on) return false;
  finish(Finding::clean, parts_.journal.now());
  return true;
}

void Checker::bring_up_writers(ReadTransaction& reader, Document& document, Keys path, bool tracked) {
  const std::size_t base = stack_.size();
  if (document.side_writers || !tracked) {
    push_writers(document, path, tracked);
  } else if (due(*document.computation)) {
    descend(document.computation);
  }
  if (stack_.size() != base) drive_for_body(base, tracked);
  if (reader.abandoned()) return;
  if (tracked && !document.side_writers && document.computation != nullptr && !document.computation->busy)
    return reader.upstream.note(*document.computation);
  if (tracked && closes_cycle(reader.node(), document, path)) return;
  if (reader.needs_current(tracked)) note_writers(reader.node(), document, path, reader.upstream);
}

void Checker::bring_up(Node& node) {
  if (!node.live || !due(node)) return;
  stack_.push_back({.node = &node, .indirect = true});
  drive_for_body(stack_.size() - 1, false);
}

void Checker::drive_for_body(std::size_t base, bool tracked) {
  parts_.invoker.leave_body();
  untracked_depth_ += tracked ? 0 : 1;
  drive(base);
  untracked_depth_ -= tracked ? 0 : 1;
  parts_.invoker.reenter_body();
}

void Checker::check_event_may_go_on(const ReadTransaction& handler) {
  if (handler_began_ == 0) return;
  if (handler.upstream.behind_gate || handler.upstream.awaits_task) {
    halt(Status::parked);
  } else if (!request_->stream) {
    return;
  } else if (cycle_turned_) {
    halt(Status::unsettled);
  } else if (handler.node().handler()->confirmed && parts_.pending.any_in(*request_->space)) {
    // Bringing the handler's inputs up to date has made commits. A `confirmed` handler waits for their
    // verdicts too (E7).
    halt(Status::stalled);
  }
}

void Checker::wait_for_store(Space& space) {
  parts_.journal.load(space);
  if (request_ != nullptr) request_->awaits_load = space.state != Space::State::loaded;
  halt(Status::stalled);
}

void Checker::halt(Status status) {
  status_ = status;
  parts_.invoker.abandon_from(0);
}

void Checker::discard() {
  parts_.invoker.discard();
  stack_.clear();
}

}  // namespace weft::detail
