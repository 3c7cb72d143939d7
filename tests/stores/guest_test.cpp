// A PostgreSQL store in a database that is run for someone else.

#include "tests/stores/site.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

namespace stores {
namespace {

/// Has the store create, update and delete rows in every table.
void use_every_table(const Site& site) {
  {
    Runtime runtime({.store = site.url});
    const auto copy = runtime.compute("copy", [](Tx& tx) { return tx.get("k"); }, {.fingerprint = "1"});
    runtime.edit([](Tx& tx) { tx.send("set", 1); }).get();
    const auto set = runtime.handler("set", [](Tx& tx, const Json& value) { tx.set("k", value); });
    runtime.synced().get();
    CHECK(runtime.get(copy) == 1);
    runtime.send("set", 2).get();
    CHECK(runtime.get(copy) == 2);
    for (const char* field : {"large/a", "large/b", "other"})
      runtime.set(field, std::string(300'000, 'x')).get();
  }
  compact_store(site.url);
  CHECK(read_store(site.url, "copy") == Json(2));
  CHECK(check_store(site.url).observations >= 1);
}

TEST_CASE("PostgreSQL: the timeouts of a role do not apply to a store's statements") {
  Site site(Kind::postgres);
  site.url += "%20-cstatement_timeout%3D100%20-cidle_session_timeout%3D60000";
  await([&] {
    // Until the connection has been set up, a busy machine may still meet the timeout.
    try {
      return site.sql("SELECT 1 FROM pg_sleep(0.3) WHERE current_setting('idle_session_timeout') = '0'") == 1;
    } catch (const StoreUnavailable&) {
      return false;
    }
  });
  CHECK(site.sql("SELECT 1 WHERE current_setting('statement_timeout') = '0'") == 1);
}

TEST_CASE("PostgreSQL: a store works in a database that publishes all its tables") {
  Site site(Kind::postgres);
  const std::string database = "published_" + site.folder.filename().string();
  site.sql("CREATE DATABASE \"" + database + '"');
  site.url = from_server("WEFT_POSTGRES_URL") + "&dbname=" + database;
  SUBCASE("a new store") {}
  SUBCASE("one that was there first") { (void)site.open(); }
  SUBCASE("one of format 1") { site.restore_format(1); }
  site.sql("CREATE PUBLICATION everything FOR ALL TABLES");
  use_every_table(site);
}

TEST_CASE("PostgreSQL: a store is in the first schema of the search path, whatever the later ones hold") {
  const Site later(Kind::postgres);
  append(*later.open(), 0, {set(doc("who"), "", "\"later\"")});
  const Site first(Kind::postgres);
  const std::string both = first.url + "," + later.url.substr(later.url.rfind("%3D") + 3);
  CHECK_THROWS_WITH_AS(require_store(both), says("does not exist"), Error);
  Runtime({.store = both}).set("who", "first").get();
  CHECK(read_store(first.url, "who") == Json("first"));
  CHECK(read_store(later.url, "who") == Json("later"));

  // A table that has gone is not made up for by the one in the later schema.
  first.sql("DROP TABLE weft_log");
  CHECK_THROWS_WITH_AS((void)read_store(both, "who"), says("does not exist"), Error);
}

TEST_CASE("PostgreSQL: the host's tables may have names that begin with weft_") {
  const Site site(Kind::postgres);
  site.sql("CREATE TABLE weft_jobs AS SELECT 7 AS job");
  use_every_table(site);
  CHECK(site.sql("SELECT job FROM weft_jobs") == 7);
}

}  // namespace
}  // namespace stores
