#include <weft/store.hpp>

#include "actors/persistence/stores/entry_text.hpp"
#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/space_log.hpp"
#include "actors/persistence/stores/tables.hpp"
#include "actors/persistence/stores/value_text.hpp"
#include "runtime/store/export.hpp"
#include "runtime/store/import.hpp"

#include <limits>
#include <ostream>

namespace weft {
namespace {

using detail::Database;

/// Nobody here tries again, so a store that is busy or out of reach is an error like any other.
void attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (const detail::StoreUnavailable& unavailable) {
    throw Error(ErrorCode::store, unavailable.what());
  }
}

void with_store(const std::string& url, const std::function<void(Database&)>& work) {
  attempt([&] {
    const std::unique_ptr<Database> database = detail::open_database(url, detail::IfMissing::fail);
    database->guarded([&] { work(*database); });
  });
}

void with_snapshot(const std::string& url, const std::function<void(Database&)>& work) {
  with_store(url, [&](Database& database) {
    database.begin(Database::Access::read);
    work(database);
    database.commit();
  });
}

/// An export does not read the entries that are kept for followers.
void check_logs(Database& database) {
  database.query("SELECT space, commits FROM weft_log", {},
                 [](const detail::Row& row) { detail::parse_entry(std::string(row.text(0)), row.text(1)); });
}

}  // namespace

void require_store(const std::string& url) {
  with_store(url, [](Database& /*database*/) {});
}

std::vector<StoredDocument> list_store(const std::string& url) {
  std::vector<StoredDocument> documents;
  with_snapshot(url, [&](Database& database) {
    for (const std::string& space : detail::list_spaces(database)) {
      for (const auto& [name, contents] : detail::sorted_space(database, space).documents) {
        if (contents.value.absent()) continue;
        documents.push_back({detail::AddressParts::join(name.for_user({})), name.user(),
                             detail::to_text(contents.value).size()});
      }
    }
  });
  return documents;
}

void export_store(const std::string& url, std::ostream& out) {
  const auto check = [&out] {
    if (!out) throw Error(ErrorCode::store, "the export cannot be written");
  };
  with_snapshot(url, [&](Database& database) {
    detail::write_export(database, [&](const std::string& line) {
      out << line;
      check();
    });
  });
  out.flush();
  check();
}

void import_store(const std::string& url, std::istream& in) {
  attempt([&] { detail::read_export(url, in); });
}

StoreSummary check_store(const std::string& url) {
  StoreSummary summary;
  with_snapshot(url, [&](Database& database) {
    database.check_integrity();
    check_logs(database);
    summary = detail::write_export(database, [](const std::string& /*line*/) {});
    summary.bytes = static_cast<std::uint64_t>(database.bytes());
  });
  return summary;
}

void compact_store(const std::string& url) {
  with_store(url, [](Database& database) {
    for (const std::string& space : detail::list_spaces(database)) {
      detail::SpaceStates locked;
      database.begin(Database::Access::write);
      detail::lock_spaces(database, {&space, 1}, locked);
      database.flush();
      detail::compact_space(database, space, locked[space]);
      database.commit();
    }
    database.begin(Database::Access::write);
    detail::delete_expired(database, detail::read_header(database).now,
                           std::numeric_limits<std::int64_t>::max());
    database.commit();
    database.vacuum();
  });
}

}  // namespace weft
