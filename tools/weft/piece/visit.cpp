#include "piece/visit.hpp"

#include "scenario/wording.hpp"

#include <weft/store.hpp>

#include <iostream>

namespace weft::cli {

Visit::Visit(const PieceCommand& command)
    : runtime({.store = command.store,
               .driver = Driver::manual,
               .user = command.user,
               .on_error = [this](const Error& error) { errors.push_back(error); }}) {
  for (const StoredDocument& document : list_store(command.store)) {
    if (document.address.id() == "weft.pieces") spaces.insert(document.address.space());
  }
}

std::vector<StoredPiece> Visit::stored_pieces(Tx& tx) const {
  std::vector<StoredPiece> all;
  for (const std::string& space : spaces) {
    for (const Address::Scope scope : {Address::Scope::shared, Address::Scope::user}) {
      for (StoredPiece& piece : Pieces::list(tx, space, scope)) all.push_back(std::move(piece));
    }
  }
  return all;
}

std::vector<StoredPiece> Visit::stored_pieces() {
  return runtime.edit([this](Tx& tx) { return stored_pieces(tx); }).get();
}

void Visit::resume_all() {
  std::vector<std::pair<Address, Future<>>> resumed;
  for (const StoredPiece& piece : stored_pieces())
    resumed.emplace_back(piece.address, pieces.resume(piece.address));
  for (const auto& [piece, done] : resumed) {
    try {
      done.get();
    } catch (const Error& error) {
      // Its implementations may be another program's, which keeps its results up to date.
      complain(piece.str() + " cannot run here, so it gives what is stored: " + error.message());
      std::erase(errors, error);
    }
  }
}

bool Visit::print_errors() {
  for (const Error& error : errors) complain(error.what());
  return !std::exchange(errors, {}).empty();
}

int Visit::finish() {
  runtime.synced().get();
  return print_errors() ? 1 : 0;
}

int guarded(const std::function<int()>& work) {
  try {
    return work();
  } catch (const Error& error) {
    const std::string& node = error.node();
    const bool ours = node.empty() || node == "edit" || node == "start" || node == "link";
    complain(ours ? Error(error.code(), error.message(), {.hint = error.hint()}).what() : error.what());
    const ErrorCode code = error.code();
    return ours && (code == ErrorCode::bad_argument || code == ErrorCode::bad_address ||
                    code == ErrorCode::bad_value)
               ? 2
               : 1;
  }
}

void complain(const std::string& text) { std::cerr << "weft: " << printable(text) << '\n'; }

}  // namespace weft::cli
