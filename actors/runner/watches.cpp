#include "actors/runner/watches.hpp"

namespace weft::detail {

void Watches::reached(Node& watch, bool by_request) {
  if (by_request) start(watch);
  reached_.push_back(watch.ref());
}

void Watches::follow(const Plan& plan) {
  for (const auto& [id, live] : plan.liveness) {
    Node& node = nodes_[id];
    if (!node.is_watch() || node.removed) continue;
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
  NodeDetails& details = *watch.details;
  if (details.watching || !watch.registration->enter()) return;
  details.watching = true;
  hooks_.call(watch.name(), [&] {
    if (std::function<void()> stop = details.start_watching()) details.cleanups.push_back(std::move(stop));
  });
  watch.registration->leave();
}

void Watches::stop(Node& watch) {
  watch.details->watching = false;
  nodes_.run_cleanups(watch);
  // It stays a suspect while it is dormant, so that a pull reaches it even through nodes that are clean.
  if (!watch.suspect) journal_.recheck(watch);
}

}  // namespace weft::detail
