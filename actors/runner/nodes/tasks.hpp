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

  /// Aborts any work in flight, and returns a new flight. With `for_request`, an event or an edit is asking,
  /// and the task stays demanded until its result lands.
  Ref<Flight> launch(Node& task, bool for_request);
  void abort(Node& task);
  void receive(Landing& landing);
  /// Sets the task's pending flag: its work has started, or it waits for a pending input.
  void note_pending(Node& task);
  /// Records that the task has a result and no work in flight, and clears its pending flag.
  void note_result(Node& task);

  /// Records whether a task upstream is in progress, which raises the pending flag too (W4).
  void note_upstream(Node& task, bool in_progress);
  /// Gives a task the work that it, or its shadow, started in a view that is being published.
  void take_over(Node& task, Ref<Flight> flight);

  /// Aborts the work of a task that is being removed, and resets its status.
  void forget(Node& task);
  /// Aborts the tasks that a plan shows to have no demand.
  void follow(const Plan& plan);

 private:
  void publish(const Node& task);
  void update_standing(Node& task);
  void lose_demand(Node& task);

  NodeTable& nodes_;
  Replica& replica_;
  Journal& journal_;
  Marks& marks_;
  /// The tasks launched since the last plan. `follow` aborts any that did not become live, as after a `peek`.
  std::vector<NodeRef> launched_;
};

}  // namespace weft::detail
