#pragma once

#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::cli {

/// What a store holds about pieces at one moment, for every user, with no link followed. The other records go
/// by one at a time, and are not kept.
struct StoreSnapshot {
  /// The records that belong to any piece's own documents or streams, or that may name one.
  static StoreSnapshot of_all_pieces(const std::string& url);
  /// Those that may belong to this piece, or name it or anything of its own.
  static StoreSnapshot of_piece(const std::string& url, const Address& piece);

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

 private:
  /// `wanted` judges a line of the store's export.
  StoreSnapshot(const std::string& url, const std::function<bool(std::string_view)>& wanted);
};

}  // namespace weft::cli
