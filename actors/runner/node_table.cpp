#include "actors/runner/node_table.hpp"

#include "messages/digest.hpp"
#include "messages/invariant.hpp"
#include "messages/limits.hpp"

#include <algorithm>
#include <ranges>

namespace weft::detail {
namespace {

[[noreturn]] void refuse_second(const std::string& name, const char* what) {
  throw Error(ErrorCode::name_taken, name + " already has a " + what,
              {.address = name, .hint = "cancel the first before you register another"});
}

/// A child's code is part of its parent's, so its fingerprint is too (S6).
std::string fingerprint_under(const Node* owner, const std::string& own) {
  if (owner == nullptr || own.empty()) return own;
  if (owner->kind != NodeKind::computation) return {};
  const std::string& inherited = owner->details->fingerprint;
  return inherited.empty() ? std::string() : Digest("child").add(inherited).add(own).str();
}

void bind(Node& node, Ref<Registration>& registration) {
  if (!registration) return;
  registration->node = node.id;
  node.registration = registration;
}

}  // namespace

Node& NodeTable::create(NodeKind kind, Node* owner, std::string key) {
  if (nodes_.size() - free_ids_.size() >= max_nodes) {
    throw Error(ErrorCode::limit, "a runtime holds at most " + std::to_string(max_nodes) + " nodes");
  }
  if (owner != nullptr && owner->detail().depth >= max_owner_depth) {
    throw Error(ErrorCode::limit, "children nest at most " + std::to_string(max_owner_depth) + " deep");
  }
  if (free_ids_.empty()) free_ids_.push_back(NodeId{static_cast<std::uint32_t>(nodes_.size())});
  Node& node = *(slot(nodes_, free_ids_.back()) = std::make_unique<Node>());
  node.id = free_ids_.back();
  free_ids_.pop_back();
  node.kind = kind;
  node.registered = ++registrations_;
  if (owner == nullptr) return node;

  NodeDetails& above = *owner->details;
  NodeDetails& details = node.detail();
  node.registration = owner->registration;
  details.owner = owner;
  details.depth = above.depth + 1;
  details.older_sibling = std::exchange(above.newest_child, &node);
  if (details.older_sibling != nullptr) details.older_sibling->details->newer_sibling = &node;
  if (!key.empty()) above.keyed_children[key] = &node;
  details.key = std::move(key);
  return node;
}

Node& NodeTable::add(AddComputation& call, Node* owner) {
  Document& output = documents_.document(call.output);
  if (output.computation != nullptr) refuse_second(output.name.str(), "computation");
  Node& node = create(NodeKind::computation, owner, owner != nullptr ? key_of(call) : std::string());
  bind(node, call.registration);
  node.body = std::move(call.body);
  node.output = &output;
  output.computation = &node;

  const ComputeOptions* options = call.options.get();
  const Role unasked = owner != nullptr ? Role::child_computation : Role::computation;
  const bool materializer = options != nullptr && !options->envelope.empty();
  journal_.report.added.push_back({node.id, materializer ? Role::materializer : unasked});
  journal_.report.outputs.push_back({node.id, output.id});
  note_surface(node, output, {});
  if (options == nullptr) return node;

  NodeDetails& details = node.detail();
  details.materializer = materializer;
  if (!output.local) details.fingerprint = fingerprint_under(owner, options->fingerprint);
  add_surfaces(node, options->writes, false);
  add_surfaces(node, options->envelope, true);
  set_gate(node, details.declared_gate = options->gate);
  return node;
}

Node& NodeTable::add(AddEffect& call, Node* owner) {
  Node& node = create(NodeKind::effect, owner, key_of(call));
  bind(node, call.registration);
  node.body = std::move(call.body);
  node.title = call.name ? Value::string(*call.name) : Value::string(owner->name());
  const EffectOptions& options = *call.options;
  node.auto_debounce = options.auto_debounce;
  journal_.report.added.push_back(
      {node.id, options.phase == Phase::render ? Role::render_effect : Role::user_effect});
  if (options.clearance) node.detail().clearance = LabelSet(*options.clearance);
  if (!options.group.empty()) groups_[node.detail().group = options.group].push_back(&node);
  set_gate(node, options.gate);
  return node;
}

Node& NodeTable::add(AddHandler& call) {
  const DocumentName stream = AddressParts::document(call.stream);
  if (handlers_.contains(stream)) refuse_second(stream.str(), "handler");
  Node& node = create(NodeKind::handler, nullptr, {});
  bind(node, call.registration);
  node.body = std::move(call.body);
  node.title = Value::string(stream.str());
  node.suspect = false;
  node.detail().handler = std::move(call.options);
  handlers_.emplace(stream, &node);
  return node;
}

Node& NodeTable::add_parked(Ticket ticket) {
  Node& node = create(NodeKind::edit, nullptr, {});
  node.detail().parked = ticket;
  journal_.report.added.push_back({node.id, Role::parked_event});
  return node;
}

void NodeTable::add_surfaces(Node& node, const std::vector<Address>& addresses, bool envelope) {
  for (const Address& address : addresses) {
    Document& document = documents_.document(address);
    const Path path = AddressParts::path(address);
    if (!document.side_writers) document.side_writers = std::make_unique<PathTree<std::vector<SideWriter>>>();
    document.side_writers->grow(path).payload.push_back({&node, envelope});
    node.details->surfaces.push_back({&document, path, envelope});
    note_surface(node, document, path);
  }
}

void NodeTable::note_surface(const Node& node, const Document& document, const Path& path) {
  if (document.readers == 0) return;
  journal_.report.late_surfaces.push_back({node.id, document.id, path});
  journal_.distrust_marks();
}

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
  removed_.push_back(node.id);
  if (node.kind == NodeKind::handler) {
    handlers_.erase(AddressParts::document(node.title.as_string()));
  } else {
    journal_.report.removed.push_back(node.id);
  }
  if (node.registration && node.registration->node == node.id) {
    node.registration->node = NodeId::none;
    node.registration->cancel();
  }
  if (node.output != nullptr) node.output->computation = nullptr;
  if (node.failure) announce_failure(node);
  if (node.output != nullptr && (node.failure || node.behind_gate)) journal_.distrust_marks();
  if (node.details) unlink(node);
  run_cleanups(node);
}

