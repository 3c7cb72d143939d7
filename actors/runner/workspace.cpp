#include "actors/runner/workspace.hpp"

#include "actors/runner/status.hpp"

namespace weft::detail {

Node* Workspace::owner_in(View& view, Node* owner) {
  if (owner != nullptr) return owner->view() != nullptr ? owner : views.shadow_of(view, *owner);
  if (view.unowned == nullptr) view.unowned = &views.add_nursery(view, nullptr);
  return view.unowned;
}

void Workspace::add(AddCleanup& call) const {
  if (Node* scope = nodes.find(call.scope->node)) {
    scope->detail().cleanups.push_back(std::move(call.cleanup));
  } else {
    hooks.call("scope", std::exchange(call.cleanup, nullptr));
  }
}

void Workspace::forget(Node& node) {
  if (views.any()) views.forget(node);
  if (node.view() != nullptr) {
    if (node.task() != nullptr) tasks.abort(node);
    return;
  }
  const auto apply = [this](const DocumentWrite& write) { replica.apply({&write, 1}, nullptr); };
  if (node.ephemeral) apply({node.output, {Operation::Verb::erase}});
  if (!node.details) return;
  boundaries.forget(node);
  if (const TaskState* task = node.task()) {
    tasks.abort(node);
    apply({task->status, {Operation::Verb::set, {}, task_state(false)}});
  }
}

}  // namespace weft::detail
