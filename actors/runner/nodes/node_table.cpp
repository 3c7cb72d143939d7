#include "actors/runner/nodes/node_table.hpp"

#include "actors/runner/nodes/surfaces.hpp"
#include "messages/base/invariant.hpp"

#include <algorithm>
#include <ranges>

namespace weft::detail {

Node& NodeTable::emplace(Node::Kind kind) {
  Node& node = nodes_.emplace(kind);
  node.registered = ++registrations_;
  return node;
}

void NodeTable::enter_name(Node& node) {
  if (node.kind == Node::Kind::boundary) {
    (node.branch() != nullptr ? node.branch()->boundaries : boundaries_).emplace(node.name(), &node);
  } else if (node.kind == Node::Kind::handler && node.branch() == nullptr) {
    listeners_.handler_changed(handlers_.emplace(stream_of(node), &node).first->first, true);
  }
}

void NodeTable::remove_name(const Node& node) {
  if (node.kind == Node::Kind::boundary) {
    (node.branch() != nullptr ? node.branch()->boundaries : boundaries_).erase(node.name());
  } else if (node.kind == Node::Kind::handler && node.branch() == nullptr) {
    const DocumentName stream = stream_of(node);
    handlers_.erase(stream);
    listeners_.handler_changed(stream, false);
  }
}

void NodeTable::join_group(Node& effect, const std::string& group) {
  groups_[effect.detail().group = group].push_back(&effect);
}

void NodeTable::set_gate(Node& node, const Gate& gate) {
  if (gate == Gate{} && !node.gated()) return;
  NodeDetails& details = node.detail();
  details.pacing.gate = gate;
  // Until the gates actor has sent the real window, only a first run may happen.
  details.pacing.window = GateWindow{never, never};
  node.slow = false;
  journal_.report.gate_notes.push_back({GateNote::Kind::policy, node.id, node.began, gate});
}

void NodeTable::remove(Node& node) {
  if (node.removed) return;
  for (Node* current = &node;;) {
    while (current->newest_child() != nullptr) current = current->newest_child();
    Node* owner = current->owner();
    remove_one(*current);
    if (current == &node) return;
    current = owner;
  }
}

void NodeTable::remove_one(Node& node) {
  node.removed = true;
  // Both recursions are shallow: boundaries nest to a limit, and a split effect has just two halves.
  if (BoundaryState* state = node.boundary()) {
    while (!state->guests.empty()) remove(*state->guests.rbegin()->second);
    journal_.report.queue_notes.push_back({QueueNote::Kind::removed, node.id});
  }
  if (const Node* queue = node.queue()) queue->boundary()->guests.erase(node.registered);
  if (Node* other = node.other_half()) remove(*other);
  removed_.push_back(node.id);
  if (node.is_reactive() || node.kind == Node::Kind::stand_in) {
    journal_.report.removed.push_back(node.id);
  } else {
    remove_name(node);
  }
  if (node.registration && node.registration->node == node.id) {
    node.registration->node = NodeId::none;
    node.registration->cancel();
  }
  if (node.output != nullptr) node.output->computation = nullptr;
  if (node.failure) announce_failure(journal_, node);
  if (node.output != nullptr && (node.failure || node.behind_gate || node.awaits_task))
    journal_.distrust_marks();
  listeners_.removed(node);
  if (node.details) unlink(node);
  run_cleanups(node);
}

void NodeTable::unlink(Node& node) {
  take_surfaces(node);
  if (const std::string& group = node.details->group; !group.empty()) {
    std::erase(groups_[group], &node);
    if (groups_[group].empty()) groups_.erase(group);
  }
  unlink_child(node);
}

void NodeTable::run_cleanups(Node& node) {
  if (!node.details || node.details->ownership.cleanups.empty()) return;
  const std::string name = node.name();
  const auto cleanups = std::exchange(node.details->ownership.cleanups, {});
  for (const auto& cleanup : cleanups | std::views::reverse) hooks_.call(name, cleanup);
}

void NodeTable::remove_all() {
  std::vector<Node*> all;
  nodes_.for_each([&](Node& node) {
    if (node.owner() == nullptr) all.push_back(&node);
  });
  std::ranges::sort(all, std::greater(), &Node::registered);
  for (Node* node : all) remove(*node);
  bury();
}

void NodeTable::bury() {
  for (Node* node : new_reads_) {
    if (!node->removed && node->reads_changed) report_reads(*node);
  }
  new_reads_.clear();
  for (const NodeId id : removed_) {
    // Cut the link to the owner's registration, or a long chain of them would be destroyed by recursion.
    if (const Ref<Registration>& own = nodes_[id].registration; own && own->cancelled()) own->above = {};
    nodes_.erase(id);
  }
  removed_.clear();
  retired_bodies_.clear();
}

void NodeTable::report_reads(Node& node) {
  node.reads_changed = false;
  Report& report = journal_.report;
  const std::size_t first_place = report.read_places.size();
  const std::size_t first_input = report.inputs.size();
  for (const Read& read : node.reads) {
    report.read_places.push_back({read.document->id, read.depth, read.path});
    read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
      if (&writer != &node) report.inputs.push_back(writer.id);
    });
  }
  report.new_reads.push_back(
      {node.id, Range::from(first_place, report.read_places), Range::from(first_input, report.inputs)});
}

Node* NodeTable::find(NodeId id) const {
  return nodes_.contains(id) && !nodes_[id].removed ? &nodes_[id] : nullptr;
}

Node* NodeTable::find(NodeRef ref) const {
  Node* node = find(ref.id);
  return node != nullptr && node->registered == ref.registered ? node : nullptr;
}

Node* NodeTable::handler(const DocumentName& stream) const {
  const auto found = handlers_.find(stream);
  return found == handlers_.end() ? nullptr : found->second;
}

Node* NodeTable::failed_with(const Error& error) const {
  Node* found = nullptr;
  for_each([&](Node& node) {
    if (node.failure && node.failure->error == error && node.branch() == nullptr &&
        node.name() == error.node())
      found = &node;
  });
  return found;
}

Node* NodeTable::find_boundary(const std::string& name) const {
  const auto found = boundaries_.find(name);
  return found == boundaries_.end() ? nullptr : found->second;
}

Node& NodeTable::boundary(const std::string& name, const Branch* branch) const {
  if (branch != nullptr && branch->boundaries.contains(name)) return *branch->boundaries.at(name);
  if (Node* found = find_boundary(name)) return *found;
  throw Error(ErrorCode::bad_argument, "there is no boundary named " + name);
}

const std::vector<Node*>* NodeTable::group(const std::string& name) const {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : &found->second;
}

void NodeTable::check_invariants() const {
  for_each([](const Node& node) {
    require(node.output == nullptr || node.output->computation == &node, "an output knows its computation");
    require(node.kind != Node::Kind::computation || node.suspect || !node.must_run || node.behind_gate ||
                (node.registration && node.registration->doomed()),
            "a computation that must run is a suspect, or held");
    const Node* owner = node.owner();
    if (owner == nullptr) return;
    require(!owner->removed, "no node outlives its owner");
    const Node* newer = node.details->ownership.newer_sibling;
    require((newer != nullptr ? newer->details->ownership.older_sibling
                              : owner->details->ownership.newest_child) == &node,
            "a child is in its owner's list");
  });
}

}  // namespace weft::detail
