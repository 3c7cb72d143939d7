#include "tests/actors/runner/lower_floors.hpp"

namespace weft::detail::test {
namespace {

TEST_CASE_FIXTURE(ReplicaFloor, "a batch holds the commits since the last, and names each document once") {
  commit(set("a", "1"));
  commit(set("a", "2"));
  const Ref<const Batch> first = pending.seal();
  CHECK(first->commits.size() == 2);
  CHECK(first->documents.size() == 1);
  CHECK_FALSE(pending.seal());

  commit(set("a", "3"));
  const Ref<const Batch> second = pending.seal();
  CHECK(second->commits.size() == 1);
  CHECK(second->documents.empty());
  CHECK(pending.at_limit());
}

TEST_CASE_FIXTURE(ReplicaFloor, "a verdict ends the commits up to it, and hands back what they left to do") {
  const CommitId first = commit(set("a", "1"));
  pending.on_verdict().name = Value::string("first");
  const CommitId second = commit(set("b", "2"));
  pending.on_verdict().name = Value::string("second");
  pending.seal();

  std::vector<OnVerdict> duties;
  pending.decide(main, update(first, 1), duties);
  REQUIRE(duties.size() == 1);
  CHECK(duties[0].name.as_string() == "first");
  CHECK_FALSE(document("a").has_pending_writes());
  std::vector<CommitId> replayed;
  pending.for_each_write(main,
                         [&](const Commit& commit, const Commit::Write&) { replayed.push_back(commit.id); });
  CHECK(replayed == std::vector{second});

  pending.decide(main, update(second, 1), duties);
  CHECK(duties.size() == 2);
  CHECK(pending.size() == 0);
  CHECK_FALSE(pending.any_in(main));
}

TEST_CASE_FIXTURE(ReplicaFloor, "a read of another space waits for the commit whose write it saw") {
  const CommitId paid = commit(set("bank:account/paid", "1"));
  commit(set("bank:account/owed", "2"));
  Document& account = document("bank:account");
  const Path path = Path::parse("/paid");
  pending.open(main, {});
  pending.add_read(account, path, {walk(account.contents.value, path), Depth::deep});
  REQUIRE(pending.extras().after.size() == 1);
  CHECK(pending.extras().after[0].commit == paid);
  CHECK(pending.last_writer(account, Path::parse("/name")) == CommitId::none);
}

}  // namespace
}  // namespace weft::detail::test
