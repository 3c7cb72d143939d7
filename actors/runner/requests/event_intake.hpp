#pragma once

#include "actors/runner/requests/request_table.hpp"
#include "actors/runner/requests/start_up.hpp"
#include "messages/host/calls.hpp"

#include <deque>
#include <map>
#include <optional>
#include <vector>

namespace weft::detail {

/// Gets events into their lanes, in the right order, from wherever they come: the host, a commit, the store
/// or a delay.
class EventIntake {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Clock& clock;
    const Hooks& hooks;
    Journal& journal;
    DocumentTable& documents;
    PendingCommits& pending;
    Streams& streams;
    RequestTable& requests;
  };

  explicit EventIntake(const Parts& parts) : parts_(parts) {}

  void add(Send& call);
  /// Takes an event that a transaction has sent. `origin` is the open commit, if the transaction has one.
  void add(const EventId& id, const Sent& sent, const LabelSet& label, std::optional<SpaceCommit> origin,
           bool from_host);
  /// Takes the stored events that persistence has found.
  void add(StoreNews& news);
  /// Ends the new events that cannot be given a lane. No commit may be open.
  void end_refused();

  // What shows how far the host has got with starting up (H9).
  void note_handler();
  void note_registration() {
    if (start_up_.may_be_active()) start_up_.node_added(parts_.clock.now());
  }
  void end_start_up();

  /// Whether an event from the host has had no attempt yet, and is not parked or behind one that is (H3).
  /// Only the events that were sent before the request `before` count, unless that is none.
  bool any_untried(Ticket before);
  /// Whether any event waits outside its lane for the stored events that must go first.
  [[nodiscard]] bool any_newcomers() const { return !newcomers_.empty(); }

  /// Tells `on_trace` of an event that comes from the host, and not from a node.
  void trace_send(const Address& stream, const Value& payload, const std::optional<std::string>& id) const;
  /// An id for an event that has no cause to derive one from.
  EventId fresh_id() { return {number(session_), ++fresh_ids_}; }

  /// Queues the events that need wait no longer, and gives back those that have lost their handlers. No body
  /// may be running.
  void catch_up() {
    if (alarm_ != never || !newcomers_.empty() || parts_.streams.busy() ||
        parts_.requests.known_ids().any_released())
      catch_up_in_full();
  }

  /// How many delayed events of `@local` streams are not due yet.
  [[nodiscard]] std::size_t delayed() const { return delayed_.size(); }

 private:
  struct Delayed {
    EventId id;
    Sent sent;
    LabelSet label;
  };
  /// An event that waits outside its lane until that fetch of stored events, and each before it, has
  /// finished.
  struct Newcomer {
    Ticket ticket;
    std::uint64_t fetch;
  };

  [[nodiscard]] EventId id_of(const Address& stream, const std::string& callers_id) const;
  Request& create(const EventId& id, const Address& stream, const Value& payload, const LabelSet& label);
  /// It also gives the event its `keys`.
  Value lane_of(Request& event) const;
  void add_found(StreamState& stream, const FoundEvent& found);
  void delay(Delayed event, Time due);
  /// Sees first whether its id is known.
  void admit_by_id(Request& event);
  /// Queues it, unless stored events that are being fetched must go first.
  void admit(Request& event);
  void queue(Request& event);
  void note_from_host(Request& event);
  void refuse(Request& event, const Error& error);
  void catch_up_in_full();
  void set_alarm();

  Parts parts_;
  SessionId session_ = parts_.settings.session;
  std::uint64_t fresh_ids_ = 0;
  std::vector<Ticket> refused_;
  std::deque<Newcomer> newcomers_;
  StartUp start_up_;
  /// Stored events that wait for the end of the start-up.
  std::vector<Ticket> early_;
  /// Each event from the host up to the first of these has been seen to. The second is the latest.
  Ticket tried_{};
  Ticket last_from_host_{};
  std::multimap<Time, Delayed> delayed_;
  /// When persistence wants to look again: for stored events, and at a turn that holds up its commits.
  Time look_at_ = never;
  Time turn_ends_ = never;
  /// When settle has been told to wake the runner.
  Time alarm_ = never;
};

}  // namespace weft::detail
