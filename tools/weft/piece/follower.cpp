#include "piece/follower.hpp"

namespace weft::cli {

Follower::Follower(Visit& visit, Listener listener)
    : visit_(visit),
      listener_(std::move(listener)),
      effect_(visit.runtime.effect("pieces", [this](Tx& tx) { follow(tx); }, {.auto_debounce = false})) {}

void Follower::work() {
  constexpr Duration slice = std::chrono::milliseconds(100);
  if (std::chrono::steady_clock::now() - last_search_ >= search_period) search();
  visit_.runtime.poll(slice);
}

void Follower::catch_up() {
  search();
  visit_.ask([this](Tx& tx) {
    static_cast<void>(visit_.stored_pieces(tx));
    have_store_confirm(tx);
  });
  visit_.runtime.idle().wait();
}

void Follower::follow(Tx& tx) {
  std::map<std::string, std::string> unlisted = visit_.resumed();
  std::vector<StoredPiece> resumed;
  for (StoredPiece& piece : visit_.stored_pieces(tx)) {
    if (const auto known = unlisted.extract(piece.address.str()); known && known.mapped() == piece.version)
      continue;
    visit_.resume(piece);
    resumed.push_back(std::move(piece));
  }
  std::vector<Address> stopped;
  for (const auto& [piece, version] : unlisted) visit_.stop(stopped.emplace_back(piece));
  if (listener_) listener_(resumed, stopped);
}

/// A store that is out of reach is reported once, and is asked again in the next period.
void Follower::search() {
  try {
    visit_.find_spaces();
    search_failed_ = false;
  } catch (const Error& error) {
    if (!std::exchange(search_failed_, true)) complain("cannot look for new spaces: " + error.message());
  }
  last_search_ = std::chrono::steady_clock::now();
}

}  // namespace weft::cli
