// A store that loses its latest commits, in a simulation and through the restoring of a SQLite file.

#include "tests/stores/site.hpp"
#include "tests/stores/status_log.hpp"

#include <weft/simulation.hpp>
#include <weft/store.hpp>

#include <sqlite3.h>

#include <array>
#include <random>
#include <set>

namespace stores {
namespace {

constexpr StoreStatus::Kind history_lost = StoreStatus::Kind::history_lost;

void add_to(Tx& tx, const Address& address, int amount) {
  tx.set(address, tx.find(address).value_or(0).get<int>() + amount);
}

TEST_CASE("a runtime shows what the store has kept, and tells the host what it has lost") {
  StatusLog log;
  Simulation simulation({.check_invariants = true});
  Runtime runtime = simulation.start(log.options({}));
  runtime.set("kept", 1);
  runtime.set("far:kept", 1);
  runtime.set("balance", 100).get();
  const auto doubled =
      runtime.compute("doubled@local", [](Tx& tx) { return 2 * tx.get("balance").get<int>(); });
  simulation.back_up_store();
  runtime.set("balance", 1000).get();
  runtime.set("gone", true).get();
  REQUIRE(runtime.get(doubled) == 2000);
  const EventId before = runtime.send("nowhere@local").get().id;

  simulation.lose_commits();
  simulation.settle();
  CHECK(runtime.get(doubled) == 200);
  CHECK_FALSE(runtime.pull("gone").get().has_value());
  REQUIRE(log.all(history_lost).size() == 1);
  CHECK(log.first(history_lost).space == "main");
  CHECK(log.first(history_lost).lost_entries == 2);
  CHECK(changed_in(log.first(history_lost)) == std::vector<std::string>{"balance", "gone"});
  CHECK(runtime.send("nowhere@local").get().id.high != before.high);
}

TEST_CASE("a pending edit that read a lost commit runs again on what is left") {
  StatusLog log;
  Simulation simulation({.check_invariants = true});
  Runtime runtime = simulation.start(log.options({}));
  runtime.set("balance", 100).get();
  simulation.back_up_store();
  runtime.set("balance", 1000).get();
  simulation.hold(runtime);
  const Future<> paid = runtime.edit([](Tx& tx) { add_to(tx, "balance", -30); });
  simulation.settle();
  simulation.lose_commits();
  simulation.release(runtime);
  paid.get();
  CHECK(simulation.stored("balance") == Json(70));
}

TEST_CASE("an event whose handling was lost is handled again, even if that wrote no document") {
  StatusLog log;
  Simulation simulation({.check_invariants = true});
  Runtime runtime = simulation.start(log.options({}));
  runtime.edit([](Tx& tx) { tx.send("ship"); }).get();
  simulation.back_up_store();
  int shipped = 0;
  const auto ship =
      runtime.handler("ship", [&](Tx& tx, const Json&) { tx.after_commit([&] { ++shipped; }); });
  runtime.synced().get();
  REQUIRE(shipped == 1);

  simulation.lose_commits();
  simulation.settle();
  CHECK(shipped == 2);
  CHECK(simulation.stored_events("ship").empty());
  CHECK(log.first(history_lost).space.empty());
}

TEST_CASE("a store that has lost nothing of what a runtime has seen is not reported") {
  StatusLog log;
  Simulation simulation;
  Runtime runtime = simulation.start(log.options({}));
  runtime.set("a", 1).get();
  simulation.back_up_store();
  simulation.start().set("far:unseen", 1).get();
  simulation.lose_commits();
  runtime.set("a", 2).get();
  CHECK(log.all(history_lost).empty());
  CHECK_FALSE(simulation.stored("far:unseen").has_value());
}

TEST_CASE("only a memory store loses commits on demand") {
  const Site site(Kind::sqlite);
  Simulation simulation({.store = site.url});
  CHECK(error_of([&] { simulation.lose_commits(); }, ErrorCode::bad_argument) != "no error");
}

/// Runtimes that move money between accounts, by edits and by follow-ups that arrive in another space.
class Bank {
 public:
  explicit Bank(std::uint64_t seed) : simulation_({.seed = seed, .check_invariants = true}), random_(seed) {
    for (int i = 0; i < 3; ++i) {
      Runtime& runtime = runtimes_.emplace_back(simulation_.start(log_.options({})));
      scope_.add(
          runtime.handler<int>("far:deposit", [](Tx& tx, int amount) { add_to(tx, "far:c", amount); }));
      scope_.add(runtime.effect("audit", [this](Tx& tx) {
        const auto read = [&tx](const char* account) { return tx.find(account).value_or(0).get<int>(); };
        sums_.insert(read("a") + read("b") + read("sent"));
      }));
    }
  }

