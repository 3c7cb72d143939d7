#include "tests/stores/site.hpp"

#include "actors/persistence/stores/postgres_database.hpp"
#include "actors/persistence/stores/sqlite_database.hpp"
#include "actors/persistence/stores/value_text.hpp"

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <set>
#include <sstream>

namespace stores {
namespace {

std::string from_server(const char* variable) {
  const char* value = std::getenv(variable);
  if (value == nullptr) throw std::runtime_error("run this test with tools/with-postgres");
  return value;
}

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
  if (kind == Kind::postgres) return open_postgres(url);
#endif
  return open_sqlite(url, IfMissing::create);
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

std::string receipt_of(Store& store, EventId event) {
  store.begin(main_space);
  const std::optional<Value> result = store.receipts("main", {&event, 1}).at(0);
  store.rollback();
  return result ? to_text(*result) : "none";
}

}  // namespace stores
