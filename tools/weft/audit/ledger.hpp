#pragma once

#include "audit/attempt.hpp"

namespace weft::cli {

/// Replays the accepted commits one by one on plain JSON, and follows each event from its send to its
/// outcome.
class Ledger {
 public:
  Ledger(const Scenario& scenario, Timeline& timeline, Finding& finding);

  void on_step(const Participant& who, const Step& step);
  void on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome);
  void on_log(const Participant& who, const RunLog& log);
  void on_attempt(const std::shared_ptr<const Attempt>& attempt);
  void on_event(const Participant& who, const EventTrace& event);
  void on_commit(const CommitRecord& commit);
  void check_the_end(const std::vector<Participant*>& running, Simulation& simulation);

  /// A stored document, as that user has it.
  [[nodiscard]] model::Maybe document(const Address& address, const std::string& user) const;
  /// Whether commits of any other name have written to the document.
  [[nodiscard]] bool written_by_others(const std::string& document, const std::string& node) const;
  [[nodiscard]] std::set<std::string> spaces() const;

 private:
  struct Event {
    Attempts attempts;
    bool sent_by_commit = false;
    bool has_receipt = false;
    bool reported_handled = false;
    /// What the handler may have returned. Empty if the model cannot tell.
    std::vector<model::Maybe> results;
  };
  struct Sent {
    std::string runtime;
    step::Send send;
    Future<Outcome> outcome;
  };
  struct Sets {
    std::uint64_t issued = 0;
    std::uint64_t committed = 0;
  };

  void check_reads(const CommitRecord& commit);
  void check_receipt(const CommitRecord& commit, Event& event);
  std::vector<model::Maybe> check_rerun(const CommitRecord& commit, const Attempts& attempts,
                                        const std::map<std::string, model::Maybe>& written);
  void check_transition(const CommitRecord& commit, const Attempts& attempts);
  void check_not_known(const Participant& who, const RunLog& log);
  void check_documents(const std::vector<Participant*>& running, Simulation& simulation);
  void check_local_writes(Participant& who, Simulation& simulation);
  void check_reuse(const Sent& refused, const std::string& name);
  void check_outcomes();
  void check_nothing_lost(const std::vector<Participant*>& running);

  Timeline& timeline_;
  Finding& finding_;
  std::set<std::string> host_streams_;
  /// The names of all that commits and is no transition.
  std::set<std::string> other_names_{"set", "delete", "edit", "label"};
  std::map<std::string, std::set<std::string>> writers_;
  std::map<EventId, Event> events_;
  Attempts edits_;
  std::map<std::string, Attempts> transitions_;
  std::vector<Sent> sent_;
  /// By runtime, the events whose attempts wrote to each `@local` address.
  std::map<std::string, std::map<std::string, std::set<EventId>>> local_writes_;
  /// `@local` documents that something other than a handler has written.
  std::set<std::string> open_locals_;
  std::map<std::string, Sets> sets_by_user_;
  std::map<std::string, std::uint64_t> sets_since_start_;
};

}  // namespace weft::cli
