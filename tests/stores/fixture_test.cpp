// Every release must open the stores in fixtures/, and resume from them. They are never made again.

#include "actors/persistence/stores/sql/spaces/upkeep.hpp"
#include "tests/stores/site.hpp"

#include <weft/simulation.hpp>
#include <weft/store.hpp>

#include <cstdlib>

namespace stores {
namespace {

/// The program that wrote the fixtures.
struct Shop {
  explicit Shop(Runtime& runtime) {
    const auto total = [this](Tx& tx) {
      ++runs;
      const int price = tx.get("cart/price").get<int>() * tx.get("cart/qty").get<int>();
      return price + static_cast<int>(tx.size("cart/extras").value_or(0)) -
             tx.find("coupon").value_or(0).get<int>();
    };
    const auto greeting = [this](Tx& tx) {
      ++runs;
      return tx.get("name@user").get<std::string>() + " owes " + tx.get("total").dump();
    };
    scope.add(runtime.compute("total", total, {.fingerprint = "total 1"}));
    scope.add(runtime.compute("greeting@user", greeting, {.fingerprint = "greeting 1"}));
    scope.add(runtime.handler("order", [](Tx& tx, const Json& /*event*/) {
      tx.set("ordered", tx.get("total"));
      tx.send("depot:ship", tx.get("total"));
      return "order 1";
    }));
  }

  int runs = 0;
  Scope scope;
};

std::string long_text() { return std::string(600, 'x'); }  // NOLINT(modernize-return-braced-init-list)

/// What format 1 could not hold: a patch, and an event that is set aside.
void write_later_parts(const std::string& url) {
  Simulation simulation({.store = url});
  Runtime runtime = simulation.start({.on_error = [](const Error& /*error*/) {}});
  runtime.set("archive:book/text", long_text()).get();
  compact_store(url);
  runtime.set("archive:book/page", 7).get();

  const auto database = open_database(url, IfMissing::fail, Intent::write);
  const std::string archive = "archive";
  SpaceStates locked;
  database->begin(Database::Access::write);
  lock_spaces(*database, {&archive, 1}, locked);
  database->flush();
  compact_slice(*database, archive, locked[archive]);
  save_state(*database, archive, locked[archive]);
  database->commit();
  REQUIRE(list_patched(*database, archive).size() == 1);

  const auto refuse = runtime.handler(
      "archive:lend", [](Tx& /*tx*/, const Json& /*event*/) { throw std::runtime_error("lent"); });
  runtime.edit([](Tx& tx) { tx.send("archive:lend", "book"); });
  runtime.synced().get();
}

void check_later_parts(const std::string& url) {
  CHECK(read_store(url, "archive:book") == Json{{"page", 7}, {"text", long_text()}});
  Runtime runtime({.store = url});
  CHECK(runtime.stored_events("archive:lend").get().at(0).error.value().message() == "lent");
  CHECK(runtime.discard("archive:lend").get() == 1);
}

void write_fixture(const std::string& url) {
  Simulation simulation({.store = url});
  Runtime runtime = simulation.start({.user = "ann", .receipt_lifetime = std::chrono::seconds::max()});
  const Shop shop(runtime);
  runtime.declare_label("cart/price", {"private"});
  runtime.set("cart", {{"price", 3}, {"qty", 1}, {"extras", {1.0, std::string("\0", 1)}}});
  runtime.set("name@user", "Ann").get();
  write_later_parts(url);
  runtime.set("cart/qty", 2);
  REQUIRE(runtime.get("greeting@user") == "Ann owes 8");
  runtime.synced().get();
  // The follow-up is handled here, but the store never hears of that.
  const auto ship = runtime.handler("depot:ship", [](Tx& /*tx*/, const Json& /*event*/) {});
  simulation.hold(runtime, "depot");
  REQUIRE(runtime.send("order", nullptr, {.id = "first"}).get().state == EventState::handled);
  simulation.crash(runtime);
}

void check_fixture(const std::string& url) {
  REQUIRE(check_store(url).undelivered_events == 1);
  Runtime runtime({.store = url, .driver = Driver::manual, .user = "ann"});
  const Shop shop(runtime);
  CHECK(runtime.get("greeting@user") == "Ann owes 8");
  CHECK(runtime.get("cart/extras").dump() == R"([1.0,"\u0000"])");
  CHECK(shop.runs == 0);
  CHECK(runtime.label("greeting@user").get() == Label{"private"});

  const Outcome again = runtime.send("order", nullptr, {.id = "first"}).get();
  CHECK(again.state == EventState::duplicate);
  CHECK(again.result == Json("order 1"));

  const auto ship =
      runtime.handler<int>("depot:ship", [](Tx& tx, int total) { tx.push("depot:sent", total); });
  runtime.synced().get();
  CHECK(runtime.get("depot:sent") == Json::array({8}));
  CHECK(runtime.label("depot:sent").get() == Label{"private"});
  CHECK(check_store(url).undelivered_events == 0);

  runtime.set("coupon", 5);
  CHECK(runtime.get("greeting@user") == "Ann owes 3");
  CHECK(shop.runs == 2);
}

TEST_CASE("a store of format 1 opens, and resumes with no runs") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  check_fixture(site.url);
}

TEST_CASE("an export of format 1 imports, and resumes in the same way") {
  const Site site(each_durable_kind());
  import_text(site, read_file(FIXTURES "/format-1.jsonl"));
  CHECK(site.open()->last_place("depot") == Place{1});
  check_fixture(site.url);
}

TEST_CASE("a store of format 2 opens, and resumes with no runs") {
  const Site site(each_durable_kind());
  site.restore_format(2);
  CHECK(site.sql("SELECT count(*) FROM weft_patches") == 1);
  check_later_parts(site.url);
  check_fixture(site.url);
}

TEST_CASE("an export of format 2 imports, and resumes in the same way") {
  const Site site(each_durable_kind());
  import_text(site, read_file(FIXTURES "/format-2.jsonl"));
  check_later_parts(site.url);
  check_fixture(site.url);
}

TEST_CASE("a store that this release writes resumes in the same way") {
  const Site site(each_durable_kind());
  write_fixture(site.url);
  // The first release of a new format makes its fixtures with this.
  if (const char* url = std::getenv("WEFT_NEW_FIXTURE"); url != nullptr && site.kind == Kind::sqlite)
    write_fixture(url);
  check_later_parts(site.url);
  check_fixture(site.url);
}

}  // namespace
}  // namespace stores
