// The part of `Planner` that serves transitions: how far a view's writes reach, and its turn.

#include "actors/settle/planner.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {

void Planner::follow_views(const Report& report, const Findings& findings, Plan& plan) {
  for (const Reached& reached : findings.reached) reach(reached, plan);
  for (const ViewNote& note : report.view_notes) {
    if (note.kind == ViewNote::Kind::reached) reach({note.view, note.node}, plan);
    if (note.kind == ViewNote::Kind::ended) views_.erase(note.view);
    if (note.kind != ViewNote::Kind::promoted || !exists(note.node)) continue;
    at(note.node).view = ViewId::none;
    at(note.node).queued = false;
    place(note.node);
  }
}

/// It stops at a suspect, as marking does. The runner looks at that one again when it has been checked.
void Planner::reach(Reached start, Plan& plan) {
  auto& reached = views_[start.view].reached;
  const auto visit = [&](NodeId id) {
    const Node& node = at(id);
    if (exists(id) && !node.suspect && std::exchange(reached[id], node.registered) != node.registered)
      plan.reached.push_back({start.view, id});
  };
  std::size_t position = plan.reached.size();
  for (visit(start.node); position < plan.reached.size(); ++position) {
    for (const Graph::Edge& reader : graph_.readers(plan.reached[position].node)) visit(reader.node);
  }
}

bool Planner::choose_background_roots(Plan& plan) {
  // Urgent work would have to wait while a long plan was handed back.
  constexpr std::size_t longest_plan = 64;
  RootQueue& roots = views_[turn_].roots;
  for (;;) {
    most_roots_ = std::min(most_roots_, longest_plan);
    if (take_roots(roots, plan)) return plan.background = true;
    if (!roots.has_behind()) return false;
    begin_round(plan);
  }
}

}  // namespace weft::detail
