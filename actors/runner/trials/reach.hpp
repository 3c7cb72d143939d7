#pragma once

#include "actors/runner/transitions/path_set.hpp"
#include "actors/runner/trials/dependents.hpp"

#include <span>

namespace weft::detail {

/// What the writes of one transaction may affect: the places written, and the computations downstream. It
/// errs on the side of too many.
class Reach {
 public:
  explicit Reach(Dependents& dependents) : dependents_(&dependents) {}

  /// Takes in more of the transaction's writes. Returns whether they reach any computation for the first
  /// time.
  bool add(std::span<const DocumentWrite> writes);

  /// Whether the computation, which must be up to date, may depend on the writes.
  bool includes(Node& computation);
  [[nodiscard]] bool overlaps_a_write(const Document& document, Keys path) const {
    return touched_.overlaps(document, path);
  }
  /// Whether a write has put its own value at that place, or above it.
  [[nodiscard]] bool overwritten(const Document& document, Keys path) const {
    return set_.covers(document, path);
  }

 private:
  void spread_from(Node& start);
  [[nodiscard]] bool reads_what_is_reached(const Node& node) const;

  Dependents* dependents_;
  PathSet touched_;
  PathSet set_;
  boost::unordered_flat_set<const Node*> reached_;
};

}  // namespace weft::detail
