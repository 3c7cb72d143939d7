#pragma once

#include "actors/runner/nodes/child_bodies.hpp"
#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/registrar.hpp"
#include "actors/runner/replica/settings.hpp"
#include "actors/runner/requests/crash_guard.hpp"
#include "actors/runner/requests/known_ids.hpp"
#include "actors/runner/requests/overlaps.hpp"
#include "actors/runner/requests/redo_order.hpp"
#include "actors/runner/requests/request.hpp"
#include "messages/host/calls.hpp"
#include "messages/host/stop_record.hpp"

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <vector>

namespace weft::detail {

/// The events and edits that have no outcome yet. It tells their lanes what happens to them, and their
/// senders how they end (E8).
class RequestTable {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Clock& clock;
    const Hooks& hooks;
    Journal& journal;
    PendingCommits& pending;
    NodeTable& nodes;
    Marks& marks;
    Registrar& registrar;
    ChildBodies& child_bodies;
    Streams& streams;
  };

  explicit RequestTable(const Parts& parts) : parts_(parts) {}

  Request& add(Edit& call);
  /// A request with a ticket and nothing else.
  Request& create();
  /// Puts an event at the end of its lane.
  void queue(Request& event);

  KnownIds& known_ids() { return known_ids_; }
  CrashGuard& crash_guard() { return crash_guard_; }
  RedoOrder& redo_order() { return redo_order_; }

  [[nodiscard]] Request* find(Ticket ticket) const;
  /// In the order of sending.
  [[nodiscard]] std::vector<const Request*> all() const;
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& [ticket, request] : requests_) visit(*request);
  }
  [[nodiscard]] bool empty() const { return requests_.empty(); }

  /// Notes that an attempt awaits its verdict. With `holds_lane`, the lane offers nothing else until then.
  void attempted(Request& request, bool holds_lane);
  /// Has the request wait until the store sends an update, or a loser ahead of it has been redone.
  void stall(Request& request, Wait wait);
  /// Has the request wait until something upstream of these reads changes, and keeps that live meanwhile.
  void park(Request& request, std::vector<Read> reads, Wait wait);
  /// Wakes the parked request that this stand-in belongs to, since something that it read has changed.
  void wake(Node& demand);
  void wake_stalled();
  void wake_parked();
  /// Whether a request of that lane is parked, and so holds up the rest.
  [[nodiscard]] bool lane_parked(const Value& lane) const;
  /// Whether events that have not run may only be waiting for verdicts, as a `confirmed` handler makes them.
  /// One that waits for its sender in another space is parked (E6), and so are those behind it.
  [[nodiscard]] bool verdict_may_free_lanes() const {
    return parts_.pending.size() != 0 && behind_origins_.empty();
  }
  /// Gives a loser back to its lane, to be redone in its turn.
  void conflicted(Request& request, Space& space, const Rejection& rejection);
  void origin_decided(Ticket ticket, bool accepted);
  /// Removes the children that its attempt made, which has come to nothing (E6).
  void undo_children(Request& request) { release(std::exchange(request.children, {})); }
  /// Removes those that the rejected commit made, even if a later attempt has kept them: that one conflicts.
  void remove_children_of(const Request& request, CommitId rejected);
  void release(const std::vector<NodeRef>& children);
  /// Lets other requests replace the bodies of the children that a parked request has kept. With `wake`,
  /// those that wait to do so are woken.
  void end_reservations(const Request& request, bool wake);

  /// Takes the request out of its lane, which answers through `hear`. If it is in none, its sender is told
  /// now.
  void end(Request& request, Ending ending);
  /// Concludes a request that its lane has let go.
  void hear(const Ended& ended);
  /// Ends the request with its `error`, once the store has had its say where that is needed. Returns whether
  /// it has opened a commit for that. `judge` is a space whose documents its attempt read before it threw, if
  /// any (H2).
  bool fail(Request& request, Space* judge = nullptr);
  /// Ends a delivery of an event that has a receipt, which holds this result and this digest of a payload.
  void end_as_repeat(Request& event, const Value& result, const std::string& payload);
  /// Leaves to the store those of the stream's events that are not in flight.
  void give_back(StreamState& stream);
  /// Tells the store which event the open commit is an attempt at.
  void name_in_commit(const Request& event);

  void trace(const Request& request, EventState state) const;
  /// Ends every request, since the runtime is stopping, and counts those that are lost.
  void stop(Dropped& dropped);

  void check_invariants() const;

 private:
  void conclude(Ticket ticket, Ending ending);
  void wake(Request& request);
  [[nodiscard]] Error error_for(const Request& request, const Ended& ended) const;
  void undo_bodies(Request& request);
  void leave_redo_order(Request& request);
  void note(const Request& request, LaneNote::Kind kind, Ending ending = Ending::handled);
  void set_wait(Request& request, Wait wait) const;
  void tell_sender(Request& request, EventState state) const;

  Parts parts_;
  KnownIds known_ids_{parts_.settings.options.receipt_lifetime};
  CrashGuard crash_guard_{parts_.pending};
  RedoOrder redo_order_;
  Overlaps overlaps_;
  boost::unordered_flat_map<Ticket, std::unique_ptr<Request>> requests_;
  Ticket last_ticket_{};
  Turn last_turn_{};
  std::vector<Ticket> stalled_;
  std::set<Ticket> parked_;
  std::set<Ticket> behind_origins_;
};

}  // namespace weft::detail
