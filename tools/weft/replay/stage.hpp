#pragma once

#include "scenario/piece_step.hpp"

#include <memory>
#include <optional>
#include <vector>

namespace weft::cli {

struct BodyHooks;

/// The pieces and views of one of a scenario's runtimes. Which they are outlasts a restart.
class Stage {
 public:
  void take(const step::OnPieces& step, Runtime& runtime, const std::shared_ptr<const BodyHooks>& hooks);
  /// Resumes the pieces, and then shows the views.
  void reopen(Runtime& runtime, const std::shared_ptr<const BodyHooks>& hooks);
  /// Lets go of a runtime that has stopped.
  void close();

  /// The id of the node that a scenario calls `name`, if it is in one of these pieces and under no list. Or
  /// else `name`.
  [[nodiscard]] std::string full_name(const std::string& name) const;

 private:
  Pieces& pieces(Runtime& runtime);
  void show(const step::OnPieces& view, Runtime& runtime, const std::shared_ptr<const BodyHooks>& hooks);

  std::vector<Address> running_;
  /// They are steps of the scenario, which outlasts this.
  std::vector<const step::OnPieces*> views_;
  std::optional<Pieces> pieces_;
  std::map<std::string, Handle> effects_;
};

}  // namespace weft::cli
