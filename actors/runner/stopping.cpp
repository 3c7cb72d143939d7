#include "actors/runner/stopping.hpp"

#include "actors/runner/nodes/reads.hpp"

#include <set>
#include <vector>

namespace weft::detail {
namespace {

bool has_gate(const Node& node) { return node.gated() && node.gate_applies && !node.non_settling; }

}  // namespace

bool Stopping::grant() {
  holds_seen_ = journal_.gate_holds;
  bool any = false;
  nodes_.for_each([&](Node& node) {
    if (!has_gate(node) || !node.held || !node.live || node.task() != nullptr || node.branch() != nullptr ||
        node.details->pacing.last_run != LastRun::not_granted)
      return;
    node.details->pacing.last_run = LastRun::granted;
    marks_.recheck(node);
    any = true;
  });
  return any;
}

void Stopping::note_cancelled(const Node& top) {
  std::vector<const Node*> unvisited;
  for (const Node* node = &top;; node = unvisited.back(), unvisited.pop_back()) {
    if (node->kind == Node::Kind::effect && node->live && waits_to_run(*node)) ++cancelled_at_gates_;
    for_each_child(*node, [&](const Node& child) { unvisited.push_back(&child); });
    if (const BoundaryState* boundary = node->boundary()) {
      for (const auto& [registered, guest] : boundary->guests) unvisited.push_back(guest);
    }
    if (unvisited.empty()) return;
  }
}

/// Whether the effect is waiting at a gate to run. The write that invalidates it may have been admitted with
/// no pass since, so this searches upstream for anything that would run.
bool Stopping::waits_to_run(const Node& effect) const {
  if (!has_gate(effect)) return effect.behind_gate && !effect.non_settling;
  std::set<const Node*> met{&effect};
  for (std::vector<const Node*> unvisited{&effect}; !unvisited.empty();) {
    const Node& node = *unvisited.back();
    unvisited.pop_back();
    if (node.held || node.must_run) return true;
    for (Read read : node.reads) {
      if (differs(read, journal_.now())) return true;
      read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
        if (met.insert(&writer).second) unvisited.push_back(&writer);
      });
    }
  }
  return false;
}

}  // namespace weft::detail
