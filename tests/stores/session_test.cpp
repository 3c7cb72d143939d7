// A session by itself, given jobs as the runner would give them.

#include "actors/persistence/session.hpp"
#include "actors/persistence/stores/sql/sql_store.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "tests/stores/site.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <thread>

namespace stores {
namespace {

using namespace std::chrono_literals;

/// Passes every call on to a database, and lets a test see and fail the statements.
class TappedDatabase final : public Database {
 public:
  using Tap = std::function<void(std::string_view sql, Arguments arguments)>;

  TappedDatabase(const Site& site, Tap tap)
      : database_(open_database(site.url, IfMissing::create, Intent::write)), tap_(std::move(tap)) {}

  [[nodiscard]] Dialect dialect() const override { return database_->dialect(); }
  [[nodiscard]] const std::string& name() const override { return database_->name(); }
  void post(std::string_view sql, Arguments arguments, Reader reader) override {
    tap_(sql, arguments);
    database_->post(sql, arguments, std::move(reader));
  }
  void flush() override { database_->flush(); }
  void begin(Access access) override { database_->begin(access); }
  void announce() override { database_->announce(); }
  void commit() override { database_->commit(); }
  void rollback() noexcept override { database_->rollback(); }
  bool wait(int interrupt, std::chrono::milliseconds most) override {
    return database_->wait(interrupt, most);
  }
  [[nodiscard]] std::uint64_t hang_ups() const override { return database_->hang_ups(); }
  std::vector<std::string> tables() override { return database_->tables(); }
  void check_integrity() override {}
  void vacuum() override {}
  std::int64_t bytes() override { return 0; }

 private:
  std::unique_ptr<Database> database_;
  Tap tap_;
};

std::unique_ptr<Store> tapped_store(const Site& site, TappedDatabase::Tap tap) {
  return open_sql_store(std::make_unique<TappedDatabase>(site, std::move(tap)), {site.url, 1h});
}

/// Stands in for the runner.
class Driver {
 public:
  explicit Driver(std::unique_ptr<Store> store) : session(std::move(store), {.user = "ann"}) {}

  StoreNews work() {
    StoreNews news;
    REQUIRE(session.work(news));
    session.check_invariants();
    return news;
  }
  void ask_for(std::uint32_t space, const std::string& name) {
    session.job().loads.emplace_back(SpaceId{space}, name);
  }
  Update load(std::uint32_t space, const std::string& name) {
    ask_for(space, name);
    return std::move(work().updates.at(0));
  }
  StoreNews follow() {
    session.job().follow = true;
    return work();
  }
  void release(std::uint32_t space) { session.job().define({{}, {SpaceId{space}}}); }

  /// Adds a commit that sets the document `d` of the space, under the id 0.
  void write(std::uint32_t space, const std::string& name, int value,
             Commit::Kind kind = Commit::Kind::edit) {
    auto batch = Ref<Batch>::make();
    batch->spaces.emplace_back(SpaceId{space}, name);
    batch->documents.emplace_back(DocumentId{0}, DocumentName::stored(name, "d", ""));
    batch->writes.push_back({DocumentId{0}, {.value = Value::integer(value)}});
    Commit& commit = batch->commits.emplace_back();
    commit.id = last_commit_ = next(last_commit_);
    commit.space = SpaceId{space};
    commit.kind = kind;
    commit.writes = {0, 1};
    const Ref<const Batch> sent = std::move(batch);
    session.job().define({sent});
    session.job().commits.push_back({sent, 0, 1});
  }

  Session session;

