#pragma once

#include "actors/runner/request.hpp"
#include "actors/runner/workspace.hpp"
#include "messages/calls.hpp"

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
  explicit RequestTable(Workspace& workspace) : workspace_(workspace) {}

  Request& add(Edit& call);
  void add(Send& call);
  /// Tells `on_trace` of an event that comes from the host, and not from a node.
  void trace_send(const Address& stream, const Value& payload, const std::optional<std::string>& id) const;
  /// Queues an event that a commit sent. `origin` is that commit, if it has no verdict yet.
  Ticket add(const SentEvent& sent, std::optional<SpaceCommit> origin);
  /// Queues an event that was found in the store, unless it is here already.
  void redeliver(const SentEvent& event);
  /// An id for an event that has no cause to derive one from.
  EventId fresh_id() { return {number(workspace_.settings.session), ++fresh_ids_}; }

  [[nodiscard]] Request* find(Ticket ticket) const;
  /// In the order of sending.
  [[nodiscard]] std::vector<const Request*> all() const;
  [[nodiscard]] bool empty() const { return requests_.empty(); }

  /// Its attempt has committed here.
  void attempted(Request& request, bool holds_lane);
  /// It waits for the store to advance.
  void stall(Request& request, Wait wait);
  /// It waits for something upstream of these reads to change, and keeps its demand on them.
  void park(Request& request, std::vector<Read> reads, Wait wait);
  /// The turn of the node that keeps a parked event's demand has come.
  void wake(Node& demand);
  void wake_stalled();
  void wake_parked();
  void conflicted(Request& request, Space& space);
  void origin_decided(Ticket ticket, bool accepted);
  /// Removes the children that its attempt made, which has come to nothing (E6).
  void undo_children(Request& request) { release(std::exchange(request.children, {})); }
  /// Removes those that the rejected commit made, even if a later attempt has kept them: that one conflicts.
  void remove_children_of(const Request& request, CommitId rejected);
  void release(const std::vector<NodeRef>& children);

  /// Takes it out of its lane, which then has it `conclude`d. If it is in none, concludes it now.
  void end(Request& request, Ending ending);
  void conclude(Ticket ticket, Ending ending);
  /// Concludes the new events that could not be given a lane.
  void conclude_unqueued();
  /// Fails every one, since the runtime is stopping.
  void stop();

 private:
  [[nodiscard]] EventId id_of(const Address& stream, const std::string& callers_id) const;
  Request& create();
  Request& create_event(const Address& stream, const Value& payload);
  void queue(Request& event, bool behind_origin);
  void wake(Request& request);
  Value lane_of(const Request& event) const;
  void note(const Request& request, LaneNote::Kind kind, Ending ending = Ending::handled);
  void trace(const Request& request, EventState state) const;
  void set_wait(Request& request, Wait wait) const;
  void record_failure(const Request& event);
  void tell_sender(Request& request, EventState state) const;

  Workspace& workspace_;
  boost::unordered_flat_map<Ticket, std::unique_ptr<Request>> requests_;
  Ticket last_ticket_{};
  std::uint64_t fresh_ids_ = 0;
  std::vector<Ticket> unqueued_;
  std::vector<Ticket> stalled_;
  std::set<Ticket> parked_;
  /// How many deliveries of each stored event are here.
  std::map<EventId, unsigned> stored_;
};

}  // namespace weft::detail
