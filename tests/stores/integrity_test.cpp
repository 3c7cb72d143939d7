// Damage that leaves valid JSON is found, and is never given out as data.

#include "actors/persistence/stores/sql/checksum.hpp"
#include "actors/persistence/stores/sql/stored_text.hpp"
#include "tests/stores/site.hpp"

#include <weft/store.hpp>

namespace stores {
namespace {

/// A store with a row of every kind, each with the number 1111 in it.
void fill_every_table(const Site& site) {
  const auto store = site.open();
  const std::string padding = '"' + std::string(300'000, 'x') + '"';
  append(*store, 0,
         {set(doc("large"), "/padding", padding), set(doc("small"), "", "1111"),
          set(doc("own", "ann"), "", "1111")});
  append(*store, 1, {set(doc("large"), "/n", "1111"), set(doc("padding"), "", padding)});
  append(*store, 2, {set(doc("logged"), "", "1111")});
  append(*store, 3, {set(doc("last"), "", "0")});
  Group group;
  group.receipts.push_back({"main", {1, 1}, Value::integer(1111)});
  group.observations.push_back({doc("small"), Value::integer(1111)});
  group.added_events = {event_at(doc("s"), 1111, {.due = StoreTime(StoreTime::duration(1111))})};
  commit(*store, group);
  REQUIRE(site.sql("SELECT count(*) FROM weft_patches") == 1);
  REQUIRE(check_store(site.url).documents == 6);
}

std::string retype(const std::string& table, const std::string& column) {
  return "UPDATE " + table + " SET " + column + " = replace(" + column + ", '1111', '1113')";
}

void expect_found_by_check(const Site& site) {
  CHECK_THROWS_WITH_AS(check_store(site.url), says("is corrupt"), Error);
}

TEST_CASE("checksums keep their form") {
  // SipHash-2-4 of nothing, with a key of zeros.
  CHECK(checksum(0, "") == 0x1E924B9D737700D7);
  CHECK(checksum(0, "ab", "c") != checksum(0, "a", "bc"));
}

TEST_CASE("stored text reads back what was written, and nothing else") {
  for (const char* text : {R"({"":[],"a\"\\\u001f":{},"é":[null,true,false,-0.0,5e-324,1e+22,-1]})",
                           "18446744073709551615", "-9223372036854775808", R"("\u0000")"})
    CHECK(to_text(read_stored(text)) == text);
  for (const std::string& text :
       {std::string(R"({"a":1,"a":2})"), std::string("1e999"), std::string("1\0", 2), std::string("\"\xff\""),
        std::string("[1"), std::string("[1,]"), std::string("[,1]"), std::string(R"({"a"})"),
        std::string("\"a"), std::string("\"\\u00"), std::string("\"\n\""), std::string("nul"),
        std::string("-"), std::string("1 "), std::string(100'000, '[')}) {
    CAPTURE(text);
    CHECK(error_of([&] { read_stored(text); }, ErrorCode::bad_value) != "no error");
  }
}

TEST_CASE("a changed digit in a document, a patch or the log is an error for every reader") {
  const Kind kind = each_durable_kind();
  for (const auto& [damage, address] :
       {std::pair(retype("weft_documents", "value"), "small"),
        std::pair(retype("weft_patches", "entry"), "large/n"),
        std::pair(retype("weft_log", "entry"), "logged"),
        std::pair(std::string("UPDATE weft_log SET entry = replace(entry, 'logged', 'lagged')"), "logged"),
        std::pair(std::string("UPDATE weft_spaces SET folded = folded + 1"), "logged"),
        std::pair(std::string("DELETE FROM weft_log WHERE sequence = 4"), "last")}) {
    INFO(damage);
    const Site site(kind);
    fill_every_table(site);
    site.sql(damage);
    expect_found_by_check(site);
    CHECK_THROWS_WITH_AS((void)read_store(site.url, address), says("is corrupt"), Error);
    CHECK_THROWS_WITH_AS(site.open()->load("main", "bob"), says("is corrupt"), Error);
    CHECK_THROWS_WITH_AS(exported(site), says("is corrupt"), Error);
  }
}

TEST_CASE("a row that has gone or has been renamed is missed") {
  const Kind kind = each_durable_kind();
  for (const char* damage : {"DELETE FROM weft_documents WHERE id = 'small'", "DELETE FROM weft_patches",
                             "UPDATE weft_documents SET id = 'smell' WHERE id = 'small'"}) {
    CAPTURE(damage);
    const Site site(kind);
    fill_every_table(site);
    site.sql(damage);
    expect_found_by_check(site);
    CHECK_THROWS_WITH_AS(site.open()->load("main", "bob"), says("is corrupt"), Error);
  }
}

TEST_CASE("damage that no load meets is found by a check, and by whoever reads that row") {
  const Kind kind = each_durable_kind();
  const auto damage = [kind](const std::string& statement, const std::function<void(Store&)>& read) {
    INFO(statement);
    const Site site(kind);
    fill_every_table(site);
    site.sql(statement);
    expect_found_by_check(site);
    const auto store = site.open();
    if (read) CHECK_THROWS_WITH_AS(read(*store), says("does not match its checksum"), Error);
    CHECK(store->load("main", "bob").documents.size() == 5);
  };
  const auto read_events = [](Store& store) { events_of(store, doc("s")); };
  damage("DELETE FROM weft_documents WHERE owner = 'ann'", nullptr);
  damage(retype("weft_log", "entry") + " WHERE sequence = 2", nullptr);
  damage(retype("weft_receipts", "result"), [](Store& store) { receipt_of(store, {1, 1}); });
  damage(retype("weft_observations", "record"), [](Store& store) { store.observations("main", "bob"); });
  damage(retype("weft_events", "payload"), read_events);
  damage("UPDATE weft_events SET due = 1113", read_events);
}

TEST_CASE("a fold does not give a damaged document a new checksum") {
  const Site site(each_durable_kind());
  append(*site.open(), 0, {set(doc("a"), "/x", "1111")});
  compact_store(site.url);
  append(*site.open(), 1, {set(doc("a"), "/y", "2")});
  site.sql(retype("weft_documents", "value"));
  CHECK_THROWS_WITH_AS(compact_store(site.url), says("does not match its checksum"), Error);
  expect_found_by_check(site);
}

TEST_CASE("reading one document reads no other") {
  const Site site(each_durable_kind());
  fill_every_table(site);
  site.sql("UPDATE weft_documents SET value = '{' WHERE id IN ('small', 'padding')");
  CHECK(read_store(site.url, "large/n") == Json(1111));
  CHECK(read_store(site.url, "own@user", "ann") == Json(1111));
  CHECK(read_store(site.url, "logged") == Json(1111));
  CHECK_FALSE(read_store(site.url, "own@user", "bob").has_value());
}

}  // namespace
}  // namespace stores
