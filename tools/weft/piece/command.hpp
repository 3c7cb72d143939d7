#pragma once

#include <optional>
#include <string>

namespace weft::cli {

/// One call of `weft piece`, `weft run` or `weft serve`, as it was typed.
struct PieceCommand {
  std::string store;
  /// Whose instances of `@user` documents it sees.
  std::string user = "default";
  /// The piece, or a place in its result.
  std::string address{};
  /// For `new`: the pattern's file, and whether the piece may exist already.
  std::string file{};
  bool replace = false;
  /// For `new`: replace the pattern even if that strands state or links.
  bool force = false;
  /// For `new`, the argument; for `send`, the payload.
  std::optional<std::string> json{};
  /// For `send`.
  std::optional<std::string> id{};
  /// For `link`: the place in an argument.
  std::string target{};
};

// Each returns the exit code: 1 if the store, a body or the event fails or a thing is absent, and 2 if the
// call or its input is bad.

int new_piece(const PieceCommand& command);
int list_pieces(const PieceCommand& command);
int get_from_piece(const PieceCommand& command);
int send_to_piece(const PieceCommand& command);
int link_pieces(const PieceCommand& command);
int remove_piece(const PieceCommand& command);
/// Returns once the process is interrupted.
int run_pieces(const PieceCommand& command);

/// Erases the documents of the store's pieces that nothing can reach any more. Throws `Error` if the store
/// fails.
void collect_documents(const std::string& store, const std::string& user);

}  // namespace weft::cli
