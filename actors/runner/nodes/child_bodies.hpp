#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "messages/host/calls.hpp"

#include <string>
#include <vector>

namespace weft::detail {

/// Gives a named child the body of its parent's latest run (W6).
///
/// For example, a parent reads `rate` and names a child that captures it. When the rate changes, the child
/// keeps its place, its gate and its last result, and runs again with the new body.
class ChildBodies {
 public:
  ChildBodies(NodeTable& nodes, Journal& journal, Marks& marks)
      : nodes_(nodes), journal_(journal), marks_(marks) {}

  /// The fingerprint in a call's options, which may be empty.
  static std::string own_fingerprint(const AddComputation& call);
  static std::string own_fingerprint(const AddEffect& call) { return call.options->fingerprint; }
  static std::string own_fingerprint(const AddHandler& /*call*/) { return {}; }
  /// A digest of the other options. If those differ the child is made anew, and cannot just take a body.
  static EventId options_digest(const AddComputation& call);
  static EventId options_digest(const AddEffect& call);
  static EventId options_digest(const AddHandler& call);

  /// `ticket` is the event or edit that gives the code, if one does. The child's old code is then kept for
  /// `undo`.
  void replace(Node& child, ChildCode code, Ticket ticket);
  /// The event or edit that gave these children their bodies has been handled, or has come to nothing.
  void confirm(const std::vector<NodeRef>& children, Ticket ticket);
  void undo(const std::vector<NodeRef>& children, Ticket ticket);

 private:
  /// Exchanges the child's code for `code`, and has the child run again.
  void exchange(Node& child, ChildCode& code);
  void run_again(Node& node);
  void retire(ChildCode& code);

  NodeTable& nodes_;
  Journal& journal_;
  Marks& marks_;
};

}  // namespace weft::detail
