#pragma once

#include "actors/persistence/stores/open_store.hpp"

#include <weft/stored_event.hpp>

#include <doctest/doctest.h>

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace stores {

using namespace weft;
using namespace weft::detail;

enum class Kind : std::uint8_t { memory, sqlite, postgres };

/// Each of these runs the rest of the test once for each kind of store, as a subcase.
Kind each_durable_kind();
Kind each_kind();

/// A place for one store, which starts with nothing in it.
class Site {
 public:
  explicit Site(Kind kind);
  Site(const Site&) = delete;
  Site& operator=(const Site&) = delete;
  ~Site();

  [[nodiscard]] std::unique_ptr<Store> open(
      std::chrono::seconds receipt_lifetime = std::chrono::hours(1)) const {
    return open_store({url, receipt_lifetime, Numbering::counted});
  }
  /// A connection that has checked nothing and created no table.
  [[nodiscard]] std::unique_ptr<Database> connect() const;
  /// Runs a statement behind the store's back, and returns the first column of its last row.
  std::int64_t sql(const std::string& statement) const { return connect()->integer(statement); }
  /// Puts the fixture of that format here.
  void restore_format(int format) const;
  /// Has the store refuse writes from the connections that are made from now on.
  void make_read_only();
  /// Returns once that many connections wait for a lock of the PostgreSQL server.
  void await_lock_waiters(std::int64_t count) const;

  Kind kind;
  std::filesystem::path folder;
  std::string url;
};

/// Passes an order such as `--stop` to tools/with-postgres.
void control_server(const std::string& order);
/// A variable that tools/with-postgres sets.
std::string from_server(const char* variable);
/// Returns once the condition holds. Its deadline is there only to turn a hang into a failure.
void await(const std::function<bool()>& condition);

std::string read_file(const std::filesystem::path& path);
void overwrite(const std::string& path, std::streamoff offset, const std::string& bytes);
void import_text(const Site& site, const std::string& text);
std::string exported(const Site& site);
std::vector<StoredEvent> listed_events(const Site& site, const std::optional<Address>& stream = {},
                                       const std::string& user = "default");
/// The text of the `Error` that `work` throws, which must have this code.
std::string error_of(const std::function<void()>& work, ErrorCode code = ErrorCode::store);
inline doctest::Contains says(const char* text) { return doctest::Contains(text); }

// Groups, for tests that stand in for a session.

DocumentName doc(std::string_view id, std::string_view user = {});
LoggedOperation set(const DocumentName& name, std::string_view pointer, std::string_view json);
/// Begins, gives the group its number, and commits it.
void commit(Store& store, Group group);
/// Commits the operations as the next entry of the space `main`, which is at `head`.
void append(Store& store, std::uint64_t head, std::vector<LoggedOperation> operations);
/// The document as JSON text, as its user loads it; empty if it is absent.
std::string loaded(Store& store, const DocumentName& name);
/// The latest point of the space `main`.
LogPoint head_of(Store& store);
/// Whether a follower at that entry of the space `main` can go on by its log.
bool can_follow(Store& store, std::uint64_t sequence);
/// The result in a receipt of the space `main` as JSON text, or "none".
std::string receipt_of(Store& store, EventId event);
/// An event whose id and payload are its place.
EventRow event_at(const DocumentName& stream, std::int64_t place, EventStanding standing = {});
std::vector<EventRow> events_of(Store& store, const DocumentName& stream);
/// What `wait` says when it may not sleep.
bool has_news(Store& store);
/// Sleeps until `wait` says yes.
void await_news(Store& store);

inline const std::vector<std::string> main_space{"main"};

}  // namespace stores
