#include "actors/runner/node_table.hpp"

#include "messages/invariant.hpp"

#include <algorithm>
#include <ranges>

namespace weft::detail {

void NodeTable::set_gate(Node& node, const Gate& gate) {
  if (gate == Gate{} && !node.gated()) return;
  NodeDetails& details = node.detail();
  details.gate = gate;
  // Until gates has answered, only a first run may happen.
  details.window = GateWindow{never, never};
  node.slow = false;
  journal_.report.gate_notes.push_back({GateNote::Kind::policy, node.id, node.began, gate});
}

void NodeTable::announce_failure(const Node& node) {
  const Tick tick = journal_.advance();
  const auto announce = [&](Document& document, const Path& path) {
    document.changed_at = tick;
    journal_.report.changes.push_back({document.id, node.id, tick, true, true, {path, {}, {}}, {}});
  };
  announce(*node.output, {});
  if (!node.details) return;
  for (const NodeDetails::Surface& surface : node.details->surfaces) {
    if (!surface.envelope) announce(*surface.document, surface.path);
  }
}

void NodeTable::remove(Node& node) {
  if (node.removed) return;
  for (Node* current = &node;;) {
    while (current->details && current->details->newest_child != nullptr)
      current = current->details->newest_child;
    Node* owner = current->owner();
    remove_one(*current);
    if (current == &node) return;
    current = owner;
  }
}

void NodeTable::remove_one(Node& node) {
  node.removed = true;
  // Both recursions are short: boundaries nest to a limit, and a half has one other.
  if (BoundaryState* state = node.boundary()) {
    while (!state->guests.empty()) remove(*state->guests.rbegin()->second);
    (node.view() != nullptr ? node.view()->boundaries : boundaries_).erase(node.name());
    journal_.report.queue_notes.push_back({QueueNote::Kind::removed, node.id});
  }
  if (const Node* queue = node.queue()) queue->boundary()->guests.erase(node.registered);
  if (Node* other = node.other_half()) remove(*other);
  removed_.push_back(node.id);
  if (node.kind == NodeKind::handler) {
    if (node.view() == nullptr) close_stream(node);
  } else if (node.kind != NodeKind::boundary) {
    journal_.report.removed.push_back(node.id);
  }
  if (node.registration && node.registration->node == node.id) {
    node.registration->node = NodeId::none;
    node.registration->cancel();
  }
  if (node.output != nullptr) node.output->computation = nullptr;
  if (node.failure) announce_failure(node);
  if (node.output != nullptr && (node.failure || node.behind_gate || node.awaits_task))
    journal_.distrust_marks();
  on_removal_(node);
  if (node.details) unlink(node);
  run_cleanups(node);
}

void NodeTable::unlink(Node& node) {
  take_surfaces(node);
  if (const std::string& group = node.details->group; !group.empty()) {
    std::erase(groups_[group], &node);
    if (groups_[group].empty()) groups_.erase(group);
  }
  unlink_from_owner(node);
}

std::vector<NodeDetails::Surface> NodeTable::take_surfaces(Node& node) {
  for (const NodeDetails::Surface& surface : node.details->surfaces) {
    auto& tree = surface.document->side_writers->grow(surface.path);
    tree.payload.erase(std::ranges::find(tree.payload, &node, &SideWriter::node));
    PathTree<std::vector<SideWriter>>::prune(&tree);
    if (surface.document->side_writers->empty()) surface.document->side_writers.reset();
  }
  return std::exchange(node.details->surfaces, {});
}

void NodeTable::unlink_from_owner(Node& node) {
  NodeDetails& details = *node.details;
  Node* owner = std::exchange(details.owner, nullptr);
  if (owner == nullptr) return;
  owner->details->keyed_children.erase(details.key);
  Node* newer = std::exchange(details.newer_sibling, nullptr);
  (newer != nullptr ? newer->details->older_sibling : owner->details->newest_child) = details.older_sibling;
  if (Node* older = std::exchange(details.older_sibling, nullptr)) older->details->newer_sibling = newer;
}

void NodeTable::run_cleanups(Node& node) {
  if (!node.details || node.details->cleanups.empty()) return;
  const std::string name = node.name();
  const auto cleanups = std::exchange(node.details->cleanups, {});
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
    // A chain of registrations would otherwise be destroyed by recursion.
    if (const Ref<Registration>& own = nodes_[id].registration; own && own->cancelled()) own->above = {};
    nodes_.erase(id);
  }
  removed_.clear();
}

void NodeTable::report_reads(Node& node) {
  node.reads_changed = false;
  Report& report = journal_.report;
  const std::size_t first_watch = report.watches.size();
  const std::size_t first_input = report.inputs.size();
  for (const Read& read : node.reads) {
    report.watches.push_back({read.document->id, read.depth, read.path});
    read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
      if (&writer != &node) report.inputs.push_back(writer.id);
    });
  }
  report.new_reads.push_back(
      {node.id, Range::from(first_watch, report.watches), Range::from(first_input, report.inputs)});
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
    if (node.failure && node.failure->error == error && node.view() == nullptr && node.name() == error.node())
      found = &node;
  });
  return found;
}

Node& NodeTable::boundary(const std::string& name, const View* view) const {
  if (view != nullptr && view->boundaries.contains(name)) return *view->boundaries.at(name);
  const auto found = boundaries_.find(name);
  if (found == boundaries_.end()) throw Error(ErrorCode::bad_argument, "there is no boundary named " + name);
  return *found->second;
}

const std::vector<Node*>* NodeTable::group(const std::string& name) const {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : &found->second;
}

void NodeTable::check_invariants() const {
  for_each([](const Node& node) {
    require(node.output == nullptr || node.output->computation == &node, "an output knows its computation");
    require(node.kind != NodeKind::computation || node.suspect || !node.must_run || node.behind_gate ||
                (node.registration && node.registration->doomed()),
            "a computation that must run is a suspect, or held");
    const Node* owner = node.owner();
    if (owner == nullptr) return;
    require(!owner->removed, "no node outlives its owner");
    const Node* newer = node.details->newer_sibling;
    require((newer != nullptr ? newer->details->older_sibling : owner->details->newest_child) == &node,
            "a child is in its owner's list");
  });
}

}  // namespace weft::detail
