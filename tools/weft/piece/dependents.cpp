#include "piece/dependents.hpp"

#include "piece/references.hpp"
#include "piece/snapshot.hpp"
#include "scenario/wording.hpp"

#include <algorithm>
#include <map>

namespace weft::cli {
namespace {

/// Whether a piece's document holds what a node computed. The links in it are copies, and may be out of date.
bool is_computed(const Address& document) {
  const std::string labels = labels_of(document);
  return !labels.ends_with(".cell") &&
         (!labels.ends_with(".cells") || labels.find(".item.") != std::string::npos);
}

/// The pieces, or else the plain document, that the links in a stored document belong to.
std::vector<Address> holders_of(const Address& document, const std::vector<StoredPiece>& pieces) {
  const Address owner = owner_of(document);
  if (labels_of(document) != "weft.pattern") {
    if (owner == document || std::ranges::find(pieces, owner, &StoredPiece::address) == pieces.end())
      return {document};
    return is_computed(document) ? std::vector<Address>() : std::vector{owner};
  }
  std::vector<Address> users;
  for (const StoredPiece& piece : pieces) {
    if (document.id().ends_with(piece.version)) users.push_back(piece.address);
  }
  return users;
}

/// The references to the piece and its documents from outside. `from` is their holder.
std::vector<Reference> references_to(const Address& piece, Visit& visit, const StoreSnapshot& store) {
  const std::vector<StoredPiece> pieces = visit.stored_pieces();
  std::vector<Reference> found;
  for (const StoreSnapshot::Entry& document : store.documents) {
    // In another user's document, a link to an `@user` piece means that user's piece.
    if (piece.scope() == Address::Scope::user && !document.is_seen_by(visit.user)) continue;
    for (const Reference& reference : references_in(*document.value, document.address)) {
      if (owner_of(reference.to) != piece) continue;
      for (const Address& holder : holders_of(document.address, pieces)) {
        if (holder != piece) found.push_back({holder, reference.to, reference.stream});
      }
    }
  }
  return found;
}

/// The names of the handlers that `stored` has and `next` lacks, by their streams.
std::map<std::string, std::string> lost_handlers(const Address& piece, const Json& stored, const Json& next) {
  std::map<std::string, std::string> lost;
  const Json nodes = stored.value("nodes", Json::object());
  for (const auto& node : nodes.items()) {
    if (has_handler(stored, node.key()) && !has_handler(next, node.key()))
      lost.emplace(Pieces::node(piece, node.key()).str(), node.key());
  }
  return lost;
}

void add_lost_bindings(std::set<std::string>& lines, const Address& piece, const Json& held, const Json& next,
                       const Json& argument) {
  const std::vector<Reference> kept = references_in(argument, piece);
  for (const Reference& binding : references_in(held, piece)) {
    const std::string link = binding.from.str() + " is linked to " + binding.to.str();
    Schema part(next.value("argument", Json(true)));
    for (const std::string& step : binding.from.path()) part = part.key(step);
    if (std::ranges::find(kept, binding.from, &Reference::from) == kept.end()) {
      lines.insert(link + ", and the new argument has no link there");
    } else if (part.takes_nothing()) {
      lines.insert(link + ", and the new argument's schema has no place for that");
    }
  }
}

}  // namespace

std::vector<std::string> describe_dependents(Visit& visit, const Address& piece) {
  std::map<std::string, std::string> first_targets;
  for (const Reference& reference : references_to(piece, visit, StoreSnapshot::of_piece(visit.store, piece)))
    first_targets.emplace(reference.from.str(), reference.to.str());
  std::vector<std::string> lines;
  lines.reserve(first_targets.size());
  for (const auto& [holder, target] : first_targets) lines.push_back(holder + " links to " + target);
  return lines;
}

std::vector<std::string> describe_stranded(Visit& visit, const Address& piece, const Json& held,
                                           const Pattern& pattern, const Json& argument) {
  const Json stored = visit.ask([&](Tx& tx) { return Pieces::pattern(tx, piece).json(); });
  const Json next = pattern.json();
  const StoreSnapshot store = StoreSnapshot::of_piece(visit.store, piece);
  const std::map<std::string, std::string> lost = lost_handlers(piece, stored, next);
  std::set<std::string> lines;
  for (std::string& line : visit.ask([&](Tx& tx) { return Pieces::stranded_state(tx, piece, pattern); }))
    lines.insert(std::move(line));
  add_lost_bindings(lines, piece, held, next, argument);
  for (const auto& [holder, target, stream] : references_to(piece, visit, store)) {
    if (stream && lost.contains(target.str())) {
      lines.insert(holder.str() + " names the handler " + quote(lost.at(target.str())) +
                   ", which the new pattern lacks");
    } else if (target.document() == piece && result_part(stored, target.path()).json != nullptr &&
               result_part(next, target.path()).json == nullptr) {
      lines.insert(holder.str() + " links to " + target.str() + ", which the new result lacks");
    }
  }
  for (const StoreSnapshot::Entry& event : store.events) {
    if (const auto handler = lost.find(event.address.str());
        handler != lost.end() && event.is_seen_by(visit.user))
      lines.insert("events are stored for the handler " + quote(handler->second) +
                   ", which the new pattern lacks");
  }
  return {lines.begin(), lines.end()};
}

}  // namespace weft::cli
