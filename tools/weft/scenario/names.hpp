#pragma once

#include "scenario/scenario.hpp"

namespace weft::cli {

/// Throws `BadFile` for a name that nothing in the file can bear, and for a step that cannot be taken.
void check_names(const Scenario& scenario);

Gate changed_gate(Gate gate, const step::SetGate& change);

/// What a scenario has defined on one runtime so far. It outlasts a restart.
class Roster {
 public:
  /// Streams and nodes have separate names, so a name comes with whether it is a handler's.
  using Key = std::pair<std::string, bool>;
  static Key key_of(const Definition& definition) {
    return {definition.name, definition.kind == NodeKind::handler};
  }

  /// Takes note of a step on this runtime. Throws `BadFile` if it cannot be taken now.
  void apply(const Step& step);

  /// The computation or effect of that name, or null.
  [[nodiscard]] const Definition* node(const std::string& name) const;
  /// In order of definition.
  [[nodiscard]] std::vector<std::shared_ptr<const Definition>> definitions() const;

 private:
  struct Entry {
    std::shared_ptr<const Definition> definition;
    std::uint64_t order;
    int line;
  };

  void check_running(const Step& step) const;
  /// The node and the handler of that name. Throws if there is neither.
  std::vector<Entry*> named(const std::string& name, const Step& step, std::string_view verb);

  std::map<Key, Entry> entries_;
  std::uint64_t defined_ = 0;
  bool mentioned_ = false;
  std::optional<int> stopped_at_;
};

}  // namespace weft::cli
