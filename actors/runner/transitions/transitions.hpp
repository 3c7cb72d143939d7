#pragma once

#include "actors/runner/requests/request_table.hpp"
#include "actors/runner/run/dispatcher.hpp"
#include "actors/runner/transitions/publisher.hpp"
#include "actors/runner/transitions/transition.hpp"

#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <span>
#include <string>

namespace weft::detail {

/// The pending transitions: which merge, whose turn it is, and how each ends (X1-X6).
class Transitions {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Clock& clock;
    const Hooks& hooks;
    Journal& journal;
    DocumentTable& documents;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
    RequestTable& requests;
    Dispatcher& dispatcher;
    Shadows& shadows;
    Views& views;
    Publisher& publisher;
  };

  explicit Transitions(const Parts& parts) : parts_(parts) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool any() const { return !cohorts_.empty(); }

  /// Starts a transition. Returns its edit, for the caller to attempt, or null if the transition is refused.
  Request* start(StartTransition& call);
  void attempted(Request& edit, Dispatcher::Status status);
  void cancel(const Registration& registration);
  void store_advanced(std::span<const Update> updates);
  /// Fails every pending transition, because the runtime is stopping.
  void stop();

  /// Background work: an edit to attempt again, or else a pass for a cohort's view.
  struct Turn {
    Request* edit = nullptr;
    Cohort* cohort = nullptr;
    /// The cohort is past its deadline, and does not yield to urgent work (X6).
    bool overdue = false;
  };
  std::optional<Turn> next_turn(bool overdue_only, bool may_attempt);
  [[nodiscard]] bool wants_turn(bool may_attempt) const;
  /// What keeps a transition from being published.
  enum class Hold : std::uint8_t { nothing, work, store, task, barrier };
  void for_each(const std::function<void(const PendingTransition&, Hold)>& visit) const;
  /// Called when settle has no more roots for the cohort. Publishes the cohort, unless something holds it
  /// back.
  void conclude_turn(Cohort& cohort);

  void check_invariants() const;

 private:
  using Member = PendingTransition;

  std::pair<Cohort*, Member*> find(const std::function<bool(const Member&)>& wanted);
  void note_write(Document& document, const Path& path, Touch touch, SpaceCommit commit);
  void move_in(Member& member, View& view);
  void move_over(Member& member, const View& from, View& to);
  Request& prepare(Cohort& cohort, Member& member);
  static void disturb_later(Cohort& cohort, const Member& member);
  void merge(Cohort& from, Member& member);
  void join(Cohort& kept, Cohort& other);
  /// Splits a cohort whose members were tied together only by one that has ended.
  void part(Cohort& cohort);
  void apply_writes(Cohort& cohort);
  /// Whether a pending commit's verdict could change what a member writes, or whether it fails.
  [[nodiscard]] bool awaits_verdicts(const Cohort& cohort) const;
  /// What keeps a cohort whose work is done from being published.
  [[nodiscard]] Hold hold_on(const Cohort& cohort) const;
  void publish(Cohort& cohort);
  void end(Cohort& cohort, Member& member, TransitionState state, const std::optional<Error>& error);
  void close(Cohort& cohort);
  void leave(Member& member, TransitionState state);
  void count(const Address& name, bool pending);

  Parts parts_;
  std::list<Cohort> cohorts_;
  std::size_t size_ = 0;
  std::uint64_t started_ = 0;
  /// The number of the transition that is being published, or 0.
  std::uint64_t publishing_ = 0;
  /// How many transitions of each name are pending.
  std::map<std::string, std::size_t> names_;
};

}  // namespace weft::detail
