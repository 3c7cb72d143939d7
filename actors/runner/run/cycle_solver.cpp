#include "actors/runner/run/cycle_solver.hpp"

#include "actors/runner/nodes/reads.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

using FrameStage = Frame::Stage;

/// Whether the node can run again and again on the spot, which a task or a node with a gate cannot.
bool can_take_turns(const Node& node) {
  return node.kind == Node::Kind::computation && node.task() == nullptr &&
         (!node.details || node.details->pacing.gate == Gate{});
}

}  // namespace

std::optional<std::size_t> CycleSolver::find(const Node& writer) const {
  std::optional<std::size_t> old_cycle;
  for (std::size_t i = frames_.size(); i-- != 0;) {
    const Frame& frame = frames_[i];
    if (frame.stage == FrameStage::owners) continue;
    if (!can_take_turns(*frame.node)) break;
    // The reads of an earlier cycle are those of all its turns, and may lead where a new run would not.
    if (frame.stage == FrameStage::cycle_reads) old_cycle = i;
    bool has_writer = frame.node == &writer && writer.cycle() == nullptr;
    if (frame.stage == FrameStage::cycle_reads) has_writer = frame.node->cycle() == writer.cycle();
    if (frame.stage == FrameStage::cycle_turns)
      has_writer = work_[frame.position].cycle().get() == writer.cycle();
    if (has_writer) return old_cycle.value_or(i);
    if (frame.indirect) break;
  }
  return std::nullopt;
}

void CycleSolver::regroup(std::size_t first) {
  if (frames_[first].stage == FrameStage::cycle_reads) {
    drop_frames(first + 1);
    return dissolve(frames_[first]);
  }
  std::size_t outermost = work_.size();
  for (std::size_t i = frames_.size(); i-- != first;) {
    const Frame& frame = frames_[i];
    if (frame.stage == FrameStage::cycle_turns) outermost = frame.position;
    if (frame.stage == FrameStage::run && frame.node->cycle() != nullptr)
      turns(*frame.node).note_reads(*frame.node);
  }
  CycleTurns merged(static_cast<std::uint32_t>(outermost));
  for (std::size_t i = first; i < frames_.size(); ++i) {
    const Frame& frame = frames_[i];
    if (frame.stage == FrameStage::cycle_turns) {
      merged.absorb(turns(frame));
    } else if (frame.stage != FrameStage::owners && frame.node->cycle() == nullptr) {
      if (frame.node->details) frame.node->details->resumption.resumed.reset();
      // Its old reads may lead where no turn does, to nodes that would then stay unchecked.
      frame.node->reads.clear();
      frame.node->reads_changed = true;
      merged.add(*frame.node);
    }
  }
  merged.restart();
  while (work_.size() > outermost) work_.pop_back();
  work_.push_back(std::move(merged));
  while (frames_.size() > first + 1) frames_.pop_back();
  Frame& frame = frames_.back();
  frame = {frame.node, FrameStage::cycle_turns, false, frame.indirect, static_cast<std::uint32_t>(outermost)};
}

void CycleSolver::drop_frames(std::size_t first) {
  for (; frames_.size() > first; frames_.pop_back()) {
    const Frame& frame = frames_.back();
    if (frame.stage >= FrameStage::cycle_reads) {
      break_up(frame);
    } else if (frame.stage != FrameStage::owners) {
      leave_unchecked(*frame.node);
    }
  }
}

void CycleSolver::leave_unchecked(Node& node) {
  node.busy = false;
  if (!node.is_reactive() || node.removed) return;
  if (node.reads_changed) parts_.nodes.note_new_reads(node);
  // The node was checked only because the marks were distrusted. Make it a suspect, so that settle plans it
  // again.
  if (!node.suspect) parts_.marks.force(node);
}

void CycleSolver::begin_check(Frame& frame) {
  const Cycle& cycle = *frame.node->cycle();
  frame.stage = FrameStage::cycle_reads;
  if (!intact(cycle)) return dissolve(frame);
  for (const NodeRef ref : cycle.members) {
    Node& member = parts_.nodes[ref.id];
    member.busy = true;
    member.read_while_busy = false;
  }
}

bool CycleSolver::intact(const Cycle& cycle) const {
  return std::ranges::all_of(cycle.members, [&](NodeRef ref) {
    const Node* member = parts_.nodes.find(ref);
    return member != nullptr && member->cycle() == &cycle && can_take_turns(*member) && !member->must_run;
  });
}

bool CycleSolver::needs_repair(const Cycle& cycle) const {
  return std::ranges::any_of(cycle.members, [&](NodeRef ref) {
    const Node& member = parts_.nodes[ref.id];
    return member.unstored || member.output->contents.value != member.result;
  });
}

void CycleSolver::dissolve(Frame& frame) {
  break_up(frame);
  frame = {.node = frame.node, .indirect = frame.indirect};
}

void CycleSolver::break_up(const Frame& frame) {
  std::vector<Node*> members;
  if (frame.stage == FrameStage::cycle_turns) {
    for (CycleTurns::Member& member : work_.back().members()) {
      // They go on demanding what they have read so far.
      std::ranges::move(member.reads, std::back_inserter(member.node->reads));
      member.node->reads_changed = true;
      members.push_back(member.node);
    }
    work_.pop_back();
  } else {
    members.push_back(frame.node);
    for (const NodeRef ref : frame.node->cycle()->members) {
      Node* member = parts_.nodes.find(ref);
      if (member != nullptr && member != frame.node && together(*member, *frame.node))
        members.push_back(member);
    }
  }
  for (Node* member : members) {
    member->details->cycle.reset();
    member->must_run = member->restarting = true;
    leave_unchecked(*member);
  }
}

std::vector<CycleSolver::Concluded> CycleSolver::conclude() {
  CycleTurns finished = std::move(work_.back());
  work_.pop_back();
  Cycle& cycle = *finished.cycle();
  cycle.work.reset();
  const auto refresh = [this](std::vector<Read>& reads) {
    for (Read& read : reads) look_again(read, parts_.journal.now());
  };
  std::vector<Concluded> concluded;
  for (CycleTurns::Member& member : finished.members()) {
    Node& node = *member.node;
    cycle.members.push_back(node.ref());
    concluded.push_back({&node, !node.has_run});
    node.reads = std::move(member.reads);
    node.reads_changed = node.has_run = true;
    node.must_run = node.restarting = node.details->ownership.body_replaced = false;
    node.gate_applies = node.gate_applies || !member.result.left_pending;
    // The store judges each commit by what the commits before it have left.
    refresh(node.reads);
    refresh(member.result.untracked);
    parts_.committer.finish_run(node, member.result);
  }
  for (const Concluded& member : concluded) refresh(member.node->reads);
  return concluded;
}

}  // namespace weft::detail
