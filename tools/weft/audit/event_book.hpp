#pragma once

#include "audit/finding.hpp"
#include "replay/scripted_body.hpp"

#include <functional>

namespace weft::cli {

/// Follows each stored event from the commit that sent it until it is handled or discarded. It compares what
/// the accepted commits imply with the events that the store really holds.
class EventBook {
 public:
  /// Gives the stored events of a stream, as a user has it.
  using Lister = std::function<std::vector<StoredEvent>(const Address& stream, const std::string& user)>;

  explicit EventBook(Finding& finding) : finding_(finding) {}

  void on_step(const Participant& who, const Step& step);
  void on_amend(const Participant& who, const step::Amend& amend, const Future<std::size_t>& outcome);
  void on_log(const Participant& who, const RunLog& log);
  void on_commit(const CommitRecord& commit, Duration now);
  /// Judges what has happened in the store since the last look. The store takes commits in groups, so this
  /// must not be called between two commits of one group.
  void look(const Lister& list);
  void check_the_end(const std::vector<Participant*>& running, Duration now);

  /// Whether an accepted commit has sent the event.
  [[nodiscard]] bool stored(const EventId& id) const { return events_.contains(id); }
  /// The events of a stream that were due, and not set aside, at the last look.
  [[nodiscard]] std::set<EventId> waiting(const Address& stream, const std::string& user) const;
  /// Whether any delayed event falls due after `from` and by `to`.
  [[nodiscard]] bool falls_due(Duration from, Duration to) const;

 private:
  /// A stream's name, and its user if it has one.
  using Stream = std::pair<std::string, std::string>;
  /// A runtime's name, and how many times it had been restarted.
  using Sender = std::pair<std::string, std::size_t>;
  /// A commit names only the ids of its events. So the sender and the delay of an event are taken from the
  /// runs that sent the same payload to the same stream.
  struct Origins {
    std::set<Sender> senders;
    std::set<Duration> delays;
    /// The first and the last of the sends that may be the event's own, by `sends_`.
    std::uint64_t first_send = 0, last_send = 0;
  };
  struct Content {
    Stream stream;
    Json payload;
    bool operator<(const Content& other) const {
      return std::tie(stream, payload) < std::tie(other.stream, other.payload);
    }
  };
  struct Event {
    /// Counts the events in the order in which the store accepted them.
    std::size_t number;
    Duration sent;
    std::string sent_by;
    /// Empty until the store has shown the event, or a handler has been given it.
    std::optional<Content> content{};
    Origins origins{};
    StoredEvent::State state = StoredEvent::State::waiting;
    bool ever_set_aside = false;
  };
  struct Attempts {
    Content content;
    bool threw = false;
  };
  /// A retry or a discard that may not have reached the store yet.
  struct Amendment {
    Stream stream;
    step::Amend::Verb verb;
    Future<std::size_t> outcome;
    /// The events that were set aside when it was called, and have not moved since.
    std::set<EventId> targets;
  };

  static Stream stream_of(const Address& stream, const std::string& user);
  static std::string describe(const Event& event);
  [[nodiscard]] std::set<EventId> in_state(const Stream& stream, StoredEvent::State state) const;
  [[nodiscard]] bool amending(const Event& event, step::Amend::Verb verb) const;
  [[nodiscard]] bool set_aside_unseen(const EventId& id, step::Amend::Verb verb) const;
  void learn_content(Event& event, const Content& content);
  void check_row(const Stream& stream, const StoredEvent& row);
  void check_reason(const Event& event, const Error& error);
  void check_handled(const EventId& id, Duration time);
  void check_order(const Event& event);
  void check_gone(const EventId& id);
  void check_amendments();

  Finding& finding_;
  std::map<EventId, Event> events_;
  /// The events that the store should hold.
  std::set<EventId> outstanding_;
  /// The events that commits have handled since the last look, in order, each with its time.
  std::vector<std::pair<EventId, Duration>> handled_;
  std::set<Stream> streams_;
  std::map<Content, Origins> origins_;
  std::map<EventId, Attempts> attempts_;
  std::vector<Amendment> amendments_;
  std::map<std::string, std::size_t> restarts_;
  /// The names whose commits the store has been told to reject.
  std::set<std::string> rejected_;
  std::size_t crashes_ = 0;
  std::uint64_t sends_ = 0;
};

}  // namespace weft::cli
