#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <chrono>
#include <memory>
#include <string>

namespace weft::detail {

/// Longer lifetimes are cut to this, so that no time overflows.
inline constexpr std::chrono::seconds longest_receipt_lifetime = std::chrono::years(200);

/// How a SQL store numbers its sessions.
enum class Numbering : std::uint8_t {
  /// By its clock, so that even a store which has lost its latest commits gives no number out twice.
  by_clock,
  /// 1, 2, 3, so that a simulation gives the same ids on every run.
  counted,
};

struct StoreSettings {
  /// As in `Options::store`.
  std::string url;
  std::chrono::seconds receipt_lifetime{};
  Numbering numbering = Numbering::by_clock;
};

/// Connects to the store, creating it if it is not there. Throws an `Error` (`store`) that names the cause.
std::unique_ptr<Store> open_store(const StoreSettings& settings);

/// Connects to a SQLite or PostgreSQL store without starting a session. It may throw `StoreUnavailable` too.
std::unique_ptr<Database> open_database(const std::string& url, IfMissing if_missing, Intent intent);

}  // namespace weft::detail
