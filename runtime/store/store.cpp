#include <weft/store.hpp>

#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/sql/entry_text.hpp"
#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/migration.hpp"
#include "actors/persistence/stores/sql/space_log.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/store/attempt.hpp"
#include "runtime/store/export.hpp"
#include "runtime/store/import.hpp"
#include "runtime/store/stored_values.hpp"

#include <chrono>
#include <exception>
#include <limits>
#include <ostream>
#include <thread>

namespace weft {
namespace {

using detail::attempt;
using detail::CallbackFailure;
using detail::Database;

/// How long a watcher waits before it tries again to reach its store.
constexpr std::chrono::milliseconds watch_retry_delay{250};

void with_connection(const std::string& url, const std::function<void(Database&)>& work) {
  attempt([&] { work(*detail::open_database(url, detail::IfMissing::fail)); });
}

void with_store(const std::string& url, const std::function<void(Database&)>& work) {
  with_connection(url, [&](Database& database) { database.guarded([&] { work(database); }); });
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

/// The store's name for the document of an address, as that user means it.
detail::DocumentName stored_name(const Address& address, const std::string& user) {
  if (user.empty()) throw Error(ErrorCode::bad_argument, "the user is empty");
  const detail::DocumentName name = detail::AddressParts::document(address);
  if (name.local()) throw Error(ErrorCode::bad_address, "an @local document or stream is never stored");
  // This checks the user's name even for a shared document, since a link may lead to an `@user` one.
  const detail::DocumentName owned = detail::DocumentName::stored(name.space(), name.id(), user);
  return name.scope() == Address::Scope::user ? owned : name;
}

/// Waits until the value at the address is other than `shown`, and returns it.
detail::Value next_value(Database& database, detail::StoredValues& values, const Address& address,
                         const detail::Value& shown) {
  bool missed_news = false;
  while (true) {
    try {
      if (!missed_news) database.guarded([&] { database.wait(-1); });
      detail::Value value = values.read(address);
      if (value != shown) return value;
      missed_news = false;
    } catch (const detail::StoreUnavailable&) {
      missed_news = true;
      std::this_thread::sleep_for(watch_retry_delay);
    }
  }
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

std::optional<Json> read_store(const std::string& url, const Address& address, const std::string& user) {
  std::optional<Json> found;
  const auto keep = [&found](const std::optional<Json>& value) {
    found = value;
    return false;
  };
  watch_store(url, address, keep, user);
  return found;
}

void watch_store(const std::string& url, const Address& address,
                 const std::function<bool(const std::optional<Json>&)>& show, const std::string& user) {
  // A bad call is refused before the store is opened.
  stored_name(address, user);
  with_connection(url, [&](Database& database) {
    detail::StoredValues values(database, user);
    detail::Value value = values.read(address);
    while (show(detail::to_optional_json(value))) value = next_value(database, values, address, value);
  });
}

void list_events(const std::string& url, const std::function<void(const StoredEvent&)>& visit,
                 const std::optional<Address>& stream, const std::string& user) {
  std::optional<detail::DocumentName> name;
  if (stream) {
    name = stored_name(*stream, user);
    if (*stream != stream->document())
      throw Error(ErrorCode::bad_address, "the name of a stream has no path");
  }
  with_snapshot(url, [&](Database& database) {
    const detail::StoreHeader header = detail::read_header(database);
    detail::visit_events_by_stream(database, header.format, name, [&](detail::EventRow row) {
      if (row.sent == detail::sent_unknown) row.sent = header.now;
      const StoredEvent event = detail::describe(row, header.now);
      try {
        visit(event);
      } catch (...) {
        throw CallbackFailure{std::current_exception()};
      }
    });
  });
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
    detail::migrate(database);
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
