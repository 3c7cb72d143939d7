#pragma once

#include "actors/runner/inspect/explanation.hpp"
#include "actors/runner/requests/request_table.hpp"
#include "actors/runner/transitions/transitions.hpp"

#include <string>
#include <vector>

namespace weft::detail {

/// Answers a host's questions about the runner, and changes nothing.
class Inspection final : public Inspector {
 public:
  struct Parts {
    const Clock& clock;
    const Journal& journal;
    const DocumentTable& documents;
    const PendingCommits& pending;
    const Provenance& provenance;
    const NodeTable& nodes;
    const Streams& streams;
    const RequestTable& requests;
    const Transitions& transitions;
  };

  explicit Inspection(const Parts& parts) : parts_(parts) {}

  [[nodiscard]] std::pair<Value, LabelSet> look(const Address& address) const override;
  [[nodiscard]] std::vector<NodeInfo> nodes() const override;
  [[nodiscard]] std::string why(const std::string& name) const override;
  [[nodiscard]] Value graph() const override;
  [[nodiscard]] bool store_in_reach() const override {
    return !parts_.journal.calls_wait_for_store && !parts_.journal.store_away;
  }

 private:
  Parts parts_;
};

}  // namespace weft::detail
