// Runtimes on a real PostgreSQL primary and its standby.

#include "actors/persistence/stores/postgres/postgres_database.hpp"
#include "tests/stores/site.hpp"
#include "tests/stores/status_log.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <set>

namespace stores {
namespace {

using Status = StoreStatus::Kind;

std::string folder_of(const std::string& name) { return from_server("WEFT_POSTGRES_HOME") + "/" + name; }
std::string url_of(const std::string& hosts) { return "postgresql://weft@/postgres?host=" + hosts; }

/// One more server of tools/with-postgres.
class Server {
 public:
  /// A new primary, or a standby of that one.
  explicit Server(const Server* primary = nullptr) : name_("server" + std::to_string(++count)) {
    control_server(primary == nullptr ? "--new " + name_ : "--standby " + name_ + " " + primary->name_);
  }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() {
    if (running_) stop();
  }

  [[nodiscard]] std::string folder() const { return folder_of(name_); }
  [[nodiscard]] std::string url() const { return url_of(folder()); }
  std::int64_t sql(const std::string& statement) const {
    return open_postgres(url(), Intent::read)->integer(statement);
  }

  /// As in a crash.
  void stop() {
    control_server("--stop " + name_);
    running_ = false;
  }
  void start() {
    control_server("--start " + name_);
    running_ = true;
  }
  void promote() const { control_server("--promote " + name_); }
  void catch_up_with(const Server& primary) const {
    const std::int64_t position = primary.sql("SELECT pg_current_wal_flush_lsn() - '0/0'");
    await([&] { return sql("SELECT pg_last_wal_replay_lsn() - '0/0'") >= position; });
  }

 private:
  static inline int count = 0;
  std::string name_;
  bool running_ = true;
};

/// A name for whichever server a test chooses, as a DNS record or a proxy would be.
class Alias {
 public:
  explicit Alias(const Server& server) : path_(server.folder() + "-alias" + std::to_string(++count)) {
    point_at(server);
  }

  [[nodiscard]] std::string url() const { return url_of(path_); }
  void point_at(const Server& server) const {
    std::filesystem::remove(path_);
    std::filesystem::create_directory_symlink(server.folder(), path_);
  }

 private:
  static inline int count = 0;
  std::string path_;
};

struct Replicated {
  Replicated() {
    Runtime({.store = primary.url()}).set("balance", 100).get();
    standby.catch_up_with(primary);
  }
  /// The standby must have been stopped.
  void fail_over() {
    primary.stop();
    standby.start();
    standby.promote();
  }