 private:
  CommitId last_commit_{};
};

bool accepts_one(const StoreNews& news) {
  return !news.updates.empty() && news.updates.back().count == 1 && news.updates.back().rejections.empty();
}

TEST_CASE("a released space is no longer followed, and its ids may come to mean other things") {
  const Site site(each_kind());
  Driver driver(site.open());
  Driver other(site.open());
  driver.load(0, "first");
  driver.write(0, "first", 1);
  REQUIRE(accepts_one(driver.work()));

  driver.session.job().probes.push_back({SpaceId{0}, 1});
  driver.release(0);
  CHECK(driver.load(0, "second").documents.empty());
  driver.write(0, "second", 2);
  CHECK(accepts_one(driver.work()));
  other.load(0, "first");
  other.write(0, "first", 3);
  other.work();
  CHECK(driver.follow().updates.empty());
  CHECK(driver.load(1, "first").documents.at(0).confirmed.value == Value::integer(3));
  CHECK(other.load(1, "second").documents.at(0).confirmed.value == Value::integer(2));
}

TEST_CASE("the store in memory that has no name keeps a space that is released") {
  Driver driver(open_store({"memory", 1h}));
  for (int round = 0; round < 3; ++round) {
    const Update loaded = driver.load(0, "first");
    if (round != 0) CHECK(loaded.documents.at(0).confirmed.value == Value::integer(1));
    if (round == 0) driver.write(0, "first", 1);
    driver.work();
    driver.release(0);
  }
}

TEST_CASE("following costs the same number of statements however many spaces are loaded") {
  const Site site(each_durable_kind());
  int statements = 0;
  Driver driver(tapped_store(site, [&](std::string_view, Database::Arguments) { ++statements; }));
  Driver other(site.open());
  other.load(0, "s1");
  std::vector<int> costs;
  std::uint32_t loaded = 0;
  for (const std::uint32_t count : {2U, 200U}) {
    for (; loaded < count; ++loaded) driver.load(loaded, "s" + std::to_string(loaded));
    other.write(0, "s1", static_cast<int>(count));
    other.work();
    statements = 0;
    CHECK(driver.follow().updates.size() == 1);
    costs.push_back(statements);
  }
  CHECK(costs[0] == costs[1]);
}

TEST_CASE("a load that keeps failing holds up no other load and no commit") {
  const Site site(each_durable_kind());
  bool failing = true;
  Driver driver(tapped_store(site, [&](std::string_view sql, Database::Arguments arguments) {
    if (failing && sql.find("FROM weft_documents") != std::string_view::npos &&
        std::get<std::string_view>(*arguments.begin()) == "huge")
      throw StoreUnavailable("it was cancelled");
  }));
  driver.ask_for(0, "huge");
  CHECK(driver.load(1, "small").space == SpaceId{1});
  driver.write(1, "small", 1);
  CHECK(accepts_one(driver.work()));
  CHECK(driver.session.trouble().value().space == "huge");

  failing = false;
  await([&] { return !driver.work().updates.empty(); });
  CHECK_FALSE(driver.session.trouble().has_value());
}

TEST_CASE("a space that cannot be followed is reported once, and the others still are") {
  const Site site(each_durable_kind());
  Driver driver(site.open());
  Driver other(site.open());
  for (const auto& [id, name] : {std::pair(0U, "bad"), std::pair(1U, "good")}) {
    driver.load(id, name);
    other.load(id, name);
    other.write(id, name, 1);
    other.work();
  }
  site.sql("UPDATE weft_log SET entry = replace(entry, '1', '3') WHERE space = 'bad'");
  const StoreNews news = driver.follow();
  CHECK(news.errors.size() == 1);
  REQUIRE(news.updates.size() == 1);
  CHECK(news.updates[0].space == SpaceId{1});
  CHECK(driver.follow().empty());
}

TEST_CASE("a computation's result that the store has already takes no lock, and a new one does") {
  const Site site(each_durable_kind());
  int locks = 0;
  Driver driver(tapped_store(site, [&](std::string_view sql, Database::Arguments) {
    if (sql.find("FOR UPDATE") != std::string_view::npos) ++locks;
  }));
  append(*site.open(), 0, {set(doc("d"), "", "1")});
  driver.load(0, "main");
  driver.write(0, "main", 1, Commit::Kind::derived);
  CHECK(accepts_one(driver.work()));
  CHECK(locks == 0);

  for (const int value : {1, 2, 1}) driver.write(0, "main", value, Commit::Kind::derived);
  CHECK(driver.work().updates.back().decided == CommitId{4});
  CHECK(locks == 1);
  CHECK(site.sql("SELECT head FROM weft_spaces") == 2);
  CHECK(read_store(site.url, "d") == Json(1));
}

TEST_CASE("the host hears of trouble that lasts, of a new reason now and then, and of its end") {
  Outage outage;
  std::vector<StoreStatus> statuses;
  const auto note = [&](std::chrono::seconds at, const char* reason) {
    outage.note(reason != nullptr ? std::optional(Trouble{reason}) : std::nullopt, WallTime(at), WallTime(at),
                statuses);
    return statuses.size();
  };
  CHECK(note(0s, "dropped") == 0);
  CHECK(note(1s, nullptr) == 0);
  CHECK(note(10s, "stopping") == 0);
  CHECK(note(12s, "stopping") == 1);
  CHECK(note(13s, "gone") == 1);
  CHECK(note(50s, "gone") == 2);
  CHECK(note(500s, "gone") == 2);
  CHECK(note(501s, nullptr) == 3);
  CHECK(note(502s, nullptr) == 3);
  CHECK(statuses.at(1).reason == "gone");
  CHECK(statuses.at(2).kind == StoreStatus::Kind::back);
}

TEST_CASE("a session that leaves takes its claim out of the queue, and the holder keeps its turn") {
  const Site site(each_durable_kind());
  Driver driver(site.open());
  driver.load(0, "main");
  const auto holder = site.open();
  const std::string turn =
      "[" + std::to_string((holder->now() + 59s).time_since_epoch().count()) + ",99,60000000";
  Group group;
  group.turns.emplace_back("main", parse_value(turn + "]"));
  commit(*holder, group);
  const auto queue = [&] { return to_text(holder->heads(main_space).at(0).turns); };

  driver.write(0, "main", 1);
  CHECK(driver.work().turn_ends_in.has_value());
  CHECK(queue() == turn + ",1,100000]");
  driver.session.leave();
  CHECK(queue() == turn + "]");
}

TEST_CASE("runtimes that race on a counter all finish, and leave no turn behind") {
  const Site site(each_durable_kind());
  std::vector<Runtime> runtimes;
  runtimes.reserve(4);
  for (int i = 0; i < 4; ++i) runtimes.emplace_back(Options{.store = site.url});
  {
    std::vector<std::jthread> threads;
    threads.reserve(runtimes.size());
    for (Runtime& runtime : runtimes) {
      threads.emplace_back([&runtime] {
        for (int i = 0; i < 300; ++i)
          runtime.edit([](Tx& tx) { tx.set("n", tx.find("n").value_or(0).get<int>() + 1); }).get();
      });
    }
  }
  CHECK(read_store(site.url, "n") == Json(1200));
  await([&] { return site.sql("SELECT length(turns) FROM weft_spaces") == 0; });
  for (Runtime& runtime : runtimes) await([&] { return runtime.get("n") == 1200; });
}

}  // namespace
}  // namespace stores
