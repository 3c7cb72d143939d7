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

/// Tracks, for each boundary, which nodes under it are pending (B3) and which have failed (B6). The
/// boundaries' queues of effects are kept by the settle actor.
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

  /// Carries out a host's hide, show, `set_phases`, flush or reset. Throws `bad_argument` if there is no such
  /// boundary, or its kind does not take that order.
  void drive(const DriveBoundary& call);

  /// Counts a pure half towards its nearest suspense boundary, if it is live and pending.
  void note_pure_half(Node& half);
  /// An error has escaped a node: the nearest error boundary takes it, or else it is reported.
  void escape(Node& node, const Error& error);
  /// Like `escape`, for an error of a run that is not the node's latest. An error boundary holds only the
  /// latest run's error (B6), so under one this error is dropped.
  void escape_late(const Node& node, const Error& error) const;
  void recover(Node& node);
  /// Takes a node that is being removed out of its boundaries' errors and pending counts.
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
