#include "actors/runner/replica/drafts.hpp"

#include <algorithm>
#include <ranges>

namespace weft::detail {

void Drafts::add(Document& document, Operation operation) {
  const Value& before = view(document);
  if (const auto error = refusal(before, operation, document.name)) throw Error(*error);
  const bool gap = closes_gap(before, operation);
  const auto [draft, added] = drafts_.try_emplace(&document);
  if (added) draft->second.based_on = document.changed_at;
  draft->second.writes.push_back(writes_.size());
  if (gap) draft->second.gaps.push_back(writes_.size());
  may_have_moved_ = may_have_moved_ || gap;
  writes_.push_back({&document, std::move(operation)});
}

Path Drafts::unmoved(const Document& document, Path path) const {
  const auto draft = drafts_.find(&document);
  if (draft == drafts_.end()) return path;
  std::vector<Key> keys(path.keys().begin(), path.keys().end());
  for (const std::size_t position : draft->second.gaps | std::views::reverse) {
    const Keys erased = writes_[position].operation.path;
    const std::size_t step = erased.size() - 1;
    if (keys.size() <= step || !starts_with(keys, erased.first(step))) continue;
    const std::size_t index = keys[step].index();
    if (index != Key::no_index && index >= erased.back().index()) keys[step] = Key(index + 1);
  }
  return Path(keys);
}

bool Drafts::has_draft(const Document& document) const { return drafts_.contains(&document); }

const Value& Drafts::draft_of(const Document& document) {
  const auto found = drafts_.find(&document);
  if (found == drafts_.end()) return document.contents.value;
  Draft& draft = found->second;
  if (std::exchange(draft.based_on, document.changed_at) != document.changed_at) draft.applied = 0;
  if (draft.applied == 0) draft.contents.value = draft.base.value_or(document.contents.value);
  for (; draft.applied < draft.writes.size(); ++draft.applied) {
    const Operation& operation = writes_[draft.writes[draft.applied]].operation;
    if (const auto error = refusal(draft.contents.value, operation, document.name)) {
      draft.based_on = {};
      throw Error(*error);
    }
    apply(draft.contents, operation);
  }
  return draft.contents.value;
}

void Drafts::check() {
  for (const DocumentWrite& write : writes_) {
    if (drafts_.at(write.document).based_on != write.document->changed_at) draft_of(*write.document);
  }
}

bool Drafts::same_writes(const Drafts& other) const {
  return std::ranges::equal(
      writes_, other.writes_, [](const DocumentWrite& left, const DocumentWrite& right) {
        return left.document == right.document && left.operation.verb == right.operation.verb &&
               left.operation.path == right.operation.path && left.operation.value == right.operation.value;
      });
}

void Drafts::rest_on(const Document& document, Value base) {
  Draft& draft = drafts_[&document];
  if (draft.base && draft.base->identical(base)) return;
  draft.base = std::move(base);
  draft.applied = 0;
}

void Drafts::rest_on_replica() {
  for (auto& [document, draft] : drafts_) {
    if (std::exchange(draft.base, std::nullopt)) draft.based_on = {};
    draft.applied = 0;
  }
  erase_if(drafts_, [](const auto& entry) { return entry.second.writes.empty(); });
}

void Drafts::truncate(std::size_t count) {
  truncations_ += writes_.size() > count ? 1 : 0;
  for (; writes_.size() > count; writes_.pop_back()) {
    const auto draft = drafts_.find(writes_.back().document);
    draft->second.writes.pop_back();
    std::vector<std::size_t>& gaps = draft->second.gaps;
    if (!gaps.empty() && gaps.back() + 1 == writes_.size()) gaps.pop_back();
    draft->second.applied = 0;
    if (draft->second.writes.empty()) drafts_.erase(draft);
  }
}

void Drafts::clear() {
  // Clearing a hash map costs its capacity, which one large transaction must not pass on to all that follow.
  constexpr std::size_t most_kept = 64;
  if (drafts_.size() > most_kept) {
    drafts_ = decltype(drafts_)();
  } else if (!drafts_.empty()) {
    drafts_.clear();
  }
  writes_.clear();
  may_have_moved_ = false;
}

}  // namespace weft::detail
