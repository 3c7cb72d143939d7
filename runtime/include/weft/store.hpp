#pragma once

// Looks after a SQLite or PostgreSQL store as a whole. To write a value, or to retry or discard events, use a
// `Runtime`.
//
// `url` is as in `Options::store`. Each call connects, waits until it is done, and may be made from any
// thread while runtimes use the store. A failure is thrown as an `Error`. Only `import_store` creates a
// store. It and `compact_store` migrate a store of an earlier format; the other calls write nothing.

#include <weft/address.hpp>
#include <weft/error.hpp>
#include <weft/stored_event.hpp>

#include <cstdint>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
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
  /// All the stored events, of which the next two are a part.
  std::uint64_t undelivered_events = 0;
  std::uint64_t delayed_events = 0;
  std::uint64_t set_aside_events = 0;
  /// The room that the store takes on disk, without the database's write-ahead log.
  std::uint64_t bytes = 0;
};

/// How far a long call has come.
struct StoreProgress {
  /// What it is doing and counting, such as "reading documents".
  std::string_view stage;
  /// In this stage, so far.
  std::uint64_t done = 0;
};
/// It is called on the caller's thread as each stage begins, and then often. If it throws, the call ends with
/// that exception.
using ProgressHook = std::function<void(const StoreProgress&)>;

/// Throws unless a store that this release can read is there. A `Runtime` would create one.
void require_store(const std::string& url);

/// Every document that has a value, in order of space, id and user.
[[nodiscard]] std::vector<StoredDocument> list_store(const std::string& url);

/// Finds the spaces that have a document with a given id, as they come, and loads none of them. It keeps a
/// connection, and is for one thread at a time.
class SpaceFinder {
 public:
  SpaceFinder(const std::string& url, std::string id);
  ~SpaceFinder();

  /// The spaces that no earlier call has given. A space whose recent writes only mention the id may be among
  /// them. A call reads only what has been written since the last one that succeeded.
  [[nodiscard]] std::vector<std::string> new_spaces();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The stored value at an address, through the links on the way there; nothing if it is absent. `user` is
/// whose `@user` documents are meant.
[[nodiscard]] std::optional<Json> read_store(const std::string& url, const Address& address,
                                             const std::string& user = "default");
/// Passes that value to `show` now and whenever it changes, until `show` returns false or throws. Changes in
/// quick succession may show as one. Once connected, it waits for a store that is busy or out of reach.
void watch_store(const std::string& url, const Address& address,
                 const std::function<bool(const std::optional<Json>&)>& show,
                 const std::string& user = "default");

/// Passes the events that are stored at one moment to `visit`, and holds only one in memory at a time. They
/// come in order of space, user and stream, and within a stream as from `Runtime::stored_events`. With a
/// `stream`, it passes only that stream's; `user` is whose `@user` stream that is.
void list_events(const std::string& url, const std::function<void(const StoredEvent&)>& visit,
                 const std::optional<Address>& stream = std::nullopt, const std::string& user = "default");

/// Writes all that the store holds at one moment, as lines of JSON.
void export_store(const std::string& url, std::ostream& out, const ProgressHook& progress = {});
/// The same, but passes the lines to `visit` one at a time, each with its newline.
void visit_export(const std::string& url, const std::function<void(std::string_view line)>& visit,
                  const ProgressHook& progress = {});
/// Fills a new or empty store from an export, wholly or not at all. A bad line is a `bad_value`.
void import_store(const std::string& url, std::istream& in, const ProgressHook& progress = {});

/// Reads everything, and throws if any of it is damaged.
StoreSummary check_store(const std::string& url, const ProgressHook& progress = {});
/// Folds every log into its documents, deletes expired receipts, and gives the room back to the file system.
/// Writers wait during that last step. A store stops growing without this.
void compact_store(const std::string& url, const ProgressHook& progress = {});

}  // namespace weft
