#pragma once

#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::cli {

/// All that a store holds at one moment, for every user, with no link followed.
struct StoreSnapshot {
  explicit StoreSnapshot(const std::string& url);

  struct Entry {
    Address address;
    /// Whose it is, if the address is `@user`.
    std::string user;
    std::optional<Json> value;

    [[nodiscard]] bool is_seen_by(const std::string& viewer) const { return user.empty() || user == viewer; }
  };

  std::vector<Entry> documents;
  /// The outputs that have a record of their last run. The values are left out.
  std::vector<Entry> observed;
  /// The stream and the payload of each stored event.
  std::vector<Entry> events;
  /// What handlers returned, as their receipts keep it.
  std::vector<Json> results;
};

}  // namespace weft::cli
