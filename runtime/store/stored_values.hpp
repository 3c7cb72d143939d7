#pragma once

#include "actors/persistence/stores/sql/database.hpp"

#include <weft/address.hpp>

#include <cstdint>
#include <map>
#include <string>
#include <utility>

namespace weft::detail {

/// Reads values as one user sees them, with no session, and so without writing to the store. It reads only
/// the documents on the way to the value, and keeps them, so a second read costs only what has been written
/// to their spaces since the first.
class StoredValues {
 public:
  StoredValues(Database& database, std::string user) : database_(database), user_(std::move(user)) {}

  /// The value at that address at one moment, through the links on the way there (V6).
  Value read(const Address& address);

 private:
  struct Document {
    Contents contents;
    /// Whether the current read has needed it.
    bool used = true;
  };
  struct Space {
    LogPoint head;
    std::map<DocumentName, Document, StoredOrder> documents;
  };

  /// Brings a space's documents up to date. Returns false if its log does not lead on from where they were.
  bool catch_up(const std::string& name, Space& space);
  const Value& document(const DocumentName& name);

  Database& database_;
  std::string user_;
  std::int64_t format_ = 0;
  std::map<std::string, Space> spaces_;
};

}  // namespace weft::detail
