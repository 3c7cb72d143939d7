// <weft/store.hpp>.

#include "tests/stores/site.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <map>
#include <ostream>
#include <sstream>

namespace stores {
namespace {

const std::string first_line = R"({"kind":"weft","format":2,"last_session":7})"
                               "\n";
const std::string records = R"({"kind":"space","space":"far","head":0,"last_place":9}
{"kind":"space","space":"main","head":3}
{"kind":"document","space":"main","id":"a","value":[1.0,"\u0000"],"labels":{"below":{"0":{"stamp":{"red":true}}}}}
{"kind":"document","space":"main","id":"bare","labels":{"declared":{"red":true}}}
{"kind":"document","space":"main","id":"a","user":"ann","value":null}
{"kind":"observation","space":"main","id":"a","user":"ann","record":{"any":"thing"}}
{"kind":"receipt","space":"main","event":"00000000000000070000000000000001","expires":99999999999999,"result":5,"payload":"0123456789abcdef0123456789abcdef"}
{"kind":"event","space":"far","id":"s","place":2,"event":"00000000000000070000000000000003","payload":1,"label":{"red":true},"sent":1,"recoveries":2,"lone_attempts":1,"error":["thrown","no","s","",""]}
{"kind":"event","space":"far","id":"s","place":3,"event":"00000000000000070000000000000003","payload":2,"sent":2,"due":4000000000000000000}
{"kind":"event","space":"far","id":"s","user":"ann","place":4,"event":"00000000000000070000000000000004","payload":3,"sent":3,"due":4}
{"kind":"event","space":"far","id":"s","place":6,"event":"00000000000000070000000000000002","payload":4,"sender":7,"sent":4,"reserved":true}
)";
const std::string last_line = R"({"kind":"end"})"
                              "\n";
const std::string whole = first_line + records + last_line;

TEST_CASE("an import is exported again byte for byte, and a connection finds all of it") {
  const Site site(each_durable_kind());
  import_text(site, whole);
  CHECK(exported(site) == whole);
  compact_store(site.url);
  CHECK(exported(site) == whole);

  const StoreSummary summary = check_store(site.url);
  CHECK(summary.documents == 3);
  CHECK(summary.observations == 1);
  CHECK(summary.receipts == 1);
  CHECK(summary.undelivered_events == 4);
  CHECK(summary.delayed_events == 1);
  CHECK(summary.set_aside_events == 1);
  CHECK(summary.bytes > 0);

  const auto store = site.open();
  CHECK(store->session() == SessionId{8});
  CHECK(receipt_of(*store, {7, 1}) == "5");
  CHECK(events_of(*store, DocumentName::stored("far", "s", "")).at(0).id == EventId{7, 2});
  CHECK(store->last_place("far") == Place{9});
  append(*store, 3, {set(doc("a"), "/0", "2")});
  CHECK(loaded(*store, doc("a")) == R"([2,"\u0000"])");
}

TEST_CASE("a listing has each user's documents, and none that has only labels") {
  const Site site(each_durable_kind());
  import_text(site, whole);
  std::string listing;
  for (const auto& [address, user, bytes] : list_store(site.url)) {
    listing += address.str() + " " + user + " " + std::to_string(bytes) + ";";
  }
  CHECK(listing == "a  14;a@user ann 4;");
}

TEST_CASE("events are listed by stream and state, for all streams or for one") {
  const Site site(each_durable_kind());
  import_text(site, whole);
  const auto listing = [&](const std::optional<Address>& stream, const std::string& user) {
    std::string text;
    for (const StoredEvent& event : listed_events(site, stream, user)) {
      text += event.stream.str() + event.user + " " + event.payload.dump() + " " +
              std::string(to_string(event.state)) + ";";
    }
    return text;
  };
  const std::string shared = "far:s 4 waiting;far:s 2 delayed;far:s 1 set_aside;";
  CHECK(listing({}, "bob") == shared + "far:s@userann 3 waiting;");
  CHECK(listing("far:s", "ann") == shared);
  CHECK(listing("far:s@user", "ann") == "far:s@userann 3 waiting;");
  CHECK(listing("far:s@user", "bob").empty());
  CHECK(listed_events(site).at(2).error.value().message() == "no");
  CHECK_THROWS_WITH_AS(listing("far:s/0", "ann"), says("has no path"), Error);

  const auto refuse = [](const StoredEvent& /*event*/) { throw Error(ErrorCode::limit, "enough"); };
  CHECK(error_of([&] { list_events(site.url, refuse); }, ErrorCode::limit) == "enough");
}

TEST_CASE("a read follows the links on its way as a runtime does, and starts no session") {
  const Site site(each_durable_kind());
  Runtime runtime({.store = site.url, .user = "ann"});
  runtime.set("far:theme@user", {{"colour", "red"}, {"back", link("start/plain")}});
  runtime.set("start", {{"plain", 1}, {"theme", link("far:theme@user")}, {"local", link("x@local")}});
  runtime.set("loop", link("loop/deeper"));
  runtime.set("broken", Json::parse(R"({"/":{"link@1":{"id":5}}})"));
  runtime.synced().get();
  const std::int64_t last_session = site.sql("SELECT last_session FROM weft_store");
  CHECK(read_store(site.url, "start/theme/back", "ann") == Json(1));
  for (const char* address : {"start", "start/theme", "start/theme/colour", "start/local", "start/plain/x"})
    CHECK(read_store(site.url, address, "ann") == runtime.pull(address).get());
  CHECK_FALSE(read_store(site.url, "start/theme", "bob").has_value());
  CHECK(error_of([&] { (void)read_store(site.url, "broken"); }, ErrorCode::bad_link) != "no error");
  CHECK(error_of([&] { (void)read_store(site.url, "loop"); }, ErrorCode::bad_link) != "no error");
  CHECK(site.sql("SELECT last_session FROM weft_store") == last_session);
}

TEST_CASE("a watcher sees each change, through a compaction and a link to another space") {
  const Site site(each_durable_kind());
  Runtime runtime({.store = site.url});
  runtime.set("far:b", 2).get();
  std::vector<Json> seen;
  watch_store(site.url, "a", [&](const std::optional<Json>& value) {
    seen.push_back(value.value_or("absent"));
    if (seen.size() == 1) runtime.set("a", 1).get();
    if (seen.size() == 2) {
      runtime.set("a", link("far:b")).get();
      compact_store(site.url);
    }
    if (seen.size() == 3) runtime.set("far:b", 3).get();
    return seen.size() < 4;
  });
  CHECK(Json(seen) == Json{"absent", 1, 2, 3});
}

TEST_CASE("a bad export names its line, and leaves nothing behind") {
  const Site site(each_durable_kind());
  // Enough to have been sent to the database before the fault is met.
  const std::string start = first_line + records +
                            R"({"kind":"document","space":"main","id":"large","value":")" +
                            std::string(2'000'000, 'x') + "\"}\n";
  const std::string document = R"({"kind":"document","space":"main","id":)";
  const std::string event =
      R"({"kind":"event","space":"far","id":"s","event":"00000000000000070000000000000009",)";
  const std::vector<std::pair<std::string, const char*>> faults{
      {"", "cut short"},
      {"{\"kind\":", "line 14 of the export: invalid JSON"},
      {"{\"kind\":\"table\"}", "unknown kind"},
      {document + R"("b","vaule":1})", "unknown member \"vaule\""},
      {document + R"("a","value":1})", "repeats"},
      {document + R"("b/c","value":1})", "the id holds a '/'"},
      {document + R"("b","value":)" + std::string(129, '[') + std::string(129, ']') + "}", "128 deep"},
      {R"({"kind":"document","space":"new","id":"b","value":1})", "no earlier line gives its space"},
      {R"({"kind":"receipt","space":"main","event":"1","expires":0})", "32 hexadecimal digits"},
      {event + R"("place":6})", "not after that of its space's previous event"},
      {event + R"("sent":1})" + "\n" + event + R"("sent":2})", "repeats"},
      {event + R"("sender":8})", "must be at most 7"},
      {event + R"("reserved":1})", "true or false"},
      {event + R"("error":"no"})", "must be [CODE"},
      {event + R"("due":1,"error":["thrown","","","",""]})", "is set aside"},
      {last_line + last_line, "after the end"}};
  for (const auto& [fault, cause] : faults) {
    CHECK_THROWS_WITH_AS(import_text(site, start + fault), says(cause), Error);
  }
  import_text(site, whole);
  CHECK(exported(site) == whole);
}

