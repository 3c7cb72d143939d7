#pragma once

// The state of tasks and boundaries is kept in hidden `@local` documents, so that reading it is a read like
// any other. Their names have a `user` part, which a host's address cannot have, so no name can clash.
//
// Such a document is always an object, and leaves out each member that has its usual value. So a reader
// wakes only when its answer differs, and not when a task or a boundary comes or goes (V5).

#include "messages/data/document_name.hpp"

#include <string>
#include <string_view>

namespace weft::detail {

inline constexpr std::string_view status_user = "status";
inline constexpr std::string_view task_pending = "pending";
inline constexpr std::string_view task_lacks_result = "lacks_result";

inline bool is_status(const DocumentName& name) { return name.user().starts_with(status_user); }

inline Address task_status(const Address& task) {
  const std::string of = std::string(status_user) + " " + std::to_string(static_cast<int>(task.scope()));
  return AddressParts::join(DocumentName(task.space(), task.id(), Address::Scope::local, of));
}

/// The value of a `task_status` document. For a transition, or a name that no task has, `has_result` is true.
inline Value task_state(bool pending, bool has_result = true) {
  Value state = Value::object();
  if (pending) state.change(task_pending) = Value::boolean(true);
  if (!has_result) state.change(task_lacks_result) = Value::boolean(true);
  return state;
}

/// The address that holds true while the boundary is suspended.
inline Address suspended_status(std::string_view boundary) {
  static const DocumentName document(DocumentName::default_space, "suspended", Address::Scope::local,
                                     status_user);
  return AddressParts::join(document).key(boundary);
}

/// The address that holds the boundary's caught errors, while it has any.
inline Address caught_status(std::string_view boundary) {
  static const DocumentName document(DocumentName::default_space, "caught", Address::Scope::local,
                                     status_user);
  return AddressParts::join(document).key(boundary);
}

inline constexpr std::string_view helper_user = "helper ";

/// The output of a computation that weft makes on a reader's behalf, such as a member of a family. It is
/// never stored, but reads and is read as a document of that scope (V2).
inline Address helper_output(const Address& like, std::string_view id) {
  const std::string user = std::string(helper_user) + std::to_string(static_cast<int>(like.scope()));
  return AddressParts::join(DocumentName(like.space(), id, Address::Scope::local, user));
}

/// The scope that decides what a document may be computed from, and who may read it.
inline Address::Scope audience_of(const DocumentName& name) {
  if (!name.user().starts_with(helper_user)) return name.scope();
  return static_cast<Address::Scope>(name.user().back() - '0');
}

/// Where the pure half of a split effect keeps its result.
inline Address pure_output(std::uint64_t registered) {
  return AddressParts::join(DocumentName(DocumentName::default_space, "pure-" + std::to_string(registered),
                                         Address::Scope::local, "weft"));
}

}  // namespace weft::detail
