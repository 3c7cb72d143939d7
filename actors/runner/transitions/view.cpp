#include "actors/runner/transitions/view.hpp"

#include "actors/runner/transitions/views.hpp"

#include <utility>

namespace weft::detail {

Shadow::Shadow(View& in, Node* of, Stage at) : Membership(in), view(&in), original(of), stage(at) {}

std::unique_ptr<RunResult> take_outgoing(RunResult& result) {
  if (result.untracked.empty() && result.sent.empty() && result.actions.empty() && result.label.empty() &&
      result.remembered.empty() && result.forgotten.empty() && result.removed_pieces.empty())
    return nullptr;
  auto kept = std::make_unique<RunResult>();
  kept->untracked = std::exchange(result.untracked, {});
  kept->sent = std::exchange(result.sent, {});
  kept->actions = std::exchange(result.actions, {});
  kept->forgotten = std::exchange(result.forgotten, {});
  kept->removed_pieces = std::exchange(result.removed_pieces, {});
  kept->remembered = std::exchange(result.remembered, {});
  kept->label = result.label;
  return kept;
}

Document& View::document(const Address& address) { return views.document(*this, address); }

Node* View::owner_for(Node* owner) {
  if (owner != nullptr) return owner->branch() != nullptr ? owner : views.shadow_for(*this, *owner);
  if (unowned == nullptr) unowned = &views.add_nursery(*this, nullptr);
  return unowned;
}

bool View::dropped(Node& node) { return views.shadow_for(*this, node) == nullptr; }

void View::added(Node& node) {
  node.detail().membership = std::make_unique<Shadow>(*this, nullptr, Shadow::Stage::own);
  nodes.push_back(node.ref());
}

Branch::Decision View::decide(Node& node) { return views.decide(node); }

void View::before_run(Node& node) { views.begin_run(node); }

void View::keep(Node& node, RunResult& result) {
  views.overlays.add_side_writes(node, result.drafts.writes());
  shadow_of(node)->kept = take_outgoing(result);
}

}  // namespace weft::detail
