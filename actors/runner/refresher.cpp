// The checking half of `Refresher`: whether a node must run. refresher_run.cpp has the running half.

#include "actors/runner/refresher.hpp"

#include "actors/runner/committer.hpp"
#include "actors/runner/reads.hpp"
#include "actors/runner/resumption.hpp"
#include "messages/backoff.hpp"
#include "messages/prefetch.hpp"

#include <algorithm>
#include <span>

namespace weft::detail {
namespace {

using Finding = Report::Checked::Result;

/// How many repairs in a row a computation makes before it backs off (R9).
constexpr unsigned free_repairs = 5;

void take_trigger(Node& node, const Read& read) {
  if (const LabelSet label = label_of(read); !label.empty()) node.detail().trigger.add(label);
}

/// Whether `Node::awaits_task` begins at this node.
bool waits_for_task(const Node& node) {
  // An envelope does not make its readers pending, but an event must wait for what goes there (E3).
  if (node.view() == nullptr) return node.materializer() && node.pending();
  return (node.pending() && !node.held) || (node.task() != nullptr && node.task()->flight);
}

/// Whether it is an ordinary computation that read just this input's output, and both are as they were.
[[gnu::always_inline]] inline bool follows_only(const Node& node, const Node& input) {
  if (node.details || node.removed || node.must_run || node.restarting || node.reads.size() != 1)
    return false;
  const Read& read = node.reads.front();
  const Document& document = *read.document;
  return &document == input.output && !document.side_writers && document.changed_at <= read.tick &&
         !read.failure && !read.from_store && node.output != nullptr &&
         node.output->contents.value.identical(node.result);
}

}  // namespace

void Refresher::begin_plan(bool closing) {
  closing_ = closing;
  plan_began_ = workspace_.journal.now();
}

Refresher::Status Refresher::refresh(Node& root) {
  if (!due(root)) return Status::done;
  request_ = nullptr;
  prefetch(root.reads.data());
  prefetch(root.causes.data());
  prefetch(root.body.get());
  prefetch(root.registration.get());
  descend(&root);
  return drive_from_top();
}

Refresher::Status Refresher::attempt(Node& node, Request& request) {
  request_ = &request;
  strict_since_ = request.stream ? workspace_.journal.begin_epoch() : 0;
  turned_ = false;
  node.busy = true;
  stack_.push_back({&node, Frame::Stage::run});
  return drive_from_top();
}

Refresher::Status Refresher::drive_from_top() {
  if (status_ == Status::done) drive(0);
  const Status status = std::exchange(status_, Status::done);
  if (status == Status::suspended) return status;
  drop_frames();
  strict_since_ = 0;
  return status;
}

/// The reads before `first` are known to be the same. A retry keeps the causes of the run that it repeats.
[[gnu::always_inline]] inline void Refresher::note_causes(Node& node, std::size_t first) const {
  auto& causes = node.causes;
  if (node.must_run && causes.size() > 1) causes = distinct_causes(node);
  std::size_t count = node.must_run ? causes.size() : 0;
  const std::span reads = std::span(node.reads).subspan(first);
  for (Read& read : reads) {
    const Document& document = *read.document;
    if (&read != reads.data() && (!document.available() || !differs(read, workspace_.journal.now())))
      continue;
    if (!document.contents.labels.empty() ||
        (document.computation != nullptr && document.computation->failure))
      take_trigger(node, read);
    if (count == causes.size()) {
      causes.push_back(read.spelled);
    } else {
      AddressParts::assign(causes[count], read.spelled);
    }
    ++count;
  }
  while (causes.size() > count) causes.pop_back();
}

[[gnu::always_inline]] inline void Refresher::ascend(const Node* input, std::size_t base) {
  if (input->behind_gate || input->near_cycle || input->awaits_task) return;
  while (stack_.size() > base && stack_.back().stage == Frame::Stage::reads) {
    Node& node = *stack_.back().node;
    if (!follows_only(node, *input)) return;
    stack_.pop_back();
    note_checked(node, Finding::clean, {}, workspace_.journal.now());
    input = &node;
  }
}

[[gnu::always_inline]] inline void Refresher::decide(Frame& frame, const Read* differing, std::size_t base) {
  Node& node = *frame.node;
  const bool ordinary = !node.details && !node.removed && !node.must_run && !closing_;
  if (ordinary && differing != nullptr) {
    note_causes(node, frame.position);
    frame.stage = Frame::Stage::run;
  } else if (ordinary && (node.output == nullptr || node.output->contents.value.identical(node.result))) {
    finish(Finding::clean, workspace_.journal.now());
    ascend(&node, base);
  } else {
    decide_in_full(frame, differing);
  }
}

[[gnu::always_inline]] inline bool Refresher::check_owners(Frame& frame) {
  Node& node = *frame.node;
  if (!due(node)) {
    stack_.pop_back();
    return false;
  }
  if (node.details || !node.has_run) {
    if (push_due_owner(node)) return false;
    if (!ready_to_check(node)) {
      halt(Status::stalled);
      return false;
    }
  }
  node.busy = true;
  node.read_while_busy = false;
  frame.stage = Frame::Stage::reads;
  return true;
}

[[gnu::always_inline]] inline bool Refresher::check_writers(Frame& frame, const Read& read) {
  const Document& document = *read.document;
  if (document.side_writers) {
    const std::size_t height = stack_.size();
    if (!std::exchange(frame.expanded, true)) push_writers(document, read.path);
    if (stack_.size() != height) return false;
    note_writers(*frame.node, document, read.path, frame.upstream);
  } else if (Node* writer = document.computation) {
    if (!std::exchange(frame.expanded, true) && due(*writer)) {
      descend(writer);
      return false;
    }
    if (writer != frame.node) frame.upstream.note(*writer);
  }
  return true;
}

[[gnu::always_inline]] inline void Refresher::check_reads(Frame& frame, std::size_t base) {
  Node& node = *frame.node;
  const Read* differing = nullptr;
  // A run that was begun has overwritten its reads, so they can tell nothing.
  const std::span reads = node.restarting || node.removed ? std::span<Read>() : std::span(node.reads);
  for (; frame.position < reads.size(); ++frame.position, frame.expanded = false) {
    Read& read = reads[frame.position];
    if (!read.document->available()) {
      workspace_.journal.load(*read.document->space);
      halt(Status::stalled);
      return;
    }
    if (!check_writers(frame, read)) return;
    // An effect does not run in a view, so it has no way to tell which inputs it will still need (X1).
    if (differs(read, workspace_.journal.now()) &&
        (node.kind != NodeKind::effect || node.view() == nullptr)) {
      differing = &read;
      break;
    }
  }
  decide(frame, differing, base);
}

bool Refresher::drive(std::size_t base) {
  while (stack_.size() > base && status_ == Status::done) {
    Frame& frame = stack_.back();
    if (frame.stage == Frame::Stage::run) {
      if (!run(*frame.node) && depth_ > unwind_to_) return false;
    } else if (frame.stage == Frame::Stage::reads || check_owners(frame)) {
      check_reads(frame, base);
    }
  }
  return status_ == Status::done;
}

bool Refresher::push_due_owner(const Node& node) {
  // The owners above a busy one were seen to before it began.
  for (Node* owner = node.owner(); owner != nullptr && !owner->busy; owner = owner->owner()) {
    if (!owner->live || !due(*owner)) continue;
    stack_.push_back({owner});
    return true;
  }
  return false;
}

void Refresher::drop_frames() {
  for (const Frame& frame : stack_) {
    if (frame.stage == Frame::Stage::owners) continue;
    Node& node = *frame.node;
    node.busy = false;
    if (node.kind > NodeKind::effect || node.removed) continue;
    if (node.reads_changed) workspace_.nodes.note_new_reads(node);
    // It was checked because the marks were in doubt, so settle does not know that it is unfinished.
    if (!node.suspect) workspace_.journal.force(node);
  }
  stack_.clear();
}

bool Refresher::ready_to_check(Node& node) {
  if (node.output != nullptr && !node.output->available()) {
    workspace_.journal.load(*node.output->space);
    return false;
  }
  if (node.output != nullptr) workspace_.nodes.guard_output(node);
  if (!node.details) return true;
  // The store is heard only between passes. Each new try would make new children, which would ask for
  // another.
  if (node.details->stalled_in == pass_) return false;
  if (!node.has_run && !node.restarting && node.details->resumable && node.view() == nullptr)
    begin_resuming(workspace_, node);
  return workspace_.caught_up(node.details->catch_up);
}

void Refresher::decide_in_full(Frame& frame, const Read* differing) {
  Node& node = *frame.node;
  const Tick now = workspace_.journal.now();
  if (node.details && node.details->resumed) end_resuming(workspace_, node, differing == nullptr);
  const bool repair = differing == nullptr && !node.must_run;
  if (node.details && !node.removed && needs_no_run(node, repair)) return;
  if (node.removed || (repair && (node.output == nullptr || node.output->contents.value == node.result))) {
    finish(Finding::clean, now);
    return;
  }
  if (node.view() != nullptr && workspace_.views.may_rejoin(node)) {
    if (node.task() != nullptr) workspace_.tasks.abort(node);
    workspace_.views.rejoin(node);
    frame = {.node = &node, .stage = Frame::Stage::reads};
    return;
  }
  // An input has changed, so the work in flight is obsolete even if its gate holds the next.
  if (node.task() != nullptr && node.task()->flight) {
    workspace_.tasks.abort(node);
    node.must_run = true;
  }
  if (const std::optional<Finding> held = hold(node, differing, repair)) {
    finish(*held, now);
    return;
  }
  if (repair) ++node.detail().repairs;
  if (node.details) {
    node.details->repair_at = never;
    if (differing != nullptr) node.details->repairs = 0;
  }
  if (!node.restarting) note_causes(node, frame.position);
  frame.stage = Frame::Stage::run;
}

/// Finishes the nodes that are checked for some other reason than to run. Returns whether this was one.
bool Refresher::needs_no_run(Node& node, bool inputs_same) {
  const TaskState* task = node.task();
  if (task != nullptr && task->landing && inputs_same) {
    land(node);
    return true;
  }
  if (node.is_watch()) workspace_.watches.reached(node, request_ != nullptr && untracked_depth_ == 0);
  const bool in_flight = task != nullptr && task->flight && inputs_same;
  // An acting half goes on showing what it has, and compares the next result with that.
  const bool nothing_to_act_on =
      node.pure_half() != nullptr && node.pure_half()->pending() && !node.restarting && !node.reads.empty();
  const Shadow* shadow = node.shadow();
  const bool idle_in_view =
      shadow != nullptr && (node.kind == NodeKind::effect || shadow->stage == Shadow::Stage::stub);
  // A transition's edit is run again by its transition.
  if (node.kind == NodeKind::edit) node.must_run = !inputs_same;
  if (!node.is_watch() && !in_flight && !nothing_to_act_on && !idle_in_view && node.kind != NodeKind::edit)
    return false;
  finish(Finding::clean, workspace_.journal.now());
  return true;
}

std::optional<Finding> Refresher::hold(Node& node, const Read* differing, bool repair) {
  if (!node.has_run) return std::nullopt;
  if (node.view() != nullptr) return held_in_view(node) ? std::optional(Finding::held) : std::nullopt;
  NodeDetails* details = node.details.get();
  std::vector<GateNote>& notes = workspace_.journal.report.gate_notes;
  if (node.gated() && node.gate_applies && details->last_run != LastRun::granted) {
    const bool invalidated_just_now = differing != nullptr && differing->document->changed_at > plan_began_;
    const Time now = workspace_.clock.now();
    if (now < (invalidated_just_now ? details->window->opens_if_invalidated : details->window->opens)) {
      notes.push_back({GateNote::Kind::held, node.id, now});
      ++workspace_.journal.gate_holds;
      return Finding::held;
    }
  }
  if (closing_ || node.spent_in() == pass_) return Finding::exhausted;
  if (!repair || details == nullptr || details->repairs < free_repairs) return std::nullopt;
  const Time now = workspace_.clock.now();
  if (details->repair_at == never) {
    details->repair_at = later(now, node_backoff.after(details->repairs - free_repairs));
    if (details->repairs == free_repairs) workspace_.hooks.report_non_settling({node.name()});
  }
  if (now >= details->repair_at) return std::nullopt;
  notes.push_back({GateNote::Kind::postponed, node.id, details->repair_at});
  return Finding::repairing;
}

/// What would wait in the mainline does so there, from when its transition is published. One that is pending
/// has no value to publish meanwhile, so its gate does not hold it.
bool Refresher::held_in_view(const Node& node) const {
  const Node& gated = node.shadow()->original != nullptr ? *node.shadow()->original : node;
  return closing_ || node.spent_in() == pass_ ||
         (gated.gated() && node.gate_applies && !node.pending() &&
          workspace_.clock.now() < gated.details->window->opens_if_invalidated);
}

void Refresher::finish_details(Node& node, Finding result, Upstream upstream) {
  if (upstream.in_cycle) node.detail().cycled_in = round_;
  if (waits_for_task(node)) node.awaits_task = true;
  if (node.held) return;
  if (!node.pending()) node.details->trigger = {};
  if (result == Finding::ran && node.details->last_run == LastRun::granted)
    node.details->last_run = LastRun::used;
  if (node.gated()) {
    workspace_.journal.report.gate_notes.push_back(
        {result == Finding::clean ? GateNote::Kind::clean : GateNote::Kind::ran, node.id, node.began});
  }
}

}  // namespace weft::detail
