// A correct runtime never trips the audit, so these tests tell it lies.

#include "audit/audit.hpp"

#include <doctest/doctest.h>

namespace weft::cli {
namespace {

class Lies {
 protected:
  Lies() {
    for (const Step& step : scenario_.steps) {
      who_.roster.apply(step);
      audit_->on_step({.participant = who_, .time = {}}, step);
    }
  }

  [[nodiscard]] std::string broken() const { return audit_->finding() ? audit_->finding()->rule : "nothing"; }
  [[nodiscard]] Script body(std::size_t step) const {
    return scenario_.steps[step].as<step::Define>()->definition->body->script;
  }

  void trace(std::uint64_t delivery, EventState state) {
    const EventTrace event{.stream = "inc", .id = {.low = delivery}, .delivery = delivery, .state = state};
    audit_->on_event({.participant = who_, .time = {}}, event);
    who_.record.deliveries[delivery] = {.stream = event.stream, .id = event.id, .state = state};
  }
  /// Has `inc` handle an event, and claim to have left that in `n`.
  void handle(std::uint64_t event, int n, const std::string& stream = "inc") {
    const EventId id{.low = event};
    audit_->on_log(who_, {.node = stream, .kind = NodeKind::handler, .script = body(0), .event_id = id});
    audit_->on_commit({.user = "a",
                       .node = stream,
                       .reads = {},
                       .writes = {{.address = "n", .value = n}},
                       .handled = id,
                       .sent = {}},
                      {});
  }
  void run_view(int n, int twice, std::vector<Address> causes = {}) {
    const auto read = [](const char* address, int value) {
      return RunLog::Read{
          .address = address, .access = RunLog::Access::find, .after_write = false, .value = value};
    };
    audit_->on_log(who_, {.node = "twice", .kind = NodeKind::computation, .script = body(1), .traced = true});
    audit_->on_log(who_, {.node = "view",
                          .kind = NodeKind::effect,
                          .script = body(2),
                          .causes = std::move(causes),
                          .reads = {read("n", n), read("twice", twice)}});
  }

  Scenario scenario_ = parse_scenario(R"j({"scenario": 1, "steps": [
    {"handler": "inc", "run": "set('n', (get('n') or 0) + 1)"},
    {"compute": "twice", "run": "return 2 * get('n')"},
    {"effect": "view", "run": "return get('n') + get('twice')"},
    {"send": "inc", "id": "k"}]})j");
  Participant who_{.name = "a", .user = "a"};
  std::unique_ptr<Audit> audit_ = make_audit(scenario_);
};

