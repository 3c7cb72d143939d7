#pragma once

#include "piece/command.hpp"

#include <weft/pattern.hpp>

#include <functional>
#include <set>
#include <string>
#include <vector>

namespace weft::cli {

/// A runtime on the command's store, for the length of one call. It runs on the calling thread.
struct Visit {
  /// Creates the store if there is none.
  explicit Visit(const PieceCommand& command);

  /// The pieces in the spaces that had some when the visit began, and in `main`. It is a tracked read.
  [[nodiscard]] std::vector<StoredPiece> stored_pieces(Tx& tx) const;
  [[nodiscard]] std::vector<StoredPiece> stored_pieces();
  /// All of them, since a link may lead to any. That computes nothing.
  void resume_all();
  /// Prints the errors that have come since the last call. Returns whether there were any.
  bool print_errors();
  /// Waits for the store to answer every commit. Returns the exit code.
  int finish();

  std::vector<Error> errors;
  Runtime runtime;
  Pieces pieces{runtime};
  std::set<std::string> spaces{"main"};
};

/// Calls `work`, and turns an `Error` from it into a message and an exit code.
int guarded(const std::function<int()>& work);
/// Writes a line to the standard error.
void complain(const std::string& text);

}  // namespace weft::cli
