// The part of `NodeTable` that puts nodes into views, and takes them out.

#include "actors/runner/node_table.hpp"

namespace weft::detail {
namespace {

/// A shadow runs its original's code, and never outlives it.
class BorrowedBody final : public Body {
 public:
  explicit BorrowedBody(Body& body) : body_(body) {}
  Completion* run(Transaction& transaction) override { return body_.run(transaction); }
  [[nodiscard]] bool may_suspend() const override { return body_.may_suspend(); }
  Completion* resume() override { return body_.resume(); }
  void discard() override { body_.discard(); }

 private:
  Body& body_;
};

Role role_of_shadow(const Node& original) {
  if (original.kind == NodeKind::effect) return Role::user_effect;
  if (original.is_pure_half()) return Role::pure_half;
  return original.materializer() ? Role::materializer : Role::computation;
}

}  // namespace

Node& NodeTable::add_background_edit(const View& view, std::vector<Read> reads) {
  Node& node = create(NodeKind::edit, {}, nullptr, {});
  node.detail();
  node.suspect = node.reads_changed = true;
  node.must_run = false;
  node.reads = std::move(reads);
  note_new_reads(node);
  journal_.report.added.push_back({node.id, Role::background_edit, NodeId::none, view.id});
  return node;
}

Node& NodeTable::add_shadow(View& view, Node& original, Node* owner, const DocumentMap& version) {
  // What does not run in a view is there only to be kept or dropped, as a scope is.
  const bool inert = original.kind > NodeKind::effect || original.is_watch();
  Node& node = create(inert ? NodeKind::boundary : original.kind, {}, owner,
                      original.details ? original.details->key : std::string());
  NodeDetails& details = node.detail();
  if (owner == nullptr) view.nodes.push_back(node.ref());
  details.shadow = std::make_unique<Shadow>(Shadow{&view, &original});
  details.queue = original.queue();
  node.registration = original.registration;
  node.title = original.title;
  node.must_run = false;
  if (original.details) details.fingerprint = original.details->fingerprint;
  if (inert) return node;
  if (original.kind == NodeKind::effect) {
    announce(node, role_of_shadow(original));
    return node;
  }
  node.body = std::make_unique<BorrowedBody>(*original.body);
  set_output(node, version(*original.output), role_of_shadow(original));
  if (!original.details) return node;
  details.materializer = original.materializer();
  details.clearance = original.details->clearance;
  for (const auto& [document, path, envelope] : original.details->surfaces)
    add_surface(node, {&version(*document), path, envelope});
  if (const TaskState* task = original.task()) {
    details.task = std::make_unique<TaskState>();
    details.task->status = &version(*task->status);
  }
  return node;
}

bool NodeTable::promote(Node& node, Node* owner, const DocumentMap& base) {
  NodeDetails& details = *node.details;
  const bool moves = owner != details.owner;
  if ((moves && owner != nullptr && !details.key.empty() &&
       owner->detail().keyed_children.contains(details.key)) ||
      (node.output != nullptr && base(*node.output).computation != nullptr) ||
      (node.boundary() != nullptr && boundaries_.contains(node.name())) ||
      (node.kind == NodeKind::handler && handler(AddressParts::document(node.title.as_string())) != nullptr))
    return false;

  if (moves) unlink_from_owner(node);
  if (moves && owner != nullptr) {
    owner->detail();
    link(*owner, node, details.key);
  }
  const ViewId view = node.view()->id;
  details.shadow.reset();
  if (node.boundary() != nullptr) boundaries_.emplace(node.name(), &node);
  if (node.kind == NodeKind::handler) open_stream(node);
  if (node.kind > NodeKind::effect) return true;

  for (const auto& [document, path, envelope] : take_surfaces(node))
    add_surface(node, {&base(*document), path, envelope});
  if (node.task() != nullptr) node.task()->status = &base(*node.task()->status);
  if (node.output != nullptr) {
    node.output->computation = nullptr;
    node.output = &base(*node.output);
    node.output->computation = &node;
    node.output_guarded = false;
    guard_output(node);
    note_surface(node, *node.output, {});
  }
  journal_.report.view_notes.push_back({ViewNote::Kind::promoted, view, node.id});
  return true;
}

}  // namespace weft::detail