void NodeTable::unlink(Node& node) {
  NodeDetails& details = *node.details;
  for (const NodeDetails::Surface& surface : std::exchange(details.surfaces, {})) {
    auto& tree = surface.document->side_writers->grow(surface.path);
    tree.payload.erase(std::ranges::find(tree.payload, &node, &SideWriter::node));
    PathTree<std::vector<SideWriter>>::prune(&tree);
    if (surface.document->side_writers->empty()) surface.document->side_writers.reset();
  }
  if (!details.group.empty()) {
    std::erase(groups_[details.group], &node);
    if (groups_[details.group].empty()) groups_.erase(details.group);
  }
  if (Node* owner = std::exchange(details.owner, nullptr)) {
    owner->details->keyed_children.erase(details.key);
    Node* newer = details.newer_sibling;
    (newer != nullptr ? newer->details->older_sibling : owner->details->newest_child) = details.older_sibling;
    if (details.older_sibling != nullptr) details.older_sibling->details->newer_sibling = newer;
  }
}

void NodeTable::run_cleanups(Node& node) {
  if (!node.details || node.details->cleanups.empty()) return;
  const std::string name = node.name();
  const auto cleanups = std::exchange(node.details->cleanups, {});
  for (const auto& cleanup : cleanups | std::views::reverse) hooks_.call(name, cleanup);
}

void NodeTable::remove_all() {
  std::vector<Node*> all;
  for (const std::unique_ptr<Node>& node : nodes_) {
    if (node && node->owner() == nullptr) all.push_back(node.get());
  }
  std::ranges::sort(all, std::greater(), &Node::registered);
  for (Node* node : all) remove(*node);
  bury();
}

void NodeTable::bury() {
  for (Node* node : new_reads_) {
    if (!node->removed && std::exchange(node->reads_changed, false)) report_reads(*node);
  }
  new_reads_.clear();
  for (const NodeId id : removed_) {
    nodes_[number(id)].reset();
    free_ids_.push_back(id);
  }
  removed_.clear();
}

void NodeTable::report_reads(Node& node) {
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
  Node* node = number(id) < nodes_.size() ? nodes_[number(id)].get() : nullptr;
  return node != nullptr && !node->removed ? node : nullptr;
}

Node* NodeTable::find(NodeRef ref) const {
  Node* node = find(ref.id);
  return node != nullptr && node->registered == ref.registered ? node : nullptr;
}

Node* NodeTable::handler(const DocumentName& stream) const {
  const auto found = handlers_.find(stream);
  return found == handlers_.end() ? nullptr : found->second;
}

const std::vector<Node*>* NodeTable::group(const std::string& name) const {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : &found->second;
}

std::vector<NodeInfo> NodeTable::describe() const {
  std::vector<const Node*> all;
  for (const std::unique_ptr<Node>& node : nodes_) {
    if (node && !node->removed && node->kind != NodeKind::edit) all.push_back(node.get());
  }
  std::ranges::sort(all, {}, &Node::registered);
  std::vector<NodeInfo> described;
  described.reserve(all.size());
  for (const Node* node : all) {
    described.push_back(
        {node->name(), node->kind, node->live || node->kind == NodeKind::handler, node->non_settling});
  }
  return described;
}

void NodeTable::check_invariants() const {
  for (const std::unique_ptr<Node>& node : nodes_) {
    if (!node || node->removed) continue;
    require(node->output == nullptr || node->output->computation == node.get(),
            "an output knows its computation");
    require(node->kind != NodeKind::computation || node->suspect || !node->must_run || node->behind_gate ||
                (node->registration && node->registration->cancelled()),
            "a computation that must run is a suspect, or held");
    const Node* owner = node->owner();
    if (owner == nullptr) continue;
    require(!owner->removed, "no node outlives its owner");
    const Node* newer = node->details->newer_sibling;
    require((newer != nullptr ? newer->details->older_sibling : owner->details->newest_child) == node.get(),
            "a child is in its owner's list");
  }
}

}  // namespace weft::detail
