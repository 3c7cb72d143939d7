#pragma once

#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/hooks.hpp"
#include "actors/runner/replica/journal.hpp"
#include "actors/runner/run/slow_effects.hpp"
#include "messages/host/calls.hpp"

#include <map>
#include <span>
#include <vector>

namespace weft::detail {

/// The hosts that wait for `idle` or `synced` (G3). For `synced` it probes each loaded space, so that the
/// runtime then shows all that anyone had committed before the call (H6).
class Waiters {
 public:
  Waiters(DocumentTable& documents, Journal& journal, const Hooks& hooks, SlowEffects& slow_effects)
      : documents_(documents), journal_(journal), hooks_(hooks), slow_effects_(slow_effects) {}

  void add(Await call);
  void hear(std::span<const Update> updates);
  /// The runtime is idle. `synced` says whether none of its own work is unconfirmed, and `may_stop` whether
  /// no transition is pending. Returns true if it has first let slow effects run, which takes a pass (W7).
  bool at_rest(bool synced, bool may_stop);
  [[nodiscard]] bool any_probes() const { return !unanswered_.empty(); }
  /// Fails them all.
  void stop();

 private:
  DocumentTable& documents_;
  Journal& journal_;
  const Hooks& hooks_;
  SlowEffects& slow_effects_;
  std::vector<Await> calls_;
  std::uint64_t calls_made_ = 0;
  std::uint64_t probes_made_ = 0;
  /// For each probe, how many spaces have yet to answer it.
  std::map<std::uint64_t, std::size_t> unanswered_;
};

}  // namespace weft::detail
