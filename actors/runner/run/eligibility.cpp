#include "actors/runner/run/eligibility.hpp"

namespace weft::detail {

std::optional<Eligibility::Finding> Eligibility::hold(Node& node, const Read* differing, bool repair) {
  if (!node.has_run) return std::nullopt;
  if (!node.gated()) return out_of_rounds(node) ? std::optional(Finding::exhausted) : std::nullopt;
  const Pacing& pacing = node.details->pacing;
  const Time now = clock_.now();
  // The node's window does not yet reflect a change that was made during this plan.
  const bool just_now = differing != nullptr && differing->document->changed_at > plan_began_;
  if (node.gate_applies && pacing.last_run != LastRun::granted && !pacing.opened &&
      now < (just_now ? pacing.window->opens_if_invalidated : pacing.window->opens)) {
    journal_.report.gate_notes.push_back({GateNote::Kind::held, node.id, now});
    ++journal_.gate_holds;
    return Finding::held;
  }
  if (out_of_rounds(node)) return Finding::exhausted;
  if (!repair || now >= pacing.window->repair_opens) return std::nullopt;
  journal_.report.gate_notes.push_back({GateNote::Kind::repair_held, node.id, now});
  return Finding::repairing;
}

void Eligibility::note_start(const Node& node, const Read* differing, bool repair) {
  if (repair) {
    journal_.report.gate_notes.push_back({GateNote::Kind::repaired, node.id});
  } else if (differing != nullptr && node.gated()) {
    journal_.report.gate_notes.push_back({GateNote::Kind::new_input, node.id});
  }
}

void Eligibility::note_checked(Node& node, Finding finding) {
  LastRun& last_run = node.details->pacing.last_run;
  if (finding == Finding::ran && last_run == LastRun::granted) last_run = LastRun::used;
  node.details->pacing.opened = false;
  if (!node.gated()) return;
  journal_.report.gate_notes.push_back(
      {finding == Finding::clean ? GateNote::Kind::clean : GateNote::Kind::ran, node.id, node.began});
}

}  // namespace weft::detail
