#include <weft/store.hpp>

#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"
#include "actors/persistence/stores/sql/spaces/space_reader.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/store/attempt.hpp"
#include "runtime/store/compaction.hpp"
#include "runtime/store/export.hpp"
#include "runtime/store/import.hpp"
#include "runtime/store/stored_values.hpp"

#include <algorithm>
#include <chrono>
#include <ostream>
#include <thread>
#include <tuple>

namespace weft {
namespace {

using detail::attempt;
using detail::Database;
using detail::Intent;

/// How long a watcher waits before it tries again to reach its store.
constexpr std::chrono::milliseconds watch_retry_delay{250};

void with_connection(const std::string& url, const std::function<void(Database&)>& work,
                     Intent intent = Intent::read) {
  attempt([&] { work(*detail::open_database(url, detail::IfMissing::fail, intent)); });
}

void with_store(const std::string& url, const std::function<void(Database&)>& work,
                Intent intent = Intent::read) {
  with_connection(url, [&](Database& database) { database.guarded([&] { work(database); }); }, intent);
}

void with_snapshot(const std::string& url, const std::function<void(Database&)>& work) {
  with_store(url, [&](Database& database) {
    database.begin(Database::Access::read);
    work(database);
    database.commit();
  });
}

/// An export does not read the entries that are kept for followers.
void check_logs(Database& database, detail::Progress& progress) {
  progress.begin("checking the logs of spaces");
  const std::int64_t format = detail::read_header(database).format;
  for (const std::string& space : detail::list_spaces(database)) {
    detail::check_log(database, format, space);
    progress.step();
  }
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
      while (!missed_news)
        missed_news = database.guarded([&] { return database.wait(-1, detail::longest_store_wait); });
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
    const std::int64_t format = detail::read_header(database).format;
    const auto add = [&](const detail::DocumentName& name, const detail::Contents& contents) {
      if (contents.value.absent()) return;
      documents.push_back({detail::AddressParts::join(name.for_user({})), name.user(),
                           detail::to_text(contents.value).size()});
    };
    for (const std::string& space : detail::list_spaces(database))
      detail::visit_space(database, format, space, std::nullopt, add);
  });
  std::ranges::sort(documents, {}, [](const StoredDocument& document) {
    const detail::Name& name = detail::AddressParts::name(document.address);
    return std::tie(name.qualifier->space, name.id, document.user);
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
      detail::call_host(visit, detail::describe(row, header.now));
    });
  });
}

void visit_export(const std::string& url, const std::function<void(std::string_view line)>& visit,
                  const ProgressHook& progress) {
  detail::Progress steps(progress);
  with_snapshot(url, [&](Database& database) {
    detail::write_export(database, [&](const std::string& line) { detail::call_host(visit, line); }, steps);
  });
}

void export_store(const std::string& url, std::ostream& out, const ProgressHook& progress) {
  const auto check = [&out] {
    if (!out) throw Error(ErrorCode::store, "the export cannot be written");
  };
  const auto write = [&](std::string_view line) {
    out << line;
    check();
  };
  visit_export(url, write, progress);
  out.flush();
  check();
}

void import_store(const std::string& url, std::istream& in, const ProgressHook& progress) {
  detail::Progress steps(progress);
  attempt([&] { detail::read_export(url, in, steps); });
}

StoreSummary check_store(const std::string& url, const ProgressHook& progress) {
  detail::Progress steps(progress);
  StoreSummary summary;
  with_snapshot(url, [&](Database& database) {
    steps.begin("checking the database");
    database.check_integrity();
    check_logs(database, steps);
    summary = detail::write_export(database, [](const std::string& /*line*/) {}, steps);
    summary.bytes = static_cast<std::uint64_t>(database.bytes());
  });
  return summary;
}

void compact_store(const std::string& url, const ProgressHook& progress) {
  detail::Progress steps(progress);
  with_store(url, [&](Database& database) { detail::compact(database, steps); }, Intent::write);
}

}  // namespace weft
