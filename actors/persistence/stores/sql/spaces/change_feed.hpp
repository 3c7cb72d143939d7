#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// Finds the spaces that have changed, by the index on `weft_spaces.changed`, at a cost that follows their
/// number. The calls are those of `Store`.
class ChangeFeed {
 public:
  virtual ~ChangeFeed() = default;

  /// Has `changes` go on from now.
  virtual void restart() = 0;
  virtual std::vector<SpaceHead> changes() = 0;
  /// Whether it must be restarted, since it may have missed something.
  [[nodiscard]] virtual bool interrupted() const = 0;
};

/// The feed is interrupted until its first `restart`.
std::unique_ptr<ChangeFeed> make_change_feed(Database& database);

/// As `Store::heads`.
std::vector<SpaceHead> read_heads(Database& database, std::span<const std::string> spaces);

}  // namespace weft::detail
