#pragma once

#include "audit/event_book.hpp"
#include "replay/observer.hpp"
#include "replay/scripted_body.hpp"

#include <memory>
#include <set>

namespace weft::cli {

/// Checks a replay against the guarantees. It needs no expectations, so it can judge any part of a scenario.
class Audit : public Observer {
 public:
  enum class Faults : std::uint8_t { possible, over };

  [[nodiscard]] virtual const std::optional<Failure>& finding() const = 0;
  /// The names for which a rejection has been ordered.
  [[nodiscard]] virtual const std::set<std::string>& rejected_names() const = 0;
  /// Whether any delayed event falls due after `from` and by `to`.
  [[nodiscard]] virtual bool falls_due(Duration from, Duration to) const = 0;

  virtual void on_commit(const CommitRecord& commit, Duration now) = 0;
  /// Between two turns of the actors: checks the events that the store holds.
  virtual void check_stored_events(const EventBook::Lister& list) = 0;
  virtual void on_amend(const Participant& who, const step::Amend& amend,
                        const Future<std::size_t>& outcome) = 0;
  virtual void on_log(const Participant& who, RunLog log) = 0;
  virtual void on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome) = 0;
  /// These go round a host's write or edit. `write` is null for an edit. The first returns the call's number.
  virtual std::size_t before_call(Participant& who, const step::Write* write) = 0;
  virtual void after_write(Participant& who, std::size_t call, const Future<>& outcome) = 0;
  virtual void after_edit(std::size_t call, const Future<std::optional<Json>>& outcome) = 0;
  virtual void on_start(const Participant& who, const std::string& name, const Transition& transition) = 0;

  /// At rest: compares what is live, and what it gives, with a recompute.
  virtual void check_consistent(Participant& who, Simulation& simulation, Faults faults) = 0;
  /// Demands every computation and loads every space, for `check_the_end`.
  virtual void pull_everything(Participant& who) = 0;
  virtual void check_the_end(const std::vector<Participant*>& running, Simulation& simulation) = 0;
};

std::unique_ptr<Audit> make_audit(const Scenario& scenario);

}  // namespace weft::cli
