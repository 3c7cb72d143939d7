// A correct runtime never loses a stored event, so these tests show the audit a store that misbehaves.

#include "audit/event_book.hpp"

#include "audit/lane_order.hpp"

#include <doctest/doctest.h>

namespace weft::cli {
namespace {

using namespace std::chrono_literals;

/// A store in which an edit has left the events 1 and 2, and the event 3 for a minute later.
class FalseStore {
 protected:
  FalseStore() {
    RunLog edit{.node = "edit", .kind = NodeKind::edit, .script = script_};
    CommitRecord commit;
    for (const std::uint64_t event : {1U, 2U, 3U}) {
      edit.sends.push_back({.stream = "job", .payload = event, .after = event == 3 ? 1min : 0min});
      commit.sent.push_back({.low = event});
      put(event, event == 3 ? StoredEvent::State::delayed : StoredEvent::State::waiting);
    }
    book_.on_log(who_, edit);
    book_.on_commit(commit, {});
    look();
  }

  void put(std::uint64_t event, StoredEvent::State state, std::optional<Error> error = {}) {
    rows_.insert_or_assign(event, StoredEvent{.id = {.low = event},
                                              .stream = "job",
                                              .user = {},
                                              .payload = event,
                                              .label = {},
                                              .state = state,
                                              .age = {},
                                              .due_in = {},
                                              .error = std::move(error)});
  }
  void look() {
    book_.look([this](const Address& /*stream*/, const std::string& /*user*/) {
      std::vector<StoredEvent> rows;
      rows.reserve(rows_.size());
      for (const auto& [event, row] : rows_) rows.push_back(row);
      return rows;
    });
  }
  void set_aside(std::uint64_t event, ErrorCode code = ErrorCode::thrown) {
    put(event, StoredEvent::State::set_aside, Error(code, "it failed"));
    look();
  }
  void handle(std::uint64_t event, Duration time = {}) {
    CommitRecord commit;
    commit.handled = {.low = event};
    rows_.erase(event);
    book_.on_commit(commit, time);
    look();
  }
  /// The call succeeds once the simulation runs. Its own store is empty, so the call leaves `rows_` alone.
  void amend(step::Amend::Verb verb) { book_.on_amend(who_, {"job", verb}, runtime_.retry("job")); }
  [[nodiscard]] std::string broken() {
    look();
    const std::optional<Failure>& failure = finding_.failure();
    return failure ? failure->rule : "nothing";
  }

  Script script_ = Sandbox().compile("");
  Simulation simulation_;
  Runtime runtime_ = simulation_.start();
  Participant who_{.name = "a", .user = "a"};
  Finding finding_;
  EventBook book_{finding_};
  std::map<std::uint64_t, StoredEvent> rows_;
};

TEST_CASE_FIXTURE(FalseStore, "the audit follows each stored event, and names the rule that a store breaks") {
  REQUIRE(broken() == "nothing");
  const auto story = [this](const char* name, const std::string& rule, const auto& tell) {
    SUBCASE(name) {
      tell();
      CHECK(broken() == rule);
    }
  };
  story("one is set aside, passed, retried and handled", "nothing", [&] {
    set_aside(1);
    handle(2);
    amend(step::Amend::Verb::retry);
    handle(1);
    handle(3, 1min);
  });
  story("one is set aside and discarded", "nothing", [&] {
    set_aside(1);
    amend(step::Amend::Verb::discard);
    rows_.erase(1);
  });
  story("one is just gone", "Q1", [&] { rows_.erase(1); });
  story("one that was set aside is just gone", "Q1", [&] {
    set_aside(1);
    rows_.erase(1);
  });
  story("a discard takes one that waits", "Q1", [&] {
    amend(step::Amend::Verb::discard);
    rows_.erase(1);
  });
  story("one comes back after it is handled", "Q1", [&] {
    handle(1);
    put(1, StoredEvent::State::waiting);
  });
  story("one is set aside for want of a handler", "Q1", [&] { set_aside(1, ErrorCode::no_handler); });
  story("one is blamed for crashes that never were", "Q4", [&] { set_aside(1, ErrorCode::crashed); });
  story("one that nobody sent appears", "I10", [&] { put(4, StoredEvent::State::waiting); });
  story("one overtakes", "Q2", [&] { handle(2); });
  story("one is early", "Q5", [&] { handle(3, 59s); });
  story("one is handled while set aside", "Q3", [&] {
    set_aside(1);
    handle(1);
  });
  story("one waits again with no retry", "Q3", [&] {
    set_aside(1);
    put(1, StoredEvent::State::waiting);
  });
  story("a retry succeeds and leaves one", "Q3", [&] {
    set_aside(1);
    amend(step::Amend::Verb::retry);
    simulation_.settle();
  });
  story("they wait for want of a handler", "nothing", [&] { book_.check_the_end({&who_}, 1h); });
  story("they wait beside their handler", "Q2", [&] {
    who_.handles[{"job", Roster::Family::handler}] = {};
    book_.check_the_end({&who_}, 2s);
  });
  story("a host's event runs before those that its handler found", "Q2", [&] {
    LaneOrder order(Lanes::global, book_, finding_);
    const Scenario scenario =
        parse_scenario(R"({"scenario": 1, "steps": [{"handler": "job", "run": ""}, {"send": "job"}]})");
    for (const Step& step : scenario.steps) order.on_step(who_, step);
    order.on_log(who_, {.node = "job", .kind = NodeKind::handler, .script = script_, .event_id = EventId{}});
  });
}

}  // namespace
}  // namespace weft::cli
