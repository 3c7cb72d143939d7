#include "actors/runner/transitions/shadows.hpp"

#include "actors/runner/nodes/surfaces.hpp"

#include <utility>

namespace weft::detail {
namespace {

/// A shadow runs its original's code, and never outlives it.
class BorrowedBody final : public Body {
 public:
  explicit BorrowedBody(const Node& original) : body_(original.body) {}
  Completion* run(Transaction& transaction) override { return body_->run(transaction); }
  [[nodiscard]] bool may_suspend() const override { return body_->may_suspend(); }
  Completion* resume() override { return body_->resume(); }
  void discard() override { body_->discard(); }

 private:
  const std::unique_ptr<Body>& body_;
};

Role role_of_shadow(const Node& original) {
  if (original.kind == Node::Kind::effect) return Role::user_effect;
  if (original.is_pure_half()) return Role::pure_half;
  return original.materializer() ? Role::materializer : Role::computation;
}

}  // namespace

Node& Shadows::add_stand_in(const View& view, std::vector<Read> reads, bool blocked) {
  Node& node = registrar_.create(Node::Kind::stand_in, {}, nullptr, {});
  node.detail().state = StandInState{.blocked = blocked};
  node.suspect = node.reads_changed = true;
  node.must_run = false;
  node.reads = std::move(reads);
  nodes_.note_new_reads(node);
  journal_.report.added.push_back({node.id, Role::background_edit, NodeId::none, view.id});
  return node;
}

Node& Shadows::add_nursery(View& view, Node* heir) {
  AddScope call;
  Node& nursery = *registrar_.add(call, nullptr);
  nursery.detail().membership = std::make_unique<Shadow>(view, heir);
  view.nodes.push_back(nursery.ref());
  return nursery;
}

Node& Shadows::add_stub(View& view, Node& original, Node* owner, const DocumentMap& version) {
  Node& stub = add_copy(original, owner, std::make_unique<Shadow>(view, &original), version);
  if (owner == nullptr) view.nodes.push_back(stub.ref());
  return stub;
}

Node& Shadows::add_copy(Node& original, Node* owner, std::unique_ptr<Branch::Membership> membership,
                        const DocumentMap& version) {
  // A handler, a boundary or a watch never runs in a view. Its stub is a scope, which its owner can keep or
  // drop.
  const bool inert = original.kind != Node::Kind::computation && original.kind != Node::Kind::effect;
  Node& node = registrar_.create(inert ? Node::Kind::scope : original.kind, {}, owner,
                                 original.details ? original.details->ownership.key : std::string());
  NodeDetails& details = node.detail();
  details.membership = std::move(membership);
  details.queue = original.queue();
  node.registration = original.registration;
  node.title = original.title;
  node.must_run = false;
  if (original.details) {
    details.resumption.fingerprint = original.details->resumption.fingerprint;
    details.memory = original.details->memory;
    details.ownership.body_digest = original.details->ownership.body_digest;
  }
  if (inert) return node;
  Document* output = original.output != nullptr ? &version(*original.output) : nullptr;
  registrar_.announce(node, role_of_shadow(original));
  if (output == nullptr) return node;

  node.body = std::make_unique<BorrowedBody>(original);
  set_output(journal_, node, *output);
  if (!original.details) return node;
  details.materializer = original.materializer();
  details.clearance = original.details->clearance;
  for (const auto& [document, path, envelope] : original.details->surfaces)
    add_surface(journal_, node, {&version(*document), path, envelope});
  if (const TaskState* task = original.task()) details.state = TaskState{&version(*task->status)};
  return node;
}

bool Shadows::promote(Node& node, Node* owner, const DocumentMap& base) {
  const Ownership& ownership = node.details->ownership;
  const bool moves = owner != ownership.owner;
  if ((moves && owner != nullptr && !ownership.key.empty() &&
       owner->detail().ownership.keyed_children.contains(ownership.key)) ||
      (node.output != nullptr && base(*node.output).computation != nullptr) ||
      (node.kind == Node::Kind::boundary && nodes_.find_boundary(node.name()) != nullptr) ||
      (node.kind == Node::Kind::handler && nodes_.handler(stream_of(node)) != nullptr))
    return false;

  if (moves) unlink_child(node);
  if (moves && owner != nullptr) link_child(*owner, node, ownership.key);
  const ViewId view = node.branch()->id;
  node.details->membership.reset();
  node.details->cycle.reset();
  nodes_.enter_name(node);
  if (!node.is_reactive()) return true;

  for (const auto& [document, path, envelope] : take_surfaces(node))
    add_surface(journal_, node, {&base(*document), path, envelope});
  if (node.task() != nullptr) node.task()->status = &base(*node.task()->status);
  if (node.output != nullptr) {
    node.output->computation = nullptr;
    set_output(journal_, node, base(*node.output));
    node.output_guarded = false;
    guard_output(journal_, node);
  }
  journal_.report.view_notes.push_back({ViewNote::Kind::promoted, view, node.id});
  return true;
}

}  // namespace weft::detail
