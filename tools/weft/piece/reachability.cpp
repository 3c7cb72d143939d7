#include "piece/reachability.hpp"

#include "piece/references.hpp"

#include <weft/pattern.hpp>

#include <algorithm>

namespace weft::cli {
namespace {

std::string hash_of(const Address& document) { return document.id().substr(document.id().rfind('#') + 1); }

/// Null unless the value is a link.
const Json* link_fields(const Json& value) {
  static const Json::json_pointer fields("/~1/link@1");
  return value.is_object() && value.size() == 1 && value.contains(fields) ? &value.at(fields) : nullptr;
}

bool is_only_links(const Json& value) {
  return link_fields(value) != nullptr ||
         (value.is_structured() && std::ranges::all_of(value, is_only_links));
}

/// Whether a piece's cells hold anything that a handler could have written, and starting would not bring
/// back.
bool holds_state(const Json& cells) {
  return cells.contains("state") || cells.contains("started") ||
         (cells.contains("argument") && !is_only_links(cells["argument"]));
}

}  // namespace

Reachability::Reachability(const StoreSnapshot& store, const std::string& user,
                           const std::map<std::string, Json>& patterns, const std::vector<NodeInfo>& nodes) {
  for (const auto& [piece, pattern] : patterns) {
    by_piece_[piece];
    note_sub_patterns(pattern);
  }
  const auto adopt = [&](const StoreSnapshot::Entry& document) {
    const Address owner = owner_of(document.address);
    const auto piece = by_piece_.find(owner.str());
    if (piece == by_piece_.end() || owner == document.address || !document.is_seen_by(user)) return false;
    piece->second.push_back(&document);
    by_hash_.emplace(hash_of(document.address), &document);
    return true;
  };
  for (const StoreSnapshot::Entry& document : store.documents) {
    if (!adopt(document)) reach_from(*document.value);
  }
  for (const StoreSnapshot::Entry& output : store.observed) {
    if (!by_hash_.contains(hash_of(output.address))) adopt(output);
  }
  for (const StoreSnapshot::Entry& event : store.events) reach_from(event.value.value_or(Json()));
  for (const Json& result : store.results) reach_from(result);
  for (const NodeInfo& node : nodes) reach_ids_in(node.name);
  for (const auto& [piece, pattern] : patterns) reach_parts_of(piece);
  spread();
  keep_rows_that_may_return();
}

const std::vector<const StoreSnapshot::Entry*>& Reachability::documents_of(const Address& piece) const {
  return by_piece_.at(piece.str());
}

bool Reachability::reaches(const Address& document) const { return reached_.contains(hash_of(document)); }

void Reachability::note_sub_patterns(const Json& pattern) {
  const Json nodes = pattern.value("nodes", Json::object());
  for (const auto& node : nodes.items()) {
    if (node.value().contains("pattern")) sub_patterns_.insert(node.key());
  }
  for (const Json& inner : pattern.value("patterns", Json::object())) note_sub_patterns(inner);
}

void Reachability::reach_ids_in(std::string_view text) {
  for (std::size_t mark = text.find('#'); mark != std::string_view::npos; mark = text.find('#', mark + 1)) {
    const std::string hash(leading_hash(text.substr(mark + 1)));
    if (!hash.empty() && reached_.insert(hash).second) unsearched_.push_back(hash);
  }
}

void Reachability::reach_from(const Json& value) {
  if (value.is_string()) {
    reach_ids_in(value.get_ref<const std::string&>());
  } else if (const Json* link = link_fields(value); link != nullptr && link->contains("id")) {
    // The path may name a piece that has been stopped, and the link then leads nowhere.
    reach_from(link->at("id"));
  } else if (value.is_structured()) {
    for (const auto& part : value.items()) {
      if (value.is_object()) reach_ids_in(part.key());
      reach_from(part.value());
    }
  }
}

const Json* Reachability::cells_of(const Address& piece) const {
  const auto found = by_hash_.find(hash_of(Pieces::state(piece)));
  return found == by_hash_.end() || !found->second->value ? nullptr : &*found->second->value;
}

/// A piece's cells and its sub-patterns' results are written when it starts, and by no node.
void Reachability::reach_parts_of(const Address& piece) {
  if (cells_of(piece) == nullptr) return;
  reach_ids_in(Pieces::state(piece).id());
  for (const std::string& name : sub_patterns_) reach_ids_in(Pieces::node(piece, name).id());
}

void Reachability::spread() {
  while (!unsearched_.empty()) {
    const auto [first, last] = by_hash_.equal_range(unsearched_.back());
    unsearched_.pop_back();
    for (auto found = first; found != last; ++found) {
      if (found->second->value) reach_from(*found->second->value);
      reach_parts_of(found->second->address);
    }
  }
}

bool Reachability::has_lost_its_item(const Address& row) const {
  const Json argument = cells_of(row)->value("argument", Json());
  return std::ranges::any_of(references_in(argument, row), [this](const Reference& wire) {
    const std::string labels = labels_of(wire.to);
    return by_piece_.contains(owner_of(wire.to).str()) &&
           (labels.ends_with(".cell") || labels.ends_with(".cells")) && !reaches(wire.to);
  });
}

/// An item that has left a list, as when a filter hides it, gets its row back if it returns. So a row that
/// may have state, in itself or in a piece inside it, stays for as long as its item does.
void Reachability::keep_rows_that_may_return() {
  std::set<std::string> stateful;
  for (const auto& [hash, document] : by_hash_) {
    const std::string labels = labels_of(document->address);
    if (labels.ends_with(".cells") && document->value && holds_state(*document->value))
      stateful.insert(labels);
  }
  std::vector<Address> rows;
  for (const auto& [hash, document] : by_hash_) {
    const std::string inside = labels_of(document->address) + '.';
    const auto nearest = stateful.lower_bound(inside);
    if (inside.ends_with(".item.") && nearest != stateful.end() && nearest->starts_with(inside) &&
        cells_of(document->address) != nullptr)
      rows.push_back(document->address);
  }
  // The state of one row may reach the item of another.
  for (std::size_t before = 0; before != reached_.size();) {
    before = reached_.size();
    for (const Address& row : rows) {
      if (!reaches(row) && !has_lost_its_item(row)) reach_ids_in(row.id());
    }
    spread();
  }
}

}  // namespace weft::cli
