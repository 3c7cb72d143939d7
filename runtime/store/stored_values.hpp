#pragma once

#include "actors/persistence/stores/sql/database.hpp"
#include "actors/persistence/stores/sql/space_log.hpp"

#include <weft/address.hpp>

#include <map>
#include <string>
#include <utility>

namespace weft::detail {

/// Reads values as one user sees them, with no session, and so without writing to the store. It keeps the
/// spaces that it has loaded, so a second read costs only what has been written since the first.
class StoredValues {
 public:
  StoredValues(Database& database, std::string user) : database_(database), user_(std::move(user)) {}

  /// The value at that address at one moment, through the links on the way there (V6).
  Value read(const Address& address);

 private:
  struct Space {
    Sequence sequence{};
    Documents documents;
  };

  /// Brings the loaded spaces up to date, and forgets those whose logs no longer reach back far enough.
  void catch_up();
  const Value& document(const DocumentName& name);

  Database& database_;
  std::string user_;
  std::map<std::string, Space> spaces_;
};

}  // namespace weft::detail
