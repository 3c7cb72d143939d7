#pragma once

// The state of tasks and boundaries is kept in local documents, so that reading it is a read like any other.
// Their names carry a user, which no address that a host can spell does.

#include "messages/document_name.hpp"

#include <string>
#include <string_view>

namespace weft::detail {

inline constexpr std::string_view task_pending = "pending";
inline constexpr std::string_view task_has_result = "has_result";
inline constexpr std::string_view boundary_suspended = "suspended";
inline constexpr std::string_view boundary_caught = "caught";

inline Address task_status(const Address& task) {
  const std::string of = "task " + std::to_string(static_cast<int>(task.scope()));
  return AddressParts::join(DocumentName(task.space(), task.id(), Address::Scope::local, of));
}

inline Address boundary_status(std::string_view name) {
  static const DocumentName document(DocumentName::default_space, "boundaries", Address::Scope::local,
                                     "weft");
  return AddressParts::join(document).key(name);
}

/// Where the pure half of a split effect keeps its result.
inline Address pure_output(std::uint64_t registered) {
  return AddressParts::join(DocumentName(DocumentName::default_space, "pure-" + std::to_string(registered),
                                         Address::Scope::local, "weft"));
}

}  // namespace weft::detail
