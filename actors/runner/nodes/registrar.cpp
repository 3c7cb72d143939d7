#include "actors/runner/nodes/registrar.hpp"

#include "actors/runner/nodes/surfaces.hpp"
#include "actors/runner/replica/status.hpp"
#include "messages/base/limits.hpp"
#include "messages/data/digest.hpp"

namespace weft::detail {
namespace {

[[noreturn]] void refuse_second(const std::string& name, const char* what) {
  throw Error(ErrorCode::name_taken, name + " already has a " + what,
              {.address = name, .hint = "cancel the first before you register another"});
}

void check_limit(std::size_t count, std::size_t limit, const char* what) {
  if (count >= limit)
    throw Error(ErrorCode::limit, "there can be at most " + std::to_string(limit) + " " + what);
}

NodeId id_of(const Node* node) { return node != nullptr ? node->id : NodeId::none; }

Branch* branch_of(const Node* node) { return node != nullptr ? node->branch() : nullptr; }

/// Whether `rival`, a node of the mainline, still holds the name that a new child of `owner` wants. A name is
/// free in a branch that has dropped its holder.
bool in_the_way(Node* rival, const Node* owner) {
  return rival != nullptr && (branch_of(owner) == nullptr || !owner->branch()->dropped(*rival));
}

Phases first_phases(BoundaryKind kind, const BoundaryOptions& options) {
  const bool closed = options.hidden || kind == BoundaryKind::manual || kind == BoundaryKind::interval;
  return closed ? Phases{false, false, false} : options.phases;
}

}  // namespace

std::string fingerprint_under(const Node* owner, const std::string& own) {
  if (owner == nullptr || own.empty()) return own;
  const std::string& inherited = owner->details->resumption.fingerprint;
  return inherited.empty() ? std::string() : Digest("child").add(inherited).add(own).str();
}

void set_fingerprint(Node& node, std::string fingerprint) {
  Resumption& resumption = node.detail().resumption;
  // `@local` documents are gone after a restart, so a computation that writes one cannot resume.
  const auto local = [](const Surface& surface) {
    return surface.document->local && !is_status(surface.document->name);
  };
  resumption.resumable = !fingerprint.empty() && node.output != nullptr && !node.output->local &&
                         std::ranges::none_of(node.details->surfaces, local);
  resumption.fingerprint = std::move(fingerprint);
}

void Registrar::add(AddCleanup& call) const {
  if (Node* scope = nodes_.find(call.scope->node)) {
    scope->detail().ownership.cleanups.push_back(std::move(call.cleanup));
  } else {
    hooks_.call("scope", std::exchange(call.cleanup, nullptr));
  }
}

Node& Registrar::create(Node::Kind kind, const Holder& holder, Node* owner, std::string key, Node* host) {
  check_limit(nodes_.size(), max_nodes, "nodes in a runtime");
  if (owner != nullptr) check_limit(owner->detail().ownership.depth, max_owner_depth, "owners above a node");
  Node& node = nodes_.emplace(kind);
  if (!plain_nodes_) node.detail();
  if (const Node* above = owner != nullptr ? owner : host) node.registration = above->registration;
  if (holder.registration) {
    holder.registration->node = node.id;
    holder.registration->above = std::exchange(node.registration, holder.registration);
  }
  if (owner != nullptr) {
    link_child(*owner, node, holder.registration ? std::string() : std::move(key));
    node.details->queue = owner->queue();
  }
  if (Branch* branch = branch_of(owner)) branch->added(node);
  if (host != nullptr) {
    node.detail().queue = host;
    host->boundary()->guests.emplace(node.registered, &node);
  }
  return node;
}

Document& Registrar::document_for(const Node* node, const Address& address) {
  Branch* branch = branch_of(node);
  return branch != nullptr ? branch->own_document(address) : documents_.document(address);
}

void Registrar::announce(const Node& node, Role role) {
  journal_.report.added.push_back({node.id, role,
                                   role >= Role::pure_half ? id_of(node.queue()) : NodeId::none,
                                   node.branch() != nullptr ? node.branch()->id : ViewId::none});
}

Node& Registrar::make(AddComputation& call, Node* owner) {
  Document& output = document_for(owner, call.output);
  if (output.computation != nullptr) refuse_second(output.name.str(), "computation");
  const bool keyed = !call.holder.registration;
  Node& node = create(Node::Kind::computation, call.holder, owner, keyed ? key_of(call) : std::string());
  node.body = std::move(call.body);
  node.ephemeral = call.ephemeral;
  const ComputeOptions* options = call.options.get();
  const bool materializer = options != nullptr && !options->envelope.empty();
  const bool dependent = keyed && !call.independent;
  const Role unasked = dependent ? Role::child_computation : Role::computation;
  announce(node, materializer ? Role::materializer : unasked);
  set_output(journal_, node, output);
  if (call.task) make_task(node, call.output);
  if (options == nullptr) return node;

  NodeDetails& details = node.detail();
  details.materializer = materializer;
  add_surfaces(node, options->writes, false);
  add_surfaces(node, options->envelope, true);
  set_fingerprint(node, fingerprint_under(dependent ? owner : nullptr, options->fingerprint));
  details.resumption.made_by_run = dependent;
  nodes_.set_gate(node, details.pacing.declared_gate = options->gate);
  return node;
}

void Registrar::make_task(Node& node, const Address& output) {
  NodeDetails& details = node.detail();
  // The status document is declared as the task's envelope. So reading the status demands the task, and does
  // not throw when the task has failed.
  add_surfaces(node, {task_status(output)}, true);
  details.state = TaskState{details.surfaces.back().document};
}

Node& Registrar::make(AddEffect& call, Node* owner) {
  const EffectOptions& options = *call.options;
  Node* host = options.in.empty() ? nullptr : &nodes_.boundary(options.in, branch_of(owner));
  if (call.pure_half) check_limit(nodes_.size() + 1, max_nodes, "nodes in a runtime");
  Node& node = create(Node::Kind::effect, call.holder, owner, key_of(call), host);
  node.body = std::move(call.body);
  node.title = Value::string(call.name ? *call.name : owner->name());
  node.auto_debounce = options.auto_debounce;
  announce(node, options.phase == Phase::render ? Role::render_effect : Role::user_effect);
  nodes_.set_gate(node, options.gate);
  if (call.pure_half) add_pure_half(node, call);
  for (Node* half : {&node, node.other_half()}) {
    if (half == nullptr) continue;
    if (!options.fingerprint.empty()) set_fingerprint(*half, fingerprint_under(owner, options.fingerprint));
    if (options.clearance) half->detail().clearance = LabelSet(*options.clearance);
    if (!options.group.empty()) nodes_.join_group(*half, options.group);
  }
  return node;
}

/// The pure half has the effect's owner, so that its owners come first as well (R5), and is removed with the
/// effect.
void Registrar::add_pure_half(Node& effect, AddEffect& call) {
  Node& half = create(Node::Kind::computation, {}, effect.owner(), {});
  half.body = std::move(call.pure_half);
  half.title = effect.title;
  half.registration = effect.registration;
  half.ephemeral = true;
  half.detail().queue = effect.queue();
  pair_halves(half, effect);
  Document& output = document_for(&half, pure_output(half.registered));
  announce(half, Role::pure_half);
  set_output(journal_, half, output);
}

Node& Registrar::make(AddHandler& call, Node* owner) {
  const DocumentName stream = AddressParts::document(call.stream);
  if (in_the_way(nodes_.handler(stream), owner)) refuse_second(stream.str(), "handler");
  Node& node = create(Node::Kind::handler, call.holder, owner, key_of(call));
  node.body = std::move(call.body);
  node.title = Value::string(stream.str());
  node.detail().state = std::move(call.options);
  nodes_.enter_name(node);
  return node;
}

Node& Registrar::make(AddBoundary& call, Node* owner) {
  if ((branch_of(owner) != nullptr && owner->branch()->boundaries.contains(call.name)) ||
      in_the_way(nodes_.find_boundary(call.name), owner))
    refuse_second(call.name, "boundary");
  const BoundaryOptions& options = *call.options;
  Node* host = options.in.empty() ? nullptr : &nodes_.boundary(options.in, branch_of(owner));
  const Node* parent = host != nullptr || owner == nullptr ? host : owner->queue();
  const std::uint32_t depth = parent != nullptr ? parent->boundary()->depth + 1 : 0;
  check_limit(depth, max_boundary_depth, "boundaries above a node");
  Node& node = create(Node::Kind::boundary, call.holder, owner, key_of(call), host);
  node.title = Value::string(call.name);
  const Phases phases = first_phases(call.kind, options);
  node.detail().state = BoundaryState{call.kind, phases, depth};
  nodes_.enter_name(node);
  journal_.report.queue_notes.push_back({QueueNote::Kind::added, node.id, phases, id_of(parent),
                                         call.kind == BoundaryKind::idle, options.every});
  return node;
}

Node& Registrar::make(AddScope& call, Node* owner) {
  Node& node = create(Node::Kind::scope, call.holder, owner, {});
  node.title = Value::string(call.name);
  return node;
}

Node& Registrar::make(AddWatch& call, Node* owner) {
  Node& node = create(Node::Kind::watch, call.holder, owner, {});
  node.title = Value::string(call.address.str());
  node.must_run = false;
  node.detail().state = WatchState{std::move(call.start)};
  announce(node, Role::computation);
  add_surfaces(node, {call.address}, true);
  return node;
}

Node& Registrar::add_parked(Ticket ticket) {
  Node& node = create(Node::Kind::stand_in, {}, nullptr, {});
  node.detail().state = StandInState{ticket};
  announce(node, Role::parked_event);
  return node;
}

void Registrar::add_surfaces(Node& node, const std::vector<Address>& addresses, bool envelope) {
  for (const Address& address : addresses)
    add_surface(journal_, node, {&document_for(&node, address), AddressParts::path(address), envelope});
}

}  // namespace weft::detail
