#include "actors/persistence/stores/open_store.hpp"

#include "actors/persistence/stores/memory/memory_store.hpp"
#include "actors/persistence/stores/postgres/postgres_database.hpp"
#include "actors/persistence/stores/sql/sql_store.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sqlite/sqlite_database.hpp"

#include <weft/error.hpp>

namespace weft::detail {
namespace {

/// It never quotes the URL, which may hold a password.
[[noreturn]] void refuse(const std::string& why) {
  throw Error(
      ErrorCode::store, why,
      {.hint = "a store is \"memory\", the path of a SQLite file, or a postgresql:// URL; start a path "
               "with ./ if its first part holds a ':'"});
}

/// So that a mistyped URL is not taken for the name of a new file.
void check_path(std::string_view path) {
  constexpr auto none = std::string_view::npos;
  if (path.empty()) refuse("the name of the store is empty");
  const std::size_t stop = path.find_first_of(":/");
  if ((stop != none && path[stop] == ':') || path.find("://") != none || path.find("password=") != none) {
    refuse("unknown kind of store");
  }
}

std::unique_ptr<Database> connect(const std::string& url, IfMissing if_missing,
                                  [[maybe_unused]] Intent intent) {
  if (url.find('\0') != std::string::npos) refuse("the name of the store holds a zero byte");
  if (is_memory_url(url))
    throw Error(ErrorCode::store, "a memory store can be reached only through a runtime");
  if (url.starts_with("postgresql://") || url.starts_with("postgres://")) {
#ifdef WEFT_POSTGRES
    return open_postgres(url, intent);
#else
    throw Error(ErrorCode::store, "this build of weft has no PostgreSQL support",
                {.hint = "install libpq and configure with -DWEFT_POSTGRES=ON"});
#endif
  }
  check_path(url);
  return open_sqlite(url, if_missing);
}

}  // namespace

std::unique_ptr<Database> open_database(const std::string& url, IfMissing if_missing, Intent intent) {
  std::unique_ptr<Database> database = connect(url, if_missing, intent);
  database->guarded([&] { open_tables(*database, if_missing); });
  return database;
}

std::unique_ptr<Store> open_store(const StoreSettings& settings) {
  if (is_memory_url(settings.url)) return open_memory_store(settings);
  try {
    return open_sql_store(open_database(settings.url, IfMissing::create, Intent::write), settings);
  } catch (const StoreUnavailable& unavailable) {
    throw Error(ErrorCode::store, unavailable.what());
  }
}

}  // namespace weft::detail
