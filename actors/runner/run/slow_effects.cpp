#include "actors/runner/run/slow_effects.hpp"

#include <utility>

namespace weft::detail {

void SlowEffects::judge_in_full(Node& effect) {
  constexpr unsigned fewest_runs = 3;
  // Under steady input the effect then takes about a fifth of the runner's time.
  constexpr int longest_wait_in_runs = 4;
  const bool slow = effect.runs >= fewest_runs && effect.overtime >= Duration::zero();
  if (!slow && !effect.slow) return;
  if (!effect.slow) {
    std::erase_if(slow_, [this](NodeRef ref) {
      const Node* node = nodes_.find(ref);
      return node == nullptr || !node->slow;
    });
    slow_.push_back(effect.ref());
  }
  effect.slow = slow;
  if (!effect.gated()) effect.detail().pacing.window = GateWindow{};
  const Duration mean = slow_average + effect.overtime / effect.runs;
  journal_.report.gate_notes.push_back({slow ? GateNote::Kind::slow : GateNote::Kind::quick,
                                        effect.id,
                                        {},
                                        {.max_wait = longest_wait_in_runs * mean}});
}

bool SlowEffects::open(std::uint64_t wait) {
  bool any = false;
  for (const NodeRef ref : slow_) {
    Node* effect = nodes_.find(ref);
    if (effect == nullptr || !effect->slow || !effect->held || !effect->live || effect->non_settling)
      continue;
    Pacing& pacing = effect->details->pacing;
    const bool hosts_gate_holds =
        pacing.gate.debounce != Duration{} || clock_.now() < later(effect->began, pacing.gate.throttle);
    if (hosts_gate_holds || pacing.opened_for >= wait) continue;
    pacing.opened_for = wait;
    pacing.opened = any = true;
    marks_.recheck(*effect);
  }
  return any;
}

}  // namespace weft::detail
