#include "actors/runner/replica/document_table.hpp"

#include "actors/runner/replica/status.hpp"

namespace weft::detail {
namespace {

bool in_use(const Document& document, CommitId oldest_pending) {
  return document.copied || document.readers != 0 || document.computation != nullptr ||
         document.side_writers || document.last_use >= oldest_pending;
}

}  // namespace

Space& DocumentTable::space(const std::string& name) {
  Space*& found = spaces_by_name_[name];
  if (found == nullptr) {
    if (free_spaces_.empty()) {
      free_spaces_.push_back(&spaces_.emplace_back());
      spaces_.back().id = SpaceId{static_cast<std::uint32_t>(spaces_.size() - 1)};
    }
    found = free_spaces_.back();
    free_spaces_.pop_back();
    found->name = name;
  }
  found->used = true;
  return *found;
}

Document& DocumentTable::document(const Address& address) {
  const auto found = by_name_.find(AddressParts::name(address));
  if (found == by_name_.end()) return document(AddressParts::document(address));
  (*found)->space->used = true;
  return **found;
}

Document& DocumentTable::document(const DocumentName& name) {
  if (const auto found = by_name_.find(*name.shared()); found != by_name_.end()) return **found;
  Document& made = by_id_.emplace(space(name.space()), name);
  if (is_status(name)) made.contents.value = Value::object();
  by_name_.insert(&made);
  return made;
}

Document& DocumentTable::copy(const Document& base) {
  Document& made = by_id_.emplace(*base.space, base.name);
  made.contents = base.contents;
  // A mirror copies its reads from the mainline with tick 0. A later tick here makes `differs` compare them.
  made.changed_at = Tick{1};

  made.copied = true;
  return made;
}

void DocumentTable::bury() {
  for (const DocumentId id : retired_) by_id_.erase(id);
  retired_.clear();
}

const Document* DocumentTable::find(const DocumentName& name) const {
  const auto found = by_name_.find(*name.shared());
  return found == by_name_.end() ? nullptr : *found;
}

void DocumentTable::sweep(CommitId oldest_pending) {
  // Sweeping only after the table has doubled keeps the cost for each document constant.
  constexpr std::size_t slack = 256;
  if (by_name_.size() < 2 * size_after_sweep_ + slack) return;
  by_id_.for_each([&](Document& document) {
    const bool blank =
        is_status(document.name) ? document.contents.value.size() == 0 : document.contents.empty();
    if (!blank || in_use(document, oldest_pending)) return;
    document.space->summaries.erase(document.id);
    by_name_.erase(&document);
    by_id_.erase(document.id);
  });
  size_after_sweep_ = by_name_.size();
}

std::vector<SpaceId> DocumentTable::release_unused(CommitId oldest_pending,
                                                   const std::function<bool(Space&, std::size_t)>& may_go) {
  struct Tally {
    std::size_t stored = 0;
    bool any_local = false;
    bool goes = false;
  };
  std::vector<Tally> tallies(spaces_.size());
  by_id_.for_each([&](const Document& document) {
    Tally& tally = tallies[number(document.space->id)];
    tally.any_local = tally.any_local || document.local;
    tally.stored += document.local ? 0 : 1;
    if (!document.local && in_use(document, oldest_pending)) document.space->used = true;
  });
  for (const auto& [name, space] : spaces_by_name_) {
    Tally& tally = tallies[number(space->id)];
    tally.goes = may_go(*space, tally.stored);
  }
  by_id_.for_each([&](Document& document) {
    if (document.local || !tallies[number(document.space->id)].goes) return;
    by_name_.erase(&document);
    by_id_.erase(document.id);
  });
  size_after_sweep_ = std::min(size_after_sweep_, by_name_.size());
  std::vector<SpaceId> released;
  std::erase_if(spaces_by_name_, [&](const auto& entry) {
    Space& space = *entry.second;
    const Tally& tally = tallies[number(space.id)];
    if (!tally.goes) return false;
    if (space.announced || space.state != Space::State::untouched) released.push_back(space.id);
    // Nodes may still name commits of this id, which must go on counting as decided.
    Space blank;
    blank.id = space.id;
    blank.name = space.name;
    blank.decided = space.decided;
    space = std::move(blank);
    if (!tally.any_local) free_spaces_.push_back(&space);
    return !tally.any_local;
  });
  return released;
}

}  // namespace weft::detail
