#pragma once

#include "piece/command.hpp"

#include <weft/pattern.hpp>
#include <weft/store.hpp>

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace weft::cli {

/// The id of the document that lists the pieces of a space.
inline constexpr const char* catalogue_id = "weft.pieces";

/// A runtime on the command's store, for the length of one call. It runs on the calling thread.
class Visit {
 public:
  /// Creates the store if there is none.
  explicit Visit(const PieceCommand& command, PiecesOptions options = {});

  /// Runs `code` as an edit, and waits. Its failure is thrown, and is not left for `print_errors`.
  template <class Code>
  auto ask(Code code) {
    try {
      return runtime.edit(std::move(code)).get();
    } catch (const Error& error) {
      std::erase(errors, error);
      throw;
    }
  }

  /// Asks the store which spaces have gained their first piece. The readers of `stored_pieces` then run
  /// again.
  void find_spaces();
  /// The pieces in `main` and in the spaces that have been found. It is a tracked read.
  [[nodiscard]] std::vector<StoredPiece> stored_pieces(Tx& tx) const;
  [[nodiscard]] std::vector<StoredPiece> stored_pieces();
  [[nodiscard]] bool is_stored(const Address& piece);
  /// Throws `absent`, with a message that says what the piece does have.
  [[noreturn]] void refuse_absent(const Address& address);

  /// Runs a piece, in place of any earlier version of it.
  Future<> resume(const StoredPiece& piece);
  void stop(const Address& piece);
  /// Resumes every piece, since a link may lead to any. That computes nothing. Returns those that can run
  /// here, and prints the `consequence` for each of the others.
  std::vector<Address> resume_all(const std::string& consequence = "gives what is stored");
  /// The version of each piece that has been resumed and not stopped, by its address.
  [[nodiscard]] const std::map<std::string, std::string>& resumed() const { return resumed_; }
  /// The pattern of a piece that has been resumed, or null for any other document.
  [[nodiscard]] std::shared_ptr<const Json> pattern_of(const Address& document);

  /// Prints the errors that have come since the last call. Returns whether there were any.
  bool print_errors();
  /// Waits for the store to answer every commit. Returns the exit code.
  int finish();

  const std::string store;
  const std::string user;
  std::vector<Error> errors;
  Runtime runtime;
  Pieces pieces;

 private:
  /// Empty for a memory store, which no other process can add to.
  std::optional<SpaceFinder> finder_;
  std::set<std::string> spaces_{"main"};
  std::map<std::string, std::string> resumed_;
  /// By version.
  std::map<std::string, std::shared_ptr<const Json>> patterns_;
};

bool is_memory_store(const std::string& url);
/// Throws `bad_address` for what is no address, or is an `@local` one.
Address stored_address(const std::string& text);
/// Has the store check what a transaction has read, even if it writes nothing, so that a stale one runs
/// again.
void have_store_confirm(Tx& tx);

/// The error without the name of the command's own edit, which would mean nothing to its user.
Error as_users_error(const Error& error);
/// Whether the fault is in the call or its input, and not in the store, a body or an event.
bool is_bad_call(const Error& error);
/// Calls `work`, and turns an `Error` from it into a message and an exit code.
int guarded(const std::function<int()>& work);
/// Writes a line to the standard error.
void complain(const std::string& text);
/// Compact JSON, with every control character escaped.
std::string terminal_json(const Json& value);

}  // namespace weft::cli
