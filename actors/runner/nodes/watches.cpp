#include "actors/runner/nodes/watches.hpp"

namespace weft::detail {

void Watches::reached(Node& watch, bool by_request) {
  if (by_request) start(watch);
  reached_.push_back(watch.ref());
}

void Watches::follow(const Plan& plan) {
  for (const auto& [id, live] : plan.liveness) {
    Node& node = nodes_[id];
    if (node.kind != Node::Kind::watch || node.removed) continue;
    if (node.live) {
      start(node);
    } else {
      stop(node);
    }
  }
  for (const NodeRef reached : reached_) {
    if (Node* watch = nodes_.find(reached); watch != nullptr && !watch->live) stop(*watch);
  }
  reached_.clear();
}

void Watches::start(Node& watch) {
  WatchState& state = *watch.state<WatchState>();
  if (state.started || !watch.registration->enter()) return;
  state.started = true;
  hooks_.call(watch.name(), [&] {
    if (std::function<void()> stop = state.start())
      watch.details->ownership.cleanups.push_back(std::move(stop));
  });
  watch.registration->leave();
}

void Watches::stop(Node& watch) {
  watch.state<WatchState>()->started = false;
  nodes_.run_cleanups(watch);
  // A stopped watch is left a suspect, so that a pull reaches it even through nodes that are clean.
  if (!watch.suspect) marks_.recheck(watch);
}

}  // namespace weft::detail
