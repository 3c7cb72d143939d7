#pragma once

#include "replay/stage.hpp"
#include "scenario/names.hpp"
#include "scenario/scenario.hpp"

#include <weft/replay.hpp>

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace weft::cli {

/// An expectation, or a rule of the audit, did not hold.
struct Failure {
  int line = 0;
  /// What was checked, such as "runs of total".
  std::string subject;
  std::string expected;
  std::string actual;
  /// The guarantee that the audit found broken, such as "I11".
  std::string rule{};
};

/// What a runtime has done since it last started.
struct Record {
  struct Reported {
    Error error;
    int line;
  };
  struct Delivery {
    std::string stream;
    EventId id;
    EventState state;
  };
  struct Latest {
    std::uint64_t number = 0;
    TransitionState state = TransitionState::pending;
    std::optional<Future<TransitionOutcome>> outcome{};

    /// The store may refuse one that has been published, which no trace tells.
    [[nodiscard]] TransitionState state_now() const {
      return outcome && outcome->ready() ? outcome->get().state : state;
    }
  };

  std::map<std::string, std::uint64_t> runs;
  std::map<std::string, std::vector<Json>> seen;
  std::map<std::string, std::vector<Address>> causes;
  /// The runs since the latest `expect`, as keys of `runs`.
  std::vector<const std::string*> order;
  std::vector<Reported> errors;
  /// How many errors there were at the latest `errors` expectation.
  std::size_t errors_accounted = 0;
  std::map<std::uint64_t, Delivery> deliveries;
  /// What the handler returned for each event that has been handled, where that is known, with null for
  /// nothing.
  std::map<EventId, Json> results;
  /// The same for the latest attempt at each other event.
  std::map<EventId, Json> attempted;
  /// The latest transition of each name.
  std::map<std::string, Latest> transitions;
  /// The names of those that the runtime has started and not ended.
  std::multiset<std::string> pending_transitions;
  /// The effects whose pure halves have run.
  std::set<std::string> split;
};

/// One of a scenario's runtimes.
struct Participant {
  std::string name;
  std::string user;
  Roster roster{};
  Record record{};
  std::map<Roster::Key, Handle> handles{};
  /// Those that no step has cancelled yet.
  std::multimap<std::string, Transition> transitions{};
  Stage stage{};
  /// Nothing while it is stopped.
  std::optional<Runtime> runtime{};
  /// What a host has put on the runtime.
  std::unique_ptr<ScenarioRuntime> host{};

  /// For steps that the roster has allowed.
  [[nodiscard]] Runtime& running() { return runtime.value(); }
};

/// Waits for an answer that needs neither the clock nor the network.
template <class T>
T answer(Simulation& simulation, const Future<T>& future) {
  while (!future.ready() && simulation.step()) {
  }
  return future.get();
}

}  // namespace weft::cli
