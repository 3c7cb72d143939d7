#pragma once

#include "audit/event_book.hpp"

namespace weft::cli {

/// Checks the order in which each runtime dispatches its deliveries.
class LaneOrder {
 public:
  LaneOrder(Lanes lanes, const EventBook& book, Finding& finding)
      : lanes_(lanes), book_(book), finding_(finding) {}

  void on_step(const Participant& who, const Step& step);
  void on_log(const Participant& who, const RunLog& log);
  void on_event(const Participant& who, const EventTrace& event);

 private:
  /// A delivery that has no outcome yet. No trace says when it joins its lane, so that moment is known only
  /// to lie between two readings of `ticks_`.
  struct Queued {
    std::string stream;
    EventId id;
    /// Empty while it waits outside the lane for an earlier delivery of its caller's id (Q6).
    std::optional<std::uint64_t> joined_from{};
    std::optional<std::uint64_t> joined_by{};
    bool waiting = true;
  };
  /// The latest registration of a stream's handler.
  struct Registration {
    /// The stored events that were waiting then, and that the handler has not been given yet.
    std::set<EventId> backlog{};
    /// The payloads that the host has sent to the stream since then, and never before.
    std::set<Json> sent_since{};
  };
  /// What a runtime has done since it started.
  struct Life {
    std::map<std::uint64_t, Queued> deliveries;
    std::map<std::string, Registration> registrations;
    std::set<std::pair<std::string, Json>> sent;
    /// The streams to which the host has sent an id.
    std::set<std::string> streams_with_ids;
    /// Set while a new handler may be fetching its backlog, which new events must wait for (Q2).
    std::optional<std::uint64_t> fetching_since;
    bool network_held = false;
    /// A runtime whose store fails during a fetch lets new events go ahead.
    bool may_be_offline = false;
    /// Calls wait behind a loser whose retry is put off (H3), so they may outlast a rest.
    bool may_back_off = false;
  };

  void note_registration(const Participant& who, const Definition& definition);
  void note_rest(Life& life);
  void add_delivery(Life& life, const EventTrace& event);
  void check_dispatch(const Participant& who, std::uint64_t delivery);

  Lanes lanes_;
  const EventBook& book_;
  Finding& finding_;
  std::map<std::string, Life> lives_;
  std::uint64_t ticks_ = 0;
  /// Whether the latest step runs to rest before the next is taken.
  bool at_rest_ = false;
};

}  // namespace weft::cli
