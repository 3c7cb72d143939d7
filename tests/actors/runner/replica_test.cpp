#include "tests/actors/runner/lower_floors.hpp"

namespace weft::detail::test {
namespace {

TEST_CASE_FIXTURE(ReplicaFloor, "the replica reports a write by the place that differs") {
  replica.apply(set("cart", R"({"tea": 1})"));
  CHECK(changes() == R"(cart:  > {"tea":1};)");
  replica.apply(set("cart/tea", "2"));
  CHECK(changes() == "cart/tea: 1 > 2;");
  replica.apply(set("cart/tea", "2"));
  CHECK(changes() == "");
}

TEST_CASE_FIXTURE(ReplicaFloor, "writes that cancel out within a transaction report nothing") {
  replica.apply(set("count", "1"));
  changes();
  replica.apply(std::vector{set("count", "2"), set("other", "5"), set("count", "1")}, {});
  CHECK(changes() == "other:  > 5;");
}

TEST_CASE_FIXTURE(ReplicaFloor, "a pending write is replayed on top of what another runtime wrote") {
  commit(set("cart/tea", "1"));
  changes();
  Update theirs = update();
  theirs.documents.push_back(
      {document("cart").name, {value_of(R"({"milk": 2})"), {}}, {Path::parse("/milk")}});
  replica.rebase(main, theirs);
  CHECK(shown("cart") == R"({"milk":2,"tea":1})");
  CHECK(changes() == "cart/milk:  > 2;");
}

TEST_CASE_FIXTURE(ReplicaFloor, "an @local write stands or falls with its commit") {
  Document& draft = document("draft@local");
  const std::vector<DocumentWrite> first{set("draft@local/a", "1")};
  const std::vector<DocumentWrite> second{set("draft@local/b", "2")};
  replica.apply(first, {}, {main.id, CommitId{1}});
  replica.apply(second, {}, {main.id, CommitId{2}});
  CHECK(replica.tentative_writer(draft, Path::parse("/a")).value_or(SpaceCommit()).commit == CommitId{1});
  replica.check_invariants();

  replica.decide_local(draft, CommitId{1}, false);
  CHECK(shown("draft@local") == R"({"b":2})");
  replica.decide_local(draft, CommitId{2}, true);
  CHECK(shown("draft@local") == R"({"b":2})");
  CHECK_FALSE(replica.tentative_writer(draft, {}).has_value());
}

TEST_CASE_FIXTURE(ReplicaFloor, "the replica's invariants notice a write that went round it") {
  const std::vector<DocumentWrite> writes{set("draft@local", "1")};
  replica.apply(writes, {}, {main.id, CommitId{1}});
  document("draft@local").contents.value = value_of("2");
  CHECK_THROWS_AS(replica.check_invariants(), std::logic_error);
  document("draft@local").contents.value = value_of("1");
}

}  // namespace
}  // namespace weft::detail::test
