#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/journal.hpp"
#include "actors/runner/replica/replica.hpp"
#include "messages/host/flight.hpp"

#include <vector>

namespace weft::detail {

/// The work that tasks have in flight, which lasts only while it is wanted (T1-T4).
///
/// A result waits in its node until the node is next checked, so its inputs are brought up to date first.
class Tasks {
 public:
  Tasks(NodeTable& nodes, Replica& replica, Journal& journal, Marks& marks)
      : nodes_(nodes), replica_(replica), journal_(journal), marks_(marks) {}

  /// Aborts any work in flight, and starts anew. If an event or an edit is asking, the task stays demanded
  /// until its result lands.
  Ref<Flight> launch(Node& task, bool for_request);
  void abort(Node& task);
  void receive(Landing& landing);
  /// It has been started, or is waiting for an input in order to start.
  void note_pending(Node& task);
  /// It has a result now, and nothing in flight.
  void note_result(Node& task);

  /// Gives a task the work that it, or its shadow, has in flight in a view which is being published.
  void take_over(Node& task, Ref<Flight> flight);

  /// The task is being removed.
  void forget(Node& task);
  /// Aborts the tasks that a plan shows to have no demand.
  void follow(const Plan& plan);

 private:
  void publish(const Node& task, bool pending);
  void update_standing(Node& task);
  void lose_demand(Node& task);

  NodeTable& nodes_;
  Replica& replica_;
  Journal& journal_;
  Marks& marks_;
  /// Launched since the last plan. The run that asked for them may not have made them live.
  std::vector<NodeRef> launched_;
};

}  // namespace weft::detail
