#include "actors/runner/replica/document_table.hpp"

#include "actors/runner/replica/status.hpp"

namespace weft::detail {

Space& DocumentTable::space(const std::string& name) {
  Space*& found = spaces_by_name_[name];
  if (found == nullptr) {
    found = &spaces_.emplace_back();
    found->id = SpaceId{static_cast<std::uint32_t>(spaces_.size() - 1)};
    found->name = name;
  }
  return *found;
}

Document& DocumentTable::document(const Address& address) {
  const auto found = by_name_.find(AddressParts::name(address));
  return found != by_name_.end() ? **found : document(AddressParts::document(address));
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
    if (document.copied || !blank || document.readers != 0 || document.computation != nullptr ||
        document.side_writers || document.last_use >= oldest_pending) {
      return;
    }
    by_name_.erase(&document);
    by_id_.erase(document.id);
  });
  size_after_sweep_ = by_name_.size();
}

}  // namespace weft::detail
