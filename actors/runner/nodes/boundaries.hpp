#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/hooks.hpp"
#include "actors/runner/replica/journal.hpp"
#include "actors/runner/replica/replica.hpp"
#include "messages/host/calls.hpp"

#include <vector>

namespace weft::detail {

/// What boundaries know of the runs under them: which are pending (B3), and which have failed (B6). Settle
/// keeps their queues.
class Boundaries {
 public:
  Boundaries(DocumentTable& documents, NodeTable& nodes, Replica& replica, Journal& journal, Marks& marks,
             const Hooks& hooks)
      : documents_(documents),
        nodes_(nodes),
        replica_(replica),
        journal_(journal),
        marks_(marks),
        hooks_(hooks) {}

  /// Throws `bad_argument` if there is no such boundary, or it is not of a kind that can do that.
  void drive(const DriveBoundary& call);

  /// Counts a pure half towards its nearest suspense boundary, if it is live and pending.
  void note_pure_half(Node& half);
  /// An error has escaped a node: the nearest error boundary takes it, or else it is reported.
  void escape(Node& node, const Error& error);
  /// The same for an error of a run that is not its latest. A boundary holds only what that one gave (B6).
  void escape_late(const Node& node, const Error& error) const;
  void recover(Node& node);
  /// The node is being removed.
  void forget(Node& node);

 private:
  void reset(Node& boundary);
  void publish_errors(const Node& boundary);
  void write_status(const Address& address, Value value);

  DocumentTable& documents_;
  NodeTable& nodes_;
  Replica& replica_;
  Journal& journal_;
  Marks& marks_;
  const Hooks& hooks_;
};

}  // namespace weft::detail
