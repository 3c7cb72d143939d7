#include "tests/stores/site.hpp"

#include "actors/persistence/stores/postgres/postgres_database.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "actors/persistence/stores/sqlite/sqlite_database.hpp"

#include <weft/store.hpp>

#include <sys/eventfd.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <set>
#include <sstream>
#include <thread>

namespace stores {
namespace {

std::filesystem::path make_folder() {
  std::string pattern = std::filesystem::temp_directory_path() / "weft_XXXXXX";
  if (::mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a temporary folder");
  return pattern;
}

}  // namespace

Kind each_durable_kind() {
  Kind kind = Kind::memory;
  SUBCASE("SQLite") { kind = Kind::sqlite; }
#ifdef WEFT_POSTGRES
  SUBCASE("PostgreSQL") { kind = Kind::postgres; }
#endif
  return kind;
}

Kind each_kind() {
  SUBCASE("memory") {}
  return each_durable_kind();
}

Site::Site(Kind kind) : kind(kind), folder(make_folder()) {
  static int sites = 0;
  const std::string name = "site" + std::to_string(::getpid()) + "_" + std::to_string(++sites);
  if (kind == Kind::memory) url = "memory:" + name;
  if (kind == Kind::sqlite) url = folder / "store.db";
  if (kind == Kind::postgres) {
    url = from_server("WEFT_POSTGRES_URL") + "&application_name=" + name + "&options=-csearch_path%3D" + name;
    sql("CREATE SCHEMA " + name);
  }
}

Site::~Site() {
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
}

std::unique_ptr<Database> Site::connect() const {
#ifdef WEFT_POSTGRES
  if (kind == Kind::postgres) return open_postgres(url, Intent::read);
#endif
  return open_sqlite(url, IfMissing::create);
}

void Site::restore_format(int format) const {
  const std::string fixture = FIXTURES "/format-" + std::to_string(format);
  if (kind == Kind::sqlite) {
    std::filesystem::copy_file(fixture + ".db", url);
    std::filesystem::permissions(url, std::filesystem::perms::owner_all);
  } else {
    // psql would take any other URL for a database of the machine's own server.
    REQUIRE(kind == Kind::postgres);
    const std::string restore =
        "psql -Xq -v ON_ERROR_STOP=1 '" + url + "' -f '" + fixture + ".sql' >/dev/null";
    REQUIRE(std::system(restore.c_str()) == 0);
  }
}

void Site::make_read_only() {
  if (kind == Kind::sqlite) {
    // Permissions do not stop root. This byte of the header stops anyone.
    overwrite(url, 18, "\3");
  } else {
    url += "%20-cdefault_transaction_read_only%3Don";
  }
}

void Site::await_lock_waiters(std::int64_t count) const {
  while (sql("SELECT count(*) FROM pg_locks WHERE NOT granted") < count) std::this_thread::yield();
}

std::string from_server(const char* variable) {
  const char* value = std::getenv(variable);
  if (value == nullptr) throw std::runtime_error("run this test with tools/with-postgres");
  return value;
}

void await(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) FAIL("nothing makes progress");
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

void control_server(const std::string& order) {
  from_server("WEFT_POSTGRES_CONTROL");
  REQUIRE(std::system(("\"$WEFT_POSTGRES_CONTROL\" " + order).c_str()) == 0);
}

std::string read_file(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

void overwrite(const std::string& path, std::streamoff offset, const std::string& bytes) {
  std::fstream(path, std::ios::in | std::ios::out | std::ios::binary).seekp(offset) << bytes;
}

void import_text(const Site& site, const std::string& text) {
  std::istringstream in(text);
  import_store(site.url, in);
}

std::string exported(const Site& site) {
  std::ostringstream out;
  export_store(site.url, out);
  return out.str();
}

std::vector<StoredEvent> listed_events(const Site& site, const std::optional<Address>& stream,
                                       const std::string& user) {
  std::vector<StoredEvent> events;
  list_events(site.url, [&](const StoredEvent& event) { events.push_back(event); }, stream, user);
  return events;
}

std::string error_of(const std::function<void()>& work, ErrorCode code) {
  try {
    work();
  } catch (const Error& error) {
    CHECK(error.code() == code);
    return error.what();
  }
  return "no error";
}

DocumentName doc(std::string_view id, std::string_view user) {
  return DocumentName::stored("main", id, user);
}

LoggedOperation set(const DocumentName& name, std::string_view pointer, std::string_view json) {
  return {name, {.path = Path::parse(pointer), .value = parse_value(json)}};
}

void commit(Store& store, Group group) {
  static GroupNumber last{};
  if (group.number == GroupNumber{}) group.number = last = next(last);
  std::set<std::string> spaces{"main"};
  for (const Group::SpaceEntry& entry : group.entries) spaces.insert(entry.space);
  for (const EventRow& event : group.added_events) spaces.insert(event.stream.space());
  store.begin(std::vector(spaces.begin(), spaces.end()));
  store.commit(group);
}

void append(Store& store, std::uint64_t head, std::vector<LoggedOperation> operations) {
  Group group;
  group.entries.push_back({"main", {Sequence{head + 1}, std::move(operations)}});
  commit(store, std::move(group));
}

std::string loaded(Store& store, const DocumentName& name) {
  for (const auto& [found, contents] : store.load(name.space(), name.user()).documents) {
    if (found == name) return to_text(contents.value);
  }
  return "";
}

LogPoint head_of(Store& store) { return store.load("main", "nobody").head; }

bool can_follow(Store& store, std::uint64_t sequence) {
  const std::vector<LogPoint> points = store.trail("main", Sequence{sequence}, Sequence{sequence});
  return !points.empty() && store.since("main", points.front()).has_value();
}

std::string receipt_of(Store& store, EventId event) {
  store.begin(main_space);
  const std::optional<Receipt> receipt = store.receipts("main", {&event, 1}).at(0);
  store.rollback();
  return receipt ? to_text(receipt->result) : "none";
}

EventRow event_at(const DocumentName& stream, std::int64_t place, EventStanding standing) {
  return {.id = {0, static_cast<std::uint64_t>(place)},
          .stream = stream,
          .payload = Value::integer(place),
          .place = Place{place},
          .standing = std::move(standing)};
}

std::vector<EventRow> events_of(Store& store, const DocumentName& stream) {
  return store.events({.stream = stream, .limit = SIZE_MAX});
}

bool has_news(Store& store) {
  const int interrupt = ::eventfd(1, 0);
  const bool news = store.wait(interrupt, longest_store_wait);
  ::close(interrupt);
  return news;
}

void await_news(Store& store) {
  await([&] { return store.wait(-1, longest_store_wait); });
}

}  // namespace stores
