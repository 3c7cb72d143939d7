#pragma once

// Looks after a SQLite or PostgreSQL store as a whole. To read or write a value, use a `Runtime`.
//
// `url` is as in `Options::store`. Each call connects, waits until it is done, and may be made from any
// thread while runtimes use the store. A failure is thrown as an `Error`. Only `import_store` creates a
// store.

#include <weft/address.hpp>
#include <weft/error.hpp>

#include <cstdint>
#include <iosfwd>
#include <string>
#include <vector>

namespace weft {

struct StoredDocument {
  Address address;
  std::string user;     ///< Whose instance of an `@user` document it is; otherwise empty.
  std::uint64_t bytes;  ///< Of its value, as JSON.
};

struct StoreSummary {
  std::uint64_t documents = 0;
  std::uint64_t observations = 0;
  std::uint64_t receipts = 0;
  std::uint64_t undelivered_events = 0;
  /// The room that the store takes on disk, without the database's write-ahead log.
  std::uint64_t bytes = 0;
};

/// Throws unless a store that this release can read is there. A `Runtime` would create one.
void require_store(const std::string& url);

/// Every document that has a value, in order of space, id and user.
[[nodiscard]] std::vector<StoredDocument> list_store(const std::string& url);

/// Writes all that the store holds at one moment, as lines of JSON.
void export_store(const std::string& url, std::ostream& out);
/// Fills a new or empty store from an export, wholly or not at all. A bad line is a `bad_value`.
void import_store(const std::string& url, std::istream& in);

/// Reads everything, and throws if any of it is damaged.
StoreSummary check_store(const std::string& url);
/// Folds every log into its documents, deletes expired receipts, and gives the room back to the file system.
/// Writers wait meanwhile. A store stops growing without this.
void compact_store(const std::string& url);

}  // namespace weft