  void act() {
    Runtime& runtime = runtimes_.at(random_() % runtimes_.size());
    const auto amount = static_cast<int>(1 + random_() % 9);
    const auto choice = random_() % 12;
    if (choice < 5) {
      edits_.push_back(runtime.edit([amount, far = choice < 2](Tx& tx) {
        add_to(tx, "a", -amount);
        add_to(tx, far ? "sent" : "b", amount);
        if (far) tx.send("far:deposit", amount);
      }));
    }
    if (choice == 5) simulation_.back_up_store();
    if (choice == 6) simulation_.lose_commits();
    if (choice == 7) simulation_.hold(runtime);
    if (choice == 8) simulation_.release(runtime);
    const auto moment = amount % 2 == 0 ? Simulation::Moment::before : Simulation::Moment::after;
    if (choice == 9) simulation_.fail_store_call(runtime, static_cast<std::uint64_t>(amount), moment);
    simulation_.settle(random_() % 40);
  }

  /// Returns how many losses the runtimes have reported.
  std::size_t check() {
    for (Runtime& runtime : runtimes_) simulation_.release(runtime);
    REQUIRE(simulation_.advance(std::chrono::minutes(1)));
    for (const Future<>& edit : edits_) REQUIRE(edit.ready());
    const auto stored = [this](const char* account) {
      return simulation_.stored(account).value_or(0).get<int>();
    };
    CHECK(stored("a") + stored("b") + stored("sent") == 0);
    CHECK(stored("far:c") == stored("sent"));
    CHECK(sums_ == std::set{0});
    for (Runtime& runtime : runtimes_) {
      for (const char* account : {"a", "b", "sent", "far:c"})
        CHECK(runtime.pull(account).get() == simulation_.stored(account));
    }
    return log_.all(history_lost).size();
  }

 private:
  StatusLog log_;
  std::set<int> sums_;
  Simulation simulation_;
  std::mt19937_64 random_;
  std::vector<Runtime> runtimes_;
  Scope scope_;
  std::vector<Future<>> edits_;
};

TEST_CASE("whenever commits are lost, no money is, and every runtime comes to show the store") {
  std::size_t losses = 0;
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    CAPTURE(seed);
    Bank bank(seed);
    for (int step = 0; step < 60; ++step) bank.act();
    losses += bank.check();
  }
  CHECK(losses > 300);
}

/// Copies one SQLite database over another, as the shell's `.backup` and `.restore` do.
void copy_database(const std::string& from, const std::string& to) {
  std::array<sqlite3*, 2> ends{};
  REQUIRE(sqlite3_open(from.c_str(), ends.data()) == SQLITE_OK);
  REQUIRE(sqlite3_open(to.c_str(), &ends[1]) == SQLITE_OK);
  sqlite3_busy_timeout(ends[1], 60'000);
  sqlite3_backup* backup = sqlite3_backup_init(ends[1], "main", ends[0], "main");
  CHECK(sqlite3_backup_step(backup, -1) == SQLITE_DONE);
  sqlite3_backup_finish(backup);
  for (sqlite3* end : ends) sqlite3_close(end);
}

TEST_CASE("SQLite: a runtime notices that a backup has been restored under it") {
  const Site site(Kind::sqlite);
  StatusLog log;
  Runtime runtime(log.options(site.url));
  runtime.set("balance", 100).get();
  copy_database(site.url, site.folder / "backup.db");
  runtime.set("balance", 1000).get();
  runtime.set("far:gone", 1).get();
  SUBCASE("having looked for changes since") { runtime.synced().get(); }
  SUBCASE("straight after its own commit") {}
  copy_database(site.folder / "backup.db", site.url);

  runtime.synced().get();
  CHECK(runtime.get("balance") == 100);
  CHECK_FALSE(runtime.pull("far:gone").get().has_value());
  CHECK(log.all(history_lost).size() == 2);
  runtime.edit([](Tx& tx) { add_to(tx, "balance", -30); }).get();
  CHECK(read_store(site.url, "balance") == Json(70));
}

}  // namespace
}  // namespace stores