TEST_CASE_FIXTURE(Lies, "the audit takes the truth, and names the rule that each lie breaks") {
  trace(1, EventState::waiting);
  trace(1, EventState::unconfirmed);
  handle(1, 1);
  trace(1, EventState::handled);
  run_view(1, 2);
  REQUIRE(broken() == "nothing");

  const auto lie = [this](const char* name, const std::string& rule, const auto& tell) {
    SUBCASE(name) {
      tell();
      CHECK(broken() == rule);
    }
  };
  lie("a second receipt", "I11", [&] {
    handle(2, 2);
    handle(2, 3);
  });
  lie("a handled id runs again", "Q6", [&] { handle(1, 2); });
  lie("a lost update whose read was left out", "S2", [&] { handle(2, 1); });
  lie("a follow-up with no origin", "I10", [&] { handle(2, 2, "follow"); });
  lie("a second outcome", "E8", [&] { trace(1, EventState::failed); });
  lie("an outcome with no commit", "S4", [&] { trace(2, EventState::handled); });
  lie("a stale output", "I9", [&] { run_view(2, 2, {"n"}); });
  lie("a run with nothing changed", "I3", [&] { run_view(1, 2, {"n"}); });
  lie("a run with no cause", "I8", [&] { run_view(2, 4); });
  const auto write_privately = [&](int n) {
    audit_->on_log(who_, {.node = "go",
                          .kind = NodeKind::edit,
                          .script = body(0),
                          .writes = {{.address = "n", .value = n}},
                          .transition = "go"});
  };
  const auto end = [&](TransitionState state) {
    audit_->on_transition({.participant = who_, .time = {}}, {.name = "go", .number = 1, .state = state});
  };
  lie("no lie: a published value is seen", "nothing", [&] {
    write_privately(70);
    end(TransitionState::published);
    run_view(70, 140, {"n"});
  });
  lie("a private value is seen", "X1", [&] {
    write_privately(70);
    run_view(70, 140, {"n"});
  });
  lie("a cancelled value is seen", "X1", [&] {
    write_privately(70);
    end(TransitionState::cancelled);
    run_view(70, 140, {"n"});
  });
  lie("a transition writes over a later urgent write", "X3", [&] {
    write_privately(70);
    audit_->on_log(who_, {.node = "urgent",
                          .kind = NodeKind::edit,
                          .script = body(0),
                          .writes = {{.address = "n", .value = 2}}});
    audit_->on_commit({.user = "a",
                       .node = "urgent",
                       .reads = {},
                       .writes = {{.address = "n", .value = 2}},
                       .handled = {},
                       .sent = {}},
                      {});
    end(TransitionState::published);
    run_view(70, 140, {"n"});
  });
  lie("the same in a local document, whose writes have no commit", "X3", [&] {
    RunLog edit{.node = "go",
                .kind = NodeKind::edit,
                .script = body(0),
                .writes = {{.address = "l@local", .value = 70}},
                .transition = "go"};
    audit_->on_log(who_, edit);
    edit = {.node = "urgent",
            .kind = NodeKind::edit,
            .script = body(0),
            .writes = {{.address = "l@local", .value = 2}}};
    audit_->on_log(who_, edit);
    end(TransitionState::published);
    edit.writes.clear();
    edit.reads = {{.address = "l@local", .access = RunLog::Access::find, .after_write = false, .value = 70}};
    audit_->on_log(who_, edit);
  });
  lie("a transition ends twice", "X6", [&] {
    end(TransitionState::cancelled);
    end(TransitionState::published);
  });
  lie("a body sees half of a transaction", "H4", [&] {
    audit_->on_error({.participant = who_, .time = {}}, Error(ErrorCode::thrown, "lua:1: torn: the sum"));
  });
  lie("a throw that no state of the store gives", "H2", [&] {
    const Error error(ErrorCode::thrown, "sold out");
    trace(2, EventState::waiting);
    audit_->on_log(who_, {.node = "inc",
                          .kind = NodeKind::handler,
                          .script = body(0),
                          .event_id = EventId{.low = 2},
                          .error = error});
    who_.record.errors.push_back({.error = error, .line = 0});
    trace(2, EventState::failed);
  });
  lie("a body sees what cannot be", "X2", [&] {
    audit_->on_log(who_, {.node = "inc",
                          .kind = NodeKind::handler,
                          .script = body(0),
                          .error = Error(ErrorCode::thrown, "lua:1: impossible: a torn pair")});
  });
  lie("an event that overtakes", "I4", [&] {
    trace(2, EventState::waiting);
    trace(3, EventState::unconfirmed);
  });
  lie("a second delivery of an id does not wait for the first", "Q6", [&] {
    for (const std::uint64_t delivery : {2U, 3U}) {
      audit_->on_event(
          {.participant = who_, .time = {}},
          {.stream = "inc", .id = {.low = 2}, .delivery = delivery, .state = EventState::unconfirmed});
    }
  });
  lie("a commit that read an old value", "S2", [&] {
    audit_->on_commit({.user = "a",
                       .node = "view",
                       .reads = {{.address = "n", .shallow = false, .value = 0}},
                       .writes = {},
                       .handled = {},
                       .sent = {}},
                      {});
  });
}

}  // namespace
}  // namespace weft::cli
