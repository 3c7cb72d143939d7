#include "piece/visit.hpp"

#include "scenario/wording.hpp"

#include <weft/terminal_text.hpp>

#include <algorithm>
#include <iostream>

namespace weft::cli {
namespace {

/// A document that changes whenever a space is found.
constexpr const char* space_count = "weft.spaces@local";

/// The default hooks would pass a body's control characters to the terminal.
Options options_for(const PieceCommand& command, std::vector<Error>& errors) {
  return {
      .store = command.store,
      .driver = Driver::manual,
      .user = command.user,
      .on_error = [&errors](const Error& error) { errors.push_back(error); },
      .on_non_settling =
          [](const std::vector<std::string>& nodes) {
            complain("backing off nodes that do not settle: " + join(nodes, " "));
          },
      .on_console = [](const std::string& node, const std::string& text) { complain(node + ": " + text); }};
}

}  // namespace

Visit::Visit(const PieceCommand& command, PiecesOptions options)
    : store(command.store),
      user(command.user),
      runtime(options_for(command, errors)),
      pieces(runtime, {}, options) {
  if (!is_memory_store(store)) finder_.emplace(store, catalogue_id);
  find_spaces();
}

void Visit::find_spaces() {
  if (!finder_) return;
  for (std::string& space : finder_->new_spaces()) {
    if (spaces_.insert(std::move(space)).second) runtime.set(space_count, spaces_.size());
  }
}

std::vector<StoredPiece> Visit::stored_pieces(Tx& tx) const {
  static_cast<void>(tx.find(space_count));
  std::vector<StoredPiece> all;
  for (const std::string& space : spaces_) {
    for (const Address::Scope scope : {Address::Scope::shared, Address::Scope::user}) {
      for (StoredPiece& piece : Pieces::list(tx, space, scope)) all.push_back(std::move(piece));
    }
  }
  return all;
}

std::vector<StoredPiece> Visit::stored_pieces() {
  return ask([this](Tx& tx) { return stored_pieces(tx); });
}

bool Visit::is_stored(const Address& piece) {
  const std::vector<StoredPiece> stored = stored_pieces();
  return std::ranges::find(stored, piece, &StoredPiece::address) != stored.end();
}

void Visit::refuse_absent(const Address& address) {
  const Address piece = address.document();
  std::string message = "there is nothing at " + address.str();
  const auto keys = ask([&](Tx& tx) { return tx.keys(piece); });
  if (!keys && !is_stored(piece)) {
    message = "there is no piece at " + piece.str();
  } else if (const std::vector<std::string> path = address.path();
             keys && !path.empty() && std::ranges::find(*keys, path.front()) == keys->end()) {
    message += suggestion(path.front(), *keys);
  }
  throw Error(ErrorCode::absent, message, {.address = address.str()});
}

Future<> Visit::resume(const StoredPiece& piece) {
  stop(piece.address);
  resumed_[piece.address.str()] = piece.version;
  return pieces.resume(piece.address);
}

void Visit::stop(const Address& piece) {
  pieces.stop(piece);
  if (const auto stopped = resumed_.extract(piece.str())) patterns_.erase(stopped.mapped());
}

std::vector<Address> Visit::resume_all(const std::string& consequence) {
  std::vector<std::pair<Address, Future<>>> attempts;
  for (const StoredPiece& piece : stored_pieces()) attempts.emplace_back(piece.address, resume(piece));
  std::vector<Address> running;
  for (const auto& [piece, done] : attempts) {
    try {
      done.get();
      running.push_back(piece);
    } catch (const Error& error) {
      // Its implementations may be another program's, which keeps its results up to date.
      complain(piece.str() + " cannot run here, so it " + consequence + ": " + error.message());
      std::erase(errors, error);
    }
  }
  return running;
}

std::shared_ptr<const Json> Visit::pattern_of(const Address& document) {
  const auto piece = resumed_.find(document.str());
  if (piece == resumed_.end()) return nullptr;
  const std::string version = piece->second;
  if (const auto known = patterns_.find(version); known != patterns_.end()) return known->second;
  auto pattern =
      std::make_shared<const Json>(ask([&](Tx& tx) { return Pieces::pattern(tx, document).json(); }));
  return patterns_[version] = std::move(pattern);
}

bool Visit::print_errors() {
  for (const Error& error : errors) complain(error.what());
  return !std::exchange(errors, {}).empty();
}

int Visit::finish() {
  runtime.synced().get();
  return print_errors() ? 1 : 0;
}

bool is_memory_store(const std::string& url) { return url == "memory" || url.starts_with("memory:"); }

Address stored_address(const std::string& text) {
  Address address(text);
  if (address.scope() == Address::Scope::local)
    throw Error(ErrorCode::bad_address, "an @local document is never stored");
  return address;
}

void have_store_confirm(Tx& tx) {
  tx.after_commit([] {});
}

Error as_users_error(const Error& error) {
  const std::string& node = error.node();
  if (node != "edit" && node != "start" && node != "link") return error;
  return {error.code(), error.message(), {.address = error.address(), .hint = error.hint()}};
}

bool is_bad_call(const Error& error) {
  const ErrorCode code = error.code();
  return as_users_error(error).node().empty() &&
         (code == ErrorCode::bad_argument || code == ErrorCode::bad_address || code == ErrorCode::bad_value);
}

int guarded(const std::function<int()>& work) {
  try {
    return work();
  } catch (const Error& error) {
    complain(as_users_error(error).what());
    return is_bad_call(error) ? 2 : 1;
  }
}

void complain(const std::string& text) { std::cerr << "weft: " << escape_controls(printable(text)) << '\n'; }

std::string terminal_json(const Json& value) {
  return escape_controls(value.dump(-1, ' ', false, Json::error_handler_t::replace));
}

}  // namespace weft::cli
