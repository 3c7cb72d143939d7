// The half of `NodeTable` that registers nodes.

#include "actors/runner/node_table.hpp"

#include "actors/runner/status.hpp"
#include "actors/runner/views.hpp"
#include "messages/digest.hpp"
#include "messages/limits.hpp"

namespace weft::detail {
namespace {

[[noreturn]] void refuse_second(const std::string& name, const char* what) {
  throw Error(ErrorCode::name_taken, name + " already has a " + what,
              {.address = name, .hint = "cancel the first before you register another"});
}

/// A child's code is part of its parent's, so its fingerprint is too (S6).
std::string fingerprint_under(const Node* owner, const std::string& own) {
  if (owner == nullptr || own.empty()) return own;
  const std::string& inherited = owner->details->fingerprint;
  return inherited.empty() ? std::string() : Digest("child").add(inherited).add(own).str();
}

void check_limit(std::size_t count, std::size_t limit, const char* what) {
  if (count >= limit)
    throw Error(ErrorCode::limit, "there can be at most " + std::to_string(limit) + " " + what);
}

NodeId id_of(const Node* node) { return node != nullptr ? node->id : NodeId::none; }

View* view_of(const Node* node) { return node != nullptr ? node->view() : nullptr; }

Phases first_phases(BoundaryKind kind, const BoundaryOptions& options) {
  const bool closed = options.hidden || kind == BoundaryKind::manual || kind == BoundaryKind::interval;
  return closed ? Phases{false, false, false} : options.phases;
}

}  // namespace

void NodeTable::link(Node& owner, Node& child, std::string key) {
  NodeDetails& above = *owner.details;
  NodeDetails& details = child.detail();
  details.owner = &owner;
  if (details.origin.commit == CommitId::none) details.origin = above.origin;
  details.latecomer = above.latecomer || owner.gate_applies;
  details.depth = above.depth + 1;
  details.older_sibling = std::exchange(above.newest_child, &child);
  if (details.older_sibling != nullptr) details.older_sibling->details->newer_sibling = &child;
  if (!key.empty()) above.keyed_children[key] = &child;
  details.key = std::move(key);
}

/// `host` is the boundary that the node names, if it names one.
Node& NodeTable::create(NodeKind kind, const Holder& holder, Node* owner, std::string key, Node* host) {
  check_limit(size(), max_nodes, "nodes in a runtime");
  if (owner != nullptr) check_limit(owner->detail().depth, max_owner_depth, "owners above a node");
  Node& node = nodes_.emplace();
  node.kind = kind;
  node.suspect = kind <= NodeKind::effect;
  node.registered = ++registrations_;
  if (const Node* above = owner != nullptr ? owner : host) node.registration = above->registration;
  if (holder.registration) {
    holder.registration->node = node.id;
    holder.registration->above = std::exchange(node.registration, holder.registration);
  }
  if (owner != nullptr) {
    link(*owner, node, holder.registration ? std::string() : std::move(key));
    node.details->queue = owner->queue();
  }
  if (View* view = view_of(owner)) {
    node.details->shadow = std::make_unique<Shadow>(Shadow{view, nullptr, Shadow::Stage::own});
    view->nodes.push_back(node.ref());
  }
  if (host != nullptr) {
    node.detail().queue = host;
    host->boundary()->guests.emplace(node.registered, &node);
  }
  return node;
}

Document& NodeTable::document_for(const Node* node, const Address& address) {
  View* view = view_of(node);
  return view != nullptr ? views_.document(*view, address) : documents_.document(address);
}

void NodeTable::announce(const Node& node, Role role) {
  journal_.report.added.push_back({node.id, role,
                                   role >= Role::pure_half ? id_of(node.queue()) : NodeId::none,
                                   node.view() != nullptr ? node.view()->id : ViewId::none});
}

Node& NodeTable::add(AddComputation& call, Node* owner) {
  Document& output = document_for(owner, call.output);
  if (output.computation != nullptr) refuse_second(output.name.str(), "computation");
  const bool keyed = !call.holder.registration;
  Node& node = create(NodeKind::computation, call.holder, owner, keyed ? key_of(call) : std::string());
  node.body = std::move(call.body);
  node.ephemeral = call.ephemeral;
  const ComputeOptions* options = call.options.get();
  const bool materializer = options != nullptr && !options->envelope.empty();
  const bool dependent = keyed && !call.independent;
  const Role unasked = dependent ? Role::child_computation : Role::computation;
  set_output(node, output, materializer ? Role::materializer : unasked);
  if (call.task) make_task(node, call.output);
  if (options == nullptr) return node;

  NodeDetails& details = node.detail();
  details.materializer = materializer;
  add_surfaces(node, options->writes, false);
  add_surfaces(node, options->envelope, true);
  // What it wrote to a local document is gone after a restart, so it cannot resume.
  const auto local = [](const Address& address) { return address.scope() == Address::Scope::local; };
  details.fingerprint = fingerprint_under(dependent ? owner : nullptr, options->fingerprint);
  details.made_by_run = dependent;
  details.resumable = !details.fingerprint.empty() && !output.local &&
                      std::ranges::none_of(options->writes, local) &&
                      std::ranges::none_of(options->envelope, local);
  set_gate(node, details.declared_gate = options->gate);
  return node;
}

void NodeTable::set_output(Node& node, Document& output, Role role) {
  node.output = &output;
  output.computation = &node;
  announce(node, role);

  note_surface(node, output, {});
}

void NodeTable::make_task(Node& node, const Address& output) {
  NodeDetails& details = node.detail();
  // As an envelope, its status demands it and still reads when it has failed.
  add_surfaces(node, {task_status(output)}, true);
  details.task = std::make_unique<TaskState>();
  details.task->status = details.surfaces.back().document;
}

Node& NodeTable::add(AddEffect& call, Node* owner) {
  const EffectOptions& options = *call.options;
  Node* host = options.in.empty() ? nullptr : &boundary(options.in, view_of(owner));
  if (call.pure_half) check_limit(size() + 1, max_nodes, "nodes in a runtime");
  Node& node = create(NodeKind::effect, call.holder, owner, key_of(call), host);
  node.body = std::move(call.body);
  node.title = Value::string(call.name ? *call.name : owner->name());
  node.auto_debounce = options.auto_debounce;
  announce(node, options.phase == Phase::render ? Role::render_effect : Role::user_effect);
  set_gate(node, options.gate);
  if (call.pure_half) add_pure_half(node, call);
  for (Node* half : {&node, node.other_half()}) {
    if (half == nullptr) continue;
    if (!options.fingerprint.empty())
      half->detail().fingerprint = fingerprint_under(owner, options.fingerprint);
    if (options.clearance) half->detail().clearance = LabelSet(*options.clearance);
    if (!options.group.empty()) groups_[half->detail().group = options.group].push_back(half);
  }
  return node;
}

/// It has the effect's owner, so that its owners come first as well (R5), and is removed with the effect.
void NodeTable::add_pure_half(Node& effect, AddEffect& call) {
  Node& half = create(NodeKind::computation, {}, effect.owner(), {});
  half.body = std::move(call.pure_half);
  half.title = effect.title;
  half.registration = effect.registration;
  half.ephemeral = true;
  half.detail().queue = effect.queue();
  half.details->other_half = &effect;
  effect.detail().other_half = &half;
  set_output(half, document_for(&half, pure_output(half.registered)), Role::pure_half);
}

Node& NodeTable::add(AddHandler& call, Node* owner) {
  const DocumentName stream = AddressParts::document(call.stream);
  if (Node* rival = handler(stream); rival != nullptr && !dropped_for(owner, *rival))
    refuse_second(stream.str(), "handler");
  Node& node = create(NodeKind::handler, call.holder, owner, key_of(call));
  node.body = std::move(call.body);
  node.title = Value::string(stream.str());
  node.detail().handler = std::move(call.options);
  if (node.view() == nullptr) open_stream(node);
  return node;
}

void NodeTable::open_stream(Node& handler) {
  const DocumentName stream = AddressParts::document(handler.title.as_string());
  handlers_.emplace(stream, &handler);
  if (!stream.local()) streams_.handler_added(stream);
}

void NodeTable::close_stream(const Node& handler) {
  const DocumentName stream = AddressParts::document(handler.title.as_string());
  handlers_.erase(stream);
  if (!stream.local()) streams_.handler_removed(stream);
}

bool NodeTable::dropped_for(const Node* owner, Node& node) {
  View* view = view_of(owner);
  return view != nullptr && views_.shadow_of(*view, node) == nullptr;
}

Node& NodeTable::add(AddBoundary& call, Node* owner) {
  auto& named = view_of(owner) != nullptr ? owner->view()->boundaries : boundaries_;
  const auto rival = boundaries_.find(call.name);
  if (named.contains(call.name) || (rival != boundaries_.end() && !dropped_for(owner, *rival->second)))
    refuse_second(call.name, "boundary");
  const BoundaryOptions& options = *call.options;
  Node* host = options.in.empty() ? nullptr : &boundary(options.in, view_of(owner));
  const Node* parent = host != nullptr || owner == nullptr ? host : owner->queue();
  const std::uint32_t depth = parent != nullptr ? parent->boundary()->depth + 1 : 0;
  check_limit(depth, max_boundary_depth, "boundaries above a node");
  Node& node = create(NodeKind::boundary, call.holder, owner, key_of(call), host);
  node.title = Value::string(call.name);
  BoundaryState& state = *(node.detail().boundary = std::make_unique<BoundaryState>());
  state.kind = call.kind;
  state.phases = first_phases(call.kind, options);
  state.depth = depth;
  named.emplace(call.name, &node);
  journal_.report.queue_notes.push_back({QueueNote::Kind::added, node.id, state.phases, id_of(parent),
                                         call.kind == BoundaryKind::idle, options.every});
  return node;
}

Node& NodeTable::add(AddScope& call, Node* owner) {
  Node& node = create(NodeKind::boundary, call.holder, owner, {});
  node.title = Value::string("scope");
  return node;
}

Node& NodeTable::add(AddWatch& call, Node* owner) {
  Node& node = create(NodeKind::computation, call.holder, owner, {});
  node.title = Value::string(call.address.str());
  node.must_run = false;
  node.detail().start_watching = std::move(call.start);
  announce(node, Role::computation);
  add_surfaces(node, {call.address}, true);
  return node;
}

Node& NodeTable::add_parked(Ticket ticket) {
  Node& node = create(NodeKind::edit, {}, nullptr, {});
  node.detail().parked = ticket;
  announce(node, Role::parked_event);
  return node;
}

void NodeTable::add_surfaces(Node& node, const std::vector<Address>& addresses, bool envelope) {
  for (const Address& address : addresses)
    add_surface(node, {&document_for(&node, address), AddressParts::path(address), envelope});
}

void NodeTable::add_surface(Node& node, const NodeDetails::Surface& surface) {
  Document& document = *surface.document;
  if (!document.side_writers) document.side_writers = std::make_unique<PathTree<std::vector<SideWriter>>>();
  document.side_writers->grow(surface.path).payload.push_back({&node, surface.envelope});
  node.details->surfaces.push_back(surface);
  note_surface(node, document, surface.path);
}

void NodeTable::note_surface(const Node& node, const Document& document, const Path& path) {
  if (document.readers == 0) return;
  journal_.report.late_surfaces.push_back({node.id, document.id, path});
  journal_.distrust_marks();
}

}  // namespace weft::detail
