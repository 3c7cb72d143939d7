#include "actors/runner/workspace.hpp"

namespace weft::detail {

void Workspace::add(AddCleanup& call) {
  if (Node* scope = nodes.find(call.scope->node)) {
    scope->detail().cleanups.push_back(std::move(call.cleanup));
  } else {
    hooks.call("scope", std::exchange(call.cleanup, nullptr));
  }
}

void Workspace::forget(Node& node) {
  const auto erase = [this](Document& document) {
    const DocumentWrite write{&document, {Operation::Verb::erase}};
    replica.apply({&write, 1}, nullptr);
  };
  if (node.ephemeral) erase(*node.output);
  if (!node.details) return;
  boundaries.forget(node);
  if (const TaskState* task = node.task()) {
    tasks.abort(node);
    erase(*task->status);
  }
}

}  // namespace weft::detail
