#pragma once

#include "scenario/scenario.hpp"

namespace weft::cli {

/// Throws `BadFile` for a name that nothing in the file can bear, and for a step that cannot be taken. With
/// a host, it returns such names and their lines instead.
std::map<std::string, int> check_names(const Scenario& scenario);

Gate changed_gate(Gate gate, const step::SetGate& change);

/// What a scenario has defined on one runtime so far. It outlasts a restart.
class Roster {
 public:
  /// Each of these has its own names.
  enum class Family : std::uint8_t { node, handler, boundary };
  using Key = std::pair<std::string, Family>;
  static Key key_of(const Definition& definition);

  Roster() = default;
  /// With a host, a step may name what the file has not defined. Only the replay can judge that.
  explicit Roster(Nodes nodes) : hosted_(nodes == Nodes::file_and_host) {}

  /// Takes note of a step on this runtime. Throws `BadFile` if it cannot be taken now.
  void apply(const Step& step);

  /// The computation or effect of that name, or null.
  [[nodiscard]] const Definition* node(const std::string& name) const;
  /// The boundaries round an effect or a boundary, from the nearest outwards.
  [[nodiscard]] std::vector<const Definition*> boundaries_round(const Definition& definition) const;
  /// What the latest `remove` took away, the contents of a boundary included.
  [[nodiscard]] const std::vector<Key>& removed() const { return removed_; }
  /// In order of definition.
  [[nodiscard]] std::vector<std::shared_ptr<const Definition>> definitions() const;

 private:
  struct Entry {
    std::shared_ptr<const Definition> definition;
    std::uint64_t order;
    int line;
  };

  void check_running(const Step& step) const;
  [[nodiscard]] bool left_to_host(const std::string& name) const;
  void define(const Step& step, const std::shared_ptr<const Definition>& definition);
  void remove(const Step& step, const std::string& name);
  void drive(const Step& step, const step::Drive& drive);
  Entry& boundary(const std::string& name, const Step& step);
  /// All that has that name, in the order of `Family`. Throws if nothing has.
  std::vector<Entry*> named(const std::string& name, const Step& step, std::string_view verb);

  std::map<Key, Entry> entries_;
  std::vector<Key> removed_;
  std::uint64_t defined_ = 0;
  bool hosted_ = false;
  bool mentioned_ = false;
  std::optional<int> stopped_at_;
};

}  // namespace weft::cli