  Server primary;
  Server standby{&primary};
};

void pay(Tx& tx) { tx.set("balance", tx.get("balance").get<int>() - 30); }

TEST_SUITE_BEGIN("replication");

TEST_CASE_FIXTURE(Replicated,
                  "survivors of a failover go on from what the standby had, however far it has come") {
  struct Survivor {
    explicit Survivor(const Server& server) : alias(server), runtime(log.options(alias.url())) {
      runtime.pull("balance").get();
    }
    Alias alias;
    StatusLog log;
    Runtime runtime;
  };
  standby.stop();
  Survivor behind(primary);
  Survivor level(primary);
  Survivor ahead(primary);
  Survivor compacted(primary);
  for (const int balance : {500, 1000}) compacted.runtime.set("balance", balance).get();
  for (Survivor* survivor : {&behind, &level, &ahead})
    await([&] { return survivor->runtime.get("balance") == 1000; });
  fail_over();

  const auto comes_back = [this](Survivor& survivor, int balance, std::uint64_t lost_entries) {
    survivor.alias.point_at(standby);
    const StoreStatus loss = survivor.log.first(Status::history_lost);
    CHECK(loss.space == "main");
    CHECK(loss.lost_entries == lost_entries);
    CHECK(changed_in(loss) == std::vector<std::string>{"balance"});
    await([&] { return survivor.runtime.get("balance") == balance; });
  };
  comes_back(behind, 100, 2);
  for (int i = 0; i < 2; ++i) behind.runtime.edit(pay).get();
  comes_back(level, 40, 2);
  level.runtime.edit(pay).get();

  const Future<> paid_in_the_dark = ahead.runtime.edit(pay);
  comes_back(ahead, -20, 2);
  paid_in_the_dark.get();
  compact_store(standby.url());
  comes_back(compacted, -20, 0);
  CHECK(read_store(standby.url(), "balance") == Json(-20));
  CHECK(check_store(standby.url()).documents == 1);
}

TEST_CASE_FIXTURE(Replicated,
                  "a runtime whose start was lost shares no event id with those that start later") {
  standby.stop();
  const Alias alias(primary);
  StatusLog log;
  Runtime survivor(log.options(alias.url()));
  survivor.pull("balance").get();
  fail_over();

  Runtime newcomer({.store = standby.url()});
  Scope scope;
  std::vector<Future<Outcome>> outcomes;
  for (Runtime* runtime : {&newcomer, &survivor}) {
    scope.add(runtime->handler("pay", [](Tx& tx, const Json&) { pay(tx); }));
    for (int i = 0; i < 3; ++i) outcomes.push_back(runtime->send("pay"));
  }
  // The survivor has made its ids without knowing of the failover.
  survivor.pull("balance").get();
  alias.point_at(standby);
  std::set<EventId> ids;
  for (const Future<Outcome>& outcome : outcomes) {
    CHECK(outcome.get().state == EventState::handled);
    ids.insert(outcome.get().id);
  }
  CHECK(ids.size() == 6);
  CHECK(read_store(standby.url(), "balance") == Json(100 - 6 * 30));
}

TEST_CASE_FIXTURE(Replicated, "a commit is confirmed only once a synchronous standby has it") {
  StatusLog log;
  Runtime runtime(log.options(primary.url()));
  Runtime neighbour(log.options(primary.url()));
  runtime.pull("balance").get();
  neighbour.pull("far:k").get();
  primary.sql("ALTER SYSTEM SET synchronous_standby_names = '*'");
  primary.sql("SELECT pg_reload_conf()");
  await(
      [&] { return primary.sql("SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'") == 1; });
  standby.stop();

  const std::string waiting = " FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
  const Future<> paid = runtime.edit(pay);
  std::int64_t waiter = 0;
  const auto waits_anew = [&] {
    await([&, last = waiter] {
      REQUIRE_FALSE(paid.ready());
      waiter = primary.sql("SELECT CAST(CAST(backend_xid AS text) AS bigint)" + waiting);
      return waiter > last;
    });
  };
  waits_anew();
  for (const std::string signal : {"pg_cancel_backend", "pg_terminate_backend", "pg_cancel_backend"}) {
    primary.sql("SELECT " + signal + "(pid)" + waiting);
    waits_anew();
  }
  primary.stop();
  primary.start();
  waits_anew();

  standby.start();
  paid.get();
  standby.catch_up_with(primary);
  CHECK(read_store(standby.url(), "balance") == Json(70));
  CHECK(log.all(Status::history_lost).empty());

  // A NOTIFY inside the first commit would keep the second from getting as far as its own wait.
  neighbour.synced().get();
  standby.stop();
  const Future<> near = runtime.set("balance", 0);
  const Future<> far = neighbour.set("far:k", 1);
  await([&] { return primary.sql("SELECT count(*)" + waiting) == 2; });
  standby.start();
  near.get();
  far.get();
}

TEST_CASE_FIXTURE(Replicated,
                  "with both servers in its URL, a runtime waits for the primary, and tells the host") {
  const std::string both = url_of(standby.folder() + "," + primary.folder()) + "&password=hunter2";
  StatusLog log;
  Runtime runtime(log.options(both));
  standby.sql("SELECT pg_wal_replay_pause()");
  runtime.edit(pay).get();
  CHECK(read_store(both, "balance") == Json(70));

  primary.stop();
  const Future<> paid = runtime.edit(pay);
  const std::string reason = log.first(Status::away).reason;
  CHECK(reason.find("read-only") != std::string::npos);
  CHECK(reason.find("hunter2") == std::string::npos);
  CHECK(read_store(both, "balance").has_value());
  CHECK_FALSE(paid.ready());

  primary.start();
  paid.get();
  (void)log.first(Status::back);
  CHECK(read_store(both, "balance") == Json(40));
  CHECK(log.all(Status::history_lost).empty());
}

TEST_CASE("the host is told that its database has been dropped") {
  const Server server;
  server.sql("CREATE DATABASE shop");
  StatusLog log;
  Runtime runtime(log.options(server.url() + "&dbname=shop"));
  runtime.set("k", 1).get();
  CHECK(log.all(Status::away).empty());
  server.sql("DROP DATABASE shop WITH (FORCE)");
  CHECK(doctest::String(log.first(Status::away).reason.c_str()) == says("database \"shop\" does not exist"));
  runtime.shutdown({});
}

TEST_CASE("a repeated event is not called a duplicate before a synchronous standby has its receipt") {
  Server server;
  StatusLog log;
  const auto handle = [](Runtime& runtime) { return runtime.handler("order", [](Tx&, const Json&) {}); };
  Runtime first(log.options(server.url()));
  Runtime second(log.options(server.url()));
  const auto first_handler = handle(first);
  const auto second_handler = handle(second);
  REQUIRE(first.send("order", 1, {.id = "once"}).get().state == EventState::handled);
  const auto require_standbys = [&server](const std::string& names) {
    server.sql("ALTER SYSTEM SET synchronous_standby_names = '" + names + "'");
    server.stop();
    server.start();
  };
  require_standbys("absent");
  const Future<Outcome> again = second.send("order", 1, {.id = "once"});
  await(
      [&] { return server.sql("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'") == 1; });
  CHECK_FALSE(again.ready());
  require_standbys("");
  CHECK(again.get().state == EventState::duplicate);
}

TEST_SUITE_END();

}  // namespace
}  // namespace stores
