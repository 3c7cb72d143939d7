#include "actors/runner/commit/committer.hpp"

#include "tests/actors/runner/lower_floors.hpp"

namespace weft::detail::test {
namespace {

/// Hands the committer results that no body made.
class CommitFloor : public NodeFloor {
 public:
  CommitFloor() = default;
  CommitFloor(const CommitFloor&) = delete;
  CommitFloor& operator=(const CommitFloor&) = delete;
  ~CommitFloor() { CHECK_NOTHROW(committer.check_invariants()); }

  void finish(Node& node, const char* json) {
    result.value = value_of(json);
    committer.finish_run(node, result);
    result = {};
  }

  RunnerSettings settings;
  Marks marks{journal};
  Tasks tasks{nodes, replica, journal, marks};
  Boundaries boundaries{documents, nodes, replica, journal, marks, hooks};
  Streams streams{documents, journal, options};
  ChildBodies child_bodies{nodes, journal, marks};
  RequestTable requests{
      {settings, clock, hooks, journal, pending, nodes, marks, registrar, child_bodies, streams}};
  EventIntake intake{{settings, clock, hooks, journal, documents, pending, streams, requests}};
  CommitBuilder builder{
      {settings, clock, hooks, journal, documents, pending, replica, nodes, requests, intake}};
  Resumer resumer{{journal, documents, pending, nodes, tasks}};
  Disposal disposal{settings, pending, replica, nodes};
  Committer committer{
      {settings, journal, pending, replica, nodes, tasks, boundaries, builder, resumer, disposal}};
  RunResult result;
};

TEST_CASE_FIXTURE(CommitFloor, "a result shows at once, and is committed only if it is new") {
  Node& total = computation("total");
  SUBCASE("by the short way") { REQUIRE_FALSE(total.details); }
  SUBCASE("by the general code") { total.detail(); }
  finish(total, "7");
  CHECK(changes() == "total:  > 7;");
  finish(total, "7");
  CHECK(changes() == "");
  const Ref<const Batch> batch = pending.seal();
  REQUIRE(batch->commits.size() == 1);
  CHECK(batch->commits[0].author.id == total.id);
  CHECK(to_text(batch->writes[0].operation.value) == "7");
}

TEST_CASE_FIXTURE(CommitFloor, "an @local result makes no commit") {
  finish(computation("total@local"), "7");
  CHECK(shown("total@local") == "7");
  CHECK(pending.size() == 0);
}

TEST_CASE_FIXTURE(CommitFloor,
                  "a failed run keeps the last output and writes nothing, until a run succeeds") {
  Node& total = computation("total");
  finish(total, "7");
  result.add_write(document("side"), {Operation::Verb::set, {}, value_of("1")});
  result.error = Error(ErrorCode::thrown, "no prices");
  finish(total, "8");
  CHECK(total.failure);
  CHECK(shown("total") == "7");
  CHECK(shown("side") == "");
  CHECK(pending.size() == 1);

  finish(total, "9");
  CHECK_FALSE(total.failure);
  CHECK(shown("total") == "9");
}

TEST_CASE_FIXTURE(CommitFloor, "a run that writes to a second space fails whole") {
  Node& total = computation("total");
  result.add_write(document("bank:fee"), {Operation::Verb::set, {}, value_of("1")});
  finish(total, "7");
  REQUIRE(total.failure);
  CHECK(total.failure->error.code() == ErrorCode::two_spaces);
  CHECK(shown("bank:fee") == "");
  CHECK(pending.size() == 0);
}

TEST_CASE_FIXTURE(CommitFloor, "a run drops the children that it did not register again") {
  Node& parent = computation("parent");
  computation("old", &parent);
  result.serial = 2;
  computation("kept", &parent).detail().ownership.claimed_in = result.serial;
  finish(parent, "1");
  CHECK(removed == std::vector<std::string>{"old"});
}

}  // namespace
}  // namespace weft::detail::test
