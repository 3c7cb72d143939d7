#include "actors/runner/drafts.hpp"

namespace weft::detail {

void Drafts::add(Document& document, Operation operation) {
  if (const auto error = refusal(view(document), operation, document.name)) throw Error(*error);
  const auto [draft, added] = drafts_.try_emplace(&document);
  if (added) draft->second.based_on = document.changed_at;
  draft->second.writes.push_back(writes_.size());
  writes_.push_back({&document, std::move(operation)});
}

bool Drafts::has_draft(const Document& document) const { return drafts_.contains(&document); }

const Value& Drafts::draft_of(const Document& document) {
  const auto found = drafts_.find(&document);
  if (found == drafts_.end()) return document.contents.value;
  Draft& draft = found->second;
  if (std::exchange(draft.based_on, document.changed_at) != document.changed_at) draft.applied = 0;
  if (draft.applied == 0) draft.contents.value = document.contents.value;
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

void Drafts::truncate(std::size_t count) {
  for (; writes_.size() > count; writes_.pop_back()) {
    const auto draft = drafts_.find(writes_.back().document);
    draft->second.writes.pop_back();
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
}

}  // namespace weft::detail
