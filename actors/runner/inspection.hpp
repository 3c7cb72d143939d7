#pragma once

#include "actors/runner/request_table.hpp"
#include "actors/runner/transitions.hpp"
#include "actors/runner/workspace.hpp"

#include <string>
#include <vector>

namespace weft::detail {

/// Answers a host's questions about the runner, and changes nothing (P10).
class Inspection final : public Inspector {
 public:
  Inspection(const Workspace& workspace, const RequestTable& requests, const Transitions& transitions,
             const bool& calls_wait)
      : workspace_(workspace), requests_(requests), transitions_(transitions), calls_wait_(calls_wait) {}

  [[nodiscard]] std::pair<Value, LabelSet> look(const Address& address) const override;
  [[nodiscard]] std::vector<NodeInfo> nodes() const override;
  [[nodiscard]] std::string why(const std::string& name) const override;
  [[nodiscard]] Value graph() const override;
  [[nodiscard]] bool store_in_reach() const override {
    return !calls_wait_ && !workspace_.journal.store_away;
  }

 private:
  const Workspace& workspace_;
  const RequestTable& requests_;
  const Transitions& transitions_;
  /// A host's call waits for the store, and later ones wait behind it.
  const bool& calls_wait_;
};

}  // namespace weft::detail
