#pragma once

#include "actors/persistence/stores/open_store.hpp"

#include <doctest/doctest.h>

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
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
    return open_store({url, receipt_lifetime});
  }
  /// A connection that has checked nothing and created no table.
  [[nodiscard]] std::unique_ptr<Database> connect() const;
  /// Runs a statement behind the store's back, and returns the first column of its last row.
  std::int64_t sql(const std::string& statement) const { return connect()->integer(statement); }

  Kind kind;
  std::filesystem::path folder;
  std::string url;
};

/// Passes `--stop` or `--start` to tools/with-postgres.
void control_server(const std::string& order);

std::string read_file(const std::filesystem::path& path);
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
/// The result in a receipt of the space `main` as JSON text, or "none".
std::string receipt_of(Store& store, EventId event);

inline const std::vector<std::string> main_space{"main"};

}  // namespace stores