/// Gives `start`, and then one character for ever.
class EndlessLine final : public std::streambuf {
 public:
  EndlessLine(std::string start, char filler) : text_(std::move(start)), filler_(filler) { offer(); }
  std::size_t given = 0;

 private:
  void offer() { setg(text_.data(), text_.data(), text_.data() + text_.size()); }
  int_type underflow() override {
    text_.assign(4096, filler_);
    given += text_.size();
    offer();
    return traits_type::to_int_type(filler_);
  }

  std::string text_;
  char filler_;
};

TEST_CASE("an import refuses a line that never ends, as soon as it cannot be a record") {
  const Site site(Kind::sqlite);
  for (const auto& [start, filler, cause] :
       {std::tuple(std::string("{"), 'x', "line 1 of the export: it is longer than 4 KiB"),
        std::tuple(first_line + "{", '\0', "line 2 of the export: a zero byte"),
        std::tuple(first_line, 'y', "line 2 of the export: it is not a JSON object")}) {
    EndlessLine line(start, filler);
    std::istream in(&line);
    CHECK_THROWS_WITH_AS(import_store(site.url, in), says(cause), Error);
    CHECK(line.given < 100'000);
  }
}

TEST_CASE("the long calls tell their progress, and a hook that throws ends them") {
  const Site site(each_durable_kind());
  std::map<std::string, std::uint64_t> stages;
  const auto note = [&](const StoreProgress& progress) {
    stages[std::string(progress.stage)] = progress.done;
  };
  const auto stop = [](const StoreProgress& progress) {
    if (progress.done == 2) throw Error(ErrorCode::limit, "enough");
  };
  std::istringstream stopped(whole);
  CHECK(error_of([&] { import_store(site.url, stopped, stop); }, ErrorCode::limit) == "enough");
  std::istringstream in(whole);
  import_store(site.url, in, note);
  CHECK(stages.at("writing records") == 12);
  check_store(site.url, note);
  CHECK(stages.at("reading records") == 13);
  compact_store(site.url, note);
  CHECK(stages.at("folding spaces") == 2);
  CHECK(error_of([&] { check_store(site.url, stop); }, ErrorCode::limit) == "enough");
}

TEST_CASE("an import overwrites nothing") {
  const Site site(each_durable_kind());
  append(*site.open(), 0, {set(doc("mine"), "", "1")});
  const std::string before = exported(site);
  CHECK_THROWS_WITH_AS(import_text(site, whole), says("already holds data"), Error);
  CHECK(exported(site) == before);
}

TEST_CASE("a connection from before an import cannot write, since its event ids may be taken") {
  const Site site(each_durable_kind());
  const auto early = site.open();
  import_text(site, whole);
  CHECK_FALSE(early->since("main", {}).has_value());
  CHECK_THROWS_WITH_AS(early->begin(main_space), says("was filled by an import"), Error);
}

TEST_CASE("looking at a store that is not there, or importing what is no export, creates nothing") {
  const Site site(each_durable_kind());
  CHECK_THROWS_WITH_AS(require_store(site.url), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS((void)list_store(site.url), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS((void)read_store(site.url, "a"), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS(listed_events(site), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS(exported(site), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS(check_store(site.url), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS(compact_store(site.url), says("does not exist"), Error);
  CHECK_THROWS_WITH_AS(import_text(site, ""), says("is empty"), Error);
  CHECK_THROWS_WITH_AS(import_text(site, "{}"), says("not an export"), Error);
  CHECK_THROWS_WITH_AS(import_text(site, R"({"kind":"weft","format":3})"), says("has format 3"), Error);
  CHECK(std::filesystem::is_empty(site.folder));
  CHECK(site.connect()->tables().empty());
}

TEST_CASE("an export that cannot be written fails") {
  const Site site(each_durable_kind());
  import_text(site, whole);
  std::ostream nowhere(nullptr);
  CHECK_THROWS_WITH_AS(export_store(site.url, nowhere), says("cannot be written"), Error);
}

TEST_CASE("compacting gives room back beside an open connection, which reloads and carries on") {
  const Site site(each_durable_kind());
  const auto store = site.open({});
  Group group;
  group.entries.push_back({"main", {Sequence{1}, {set(doc("a"), "", "1")}}});
  commit(*store, {});
  for (std::uint64_t i = 0; i < 900; ++i) group.receipts.push_back({"main", {1, i}, {}});
  commit(*store, group);
  const std::uint64_t before = check_store(site.url).bytes;

  compact_store(site.url);
  CHECK(check_store(site.url).receipts == 0);
  CHECK(check_store(site.url).bytes < before);
  CHECK_FALSE(store->since("main", {}).has_value());
  append(*store, 1, {set(doc("b"), "", "2")});
  CHECK(store->load("main", "ann").documents.size() == 2);
}

}  // namespace
}  // namespace stores
