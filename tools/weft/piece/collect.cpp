// The part of `weft store compact` that erases what pieces can no longer reach.

#include "piece/command.hpp"
#include "piece/reachability.hpp"
#include "piece/references.hpp"
#include "piece/visit.hpp"

#include <weft/store.hpp>

#include <algorithm>

namespace weft::cli {
namespace {

/// A longer id may have lost its last label, which says what kind of document it is.
constexpr std::size_t max_label_bytes = 300;

/// The pattern of each piece that is still to be collected, by its address.
using Collectable = std::map<std::string, Json>;

void leave_out(Collectable& pieces, const Address& piece, const std::string& reason) {
  if (pieces.erase(piece.str()) != 0) complain("no document of " + piece.str() + " was collected: " + reason);
}

/// Reads every stored document of the pieces. That replaces the outputs that are out of date, with the links
/// in them, and registers the nodes of just those rows that the lists now have.
void bring_up_to_date(Visit& visit, Collectable& pieces) {
  std::vector<Address> documents;
  for (const StoredDocument& document : list_store(visit.store)) {
    if (labels_of(document.address).size() >= max_label_bytes)
      leave_out(pieces, owner_of(document.address), "its pieces are nested too deep");
    if (pieces.contains(owner_of(document.address).str())) documents.push_back(document.address);
  }
  // A row's nodes are registered by its list, whose id is shorter.
  std::ranges::sort(documents, {}, [](const Address& document) { return document.id().size(); });
  std::vector<Future<>> reads;
  reads.reserve(documents.size());
  for (const Address& document : documents) {
    reads.push_back(visit.runtime.edit([document](Tx& tx) {
      static_cast<void>(tx.find(document));
      have_store_confirm(tx);
    }));
  }
  for (std::size_t i = 0; i < reads.size(); ++i) {
    try {
      reads[i].get();
    } catch (const Error& error) {
      leave_out(pieces, owner_of(documents[i]), error.what());
    }
  }
  visit.runtime.synced().get();
}

/// Returns false, and erases nothing, if a document of the piece is no longer as the snapshot has it.
bool erase_unreached(Tx& tx, const Reachability& reachability, const Address& piece) {
  std::vector<Address> unreached;
  for (const StoreSnapshot::Entry* document : reachability.documents_of(piece)) {
    if (!reachability.reaches(document->address)) unreached.push_back(document->address);
  }
  if (unreached.empty()) return true;
  for (const StoreSnapshot::Entry* document : reachability.documents_of(piece)) {
    // A read of a document that is a link would give its target.
    if (document->value && link_target(*document->value, document->address)) continue;
    if (tx.find(document->address) != document->value) return false;
  }
  Pieces::erase_documents(tx, unreached);
  return true;
}

}  // namespace

void collect_documents(const std::string& store, const std::string& user) {
  if (SpaceFinder(store, catalogue_id).new_spaces().empty()) return;
  Visit visit({.store = store, .user = user}, {.handlers = false});
  Collectable pieces;
  for (const Address& piece : visit.resume_all("keeps all its documents"))
    pieces[piece.str()] = *visit.pattern_of(piece);
  bring_up_to_date(visit, pieces);
  const StoreSnapshot snapshot = StoreSnapshot::of_all_pieces(store);
  // Another process may have added a row just before the snapshot, and the nodes must include that row's.
  bring_up_to_date(visit, pieces);
  const Reachability reachability(snapshot, user, pieces, visit.runtime.nodes().get());
  for (const auto& entry : Collectable(pieces)) {
    const Address piece(entry.first);
    if (!visit.ask([&](Tx& tx) { return erase_unreached(tx, reachability, piece); }))
      leave_out(pieces, piece, "it changed meanwhile");
  }
}

}  // namespace weft::cli
