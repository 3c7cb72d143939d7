#pragma once

#include "replay/observer.hpp"

#include <tuple>

namespace weft::cli {

/// Finds the faults that a scenario orders in vain: a `reject` that no commit meets, and a hold of a space in
/// which nothing happens. A test with one of those passes without trying what it was written to try.
///
/// It may follow several replays of one scenario. A fault then counts if it had an effect in any of them.
class FaultWatch final : public Observer {
 public:
  /// An audit's faults are meant to be random, so none of them is watched.
  explicit FaultWatch(const Scenario& scenario);

  [[nodiscard]] std::vector<Failure> failures() const;

  [[nodiscard]] bool wants_commits() const override { return active_; }
  void before_start(const Participant& who, Options& options) override;
  void on_step(At at, const Step& step) override;
  void on_return(At at, const RunSummary& summary) override;
  void on_run(At at, const RunTrace& run) override;
  void on_event(At at, const EventTrace& event) override;
  void on_error(At at, const Error& error) override;
  void on_accepted(const CommitRecord& commit, Duration time) override;

 private:
  /// The line of a `reject`, its runtime, and the name in it. The rounds of a repeat are one order.
  using Order = std::tuple<int, std::string, std::string>;

  /// One runtime, since it last started.
  struct Life {
    std::string user;
    std::set<std::string> ran{};
    /// Whether its commits are kept from the store in all spaces, or may be in some, and who has made such
    /// commits.
    bool holds_all = false;
    bool holds_some = false;
    std::set<std::string> kept_back{};
    /// The latest order for each name, until there is a sign of it.
    std::map<std::string, Order> standing{};
    /// The names that have changed each document.
    std::map<std::string, std::set<std::string>> writers{};
  };

  void note(const std::string& runtime, const ChangeTrace& change);
  void note_commit(Life& life, const std::string& name);
  void change_network(Life& life, const step::Network& network);
  void note_rejection(Life& life, const std::string& name);

  bool active_;
  std::map<std::string, Life> lives_;
  /// Whether each order has had an effect, or has been withdrawn.
  std::map<Order, bool> orders_;
  /// Each with the first line that holds it.
  std::map<std::string, int> held_spaces_;
  std::set<std::string> used_spaces_;
};

}  // namespace weft::cli
