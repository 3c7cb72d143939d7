#pragma once

#include "simulate/dice.hpp"

#include <weft/options.hpp>

#include <nlohmann/json.hpp>

namespace weft::cli {

using Names = std::vector<std::string>;

/// The random nodes, handlers and boundaries of a generated scenario, as the steps that define them.
class Program {
 public:
  explicit Program(Dice& dice);

  /// What a runtime defines first, and never removes.
  std::vector<Json> fixtures();
  /// The nodes that all runtimes have, and some of this one's own.
  std::vector<Json> nodes_for(const std::string& runtime);

  /// Fills in `$1` to `$3` with expressions for numbers, and `$4` with the name.
  std::string expression(const std::string& form, const Names& outputs, const std::string& name);
  std::string computation_body(const Names& outputs, const std::string& name);
  static std::string name_of(const Json& node);

  [[nodiscard]] bool has_gates() const { return gates_; }
  [[nodiscard]] bool has_tasks() const { return tasks_; }
  [[nodiscard]] bool has_transitions() const { return transitions_; }
  [[nodiscard]] const std::vector<Json>& boundaries() const { return boundaries_; }
  /// The computations that every runtime has, the streams that hosts send to, and names that may commit.
  [[nodiscard]] const Names& outputs() const { return outputs_; }
  [[nodiscard]] const Names& streams() const { return streams_; }
  [[nodiscard]] const Names& committers() const { return committers_; }

 private:
  std::string term(const Names& outputs);
  std::string witness(const Names& outputs);
  Json computation(const std::string& name, const std::string& body);
  Json effect(const std::string& name, const Names& outputs);
  void make_boundaries();
  void make_cycle();
  void make_computations();
  void make_handlers();

  Dice& dice_;
  bool gates_;
  bool transitions_;
  bool tasks_;
  /// Whether computations take time, so that timers fall due in the midst of a transition.
  bool slow_;
  Names numbers_{"s0", "s1", "n", "bank:n"};
  Names outputs_, streams_, committers_, task_names_;
  std::vector<Json> boundaries_, shared_;
};

}  // namespace weft::cli
