#include "actors/runner/pending_commits.hpp"

#include "messages/invariant.hpp"

#include <algorithm>
#include <iterator>
#include <ranges>

namespace weft::detail {

void PendingCommits::enter(Space& space) {
  if (!open_) {
    open_ = spare_ ? std::move(spare_) : Ref<Batch>::make();
    open_->oldest_origin = std::min(oldest(), last_);
  }
  announce(space);
  std::deque<Held>& batches = slot(spaces_, space.id).batches;
  if (batches.empty() || batches.back().batch != open_) batches.push_back({open_, last_, last_});
  open_space_ = &space;
  open_held_ = &batches.back();
}

void PendingCommits::note_other_space(const Document& document, const Path& path) {
  open_->commits.back().reads_other_spaces = true;
  if (const CommitId writer = last_writer(document, path); writer != CommitId::none)
    extras().after.push_back({document.space->id, writer});
}

CommitExtras& PendingCommits::extras() {
  std::unique_ptr<CommitExtras>& extras = open_->commits.back().extras;
  if (!extras) extras = std::make_unique<CommitExtras>();
  return *extras;
}

Sequel& PendingCommits::sequel() {
  std::deque<Sequel>& sequels = spaces_[number(open_->commits.back().space)].sequels;
  if (sequels.empty() || sequels.back().commit != last_) sequels.emplace_back().commit = last_;
  return sequels.back();
}

void PendingCommits::announce(Space& space) {
  if (!std::exchange(space.announced, true)) open_->spaces.emplace_back(space.id, space.name);
}

void PendingCommits::announce(Document& document) {
  document.announced = true;
  announce(*document.space);
  open_->documents.emplace_back(document.id, document.name);
}

Ref<const Batch> PendingCommits::seal() {
  open_space_ = nullptr;
  return std::exchange(open_, {});
}

void PendingCommits::decide(Space& space, const Update& update, std::vector<Sequel>& sequels) {
  if (update.count == 0) return;
  space.decided = update.decided;
  size_ -= update.count;
  InSpace& pending = spaces_[number(space.id)];
  for (; !pending.batches.empty() && pending.batches.front().last <= update.decided;
       pending.batches.pop_front()) {
    recycle(std::move(pending.batches.front().batch));
  }
  for (; !pending.sequels.empty() && pending.sequels.front().commit <= update.decided;
       pending.sequels.pop_front()) {
    sequels.push_back(std::move(pending.sequels.front()));
  }
}

void PendingCommits::recycle(Ref<Batch> batch) {
  constexpr std::size_t most_kept = 16'384;
  if (!batch->unique() || std::max(batch->reads.capacity(), batch->writes.capacity()) > most_kept) return;
  batch->spaces.clear();
  batch->documents.clear();
  batch->commits.clear();
  batch->reads.clear();
  batch->writes.clear();
  spare_ = std::move(batch);
}

CommitId PendingCommits::last_writer(const Document& document, Keys path) const {
  if (!document.has_pending_writes()) return CommitId::none;
  // Looking further back would make a long queue quadratic, and waiting for a later commit is always safe.
  constexpr std::size_t most_looked_at = 256;
  std::size_t looked_at = 0;
  const Space& space = *document.space;
  for (const Held& held : spaces_[number(space.id)].batches | std::views::reverse) {
    for (const Commit& commit : held.batch->commits | std::views::reverse) {
      if (++looked_at > most_looked_at) return document.last_write;
      if (commit.space != space.id || commit.id <= space.decided) continue;
      for (const Commit::Write& write : commit.writes.of(held.batch->writes)) {
        if (write.document == document.id && overlap(footprint(write.operation), path)) return commit.id;
      }
    }
  }
  return CommitId::none;
}

CommitId PendingCommits::oldest() const {
  CommitId found = next(last_);
  for (const InSpace& space : spaces_) {
    if (!space.batches.empty()) found = std::min(found, space.batches.front().first);
  }
  return found;
}

std::vector<Sequel> PendingCommits::take_sequels() {
  std::vector<Sequel> all;
  for (InSpace& space : spaces_) {
    std::ranges::move(space.sequels, std::back_inserter(all));
    space.sequels.clear();
  }
  return all;
}

void PendingCommits::check_invariants() const {
  require((size_ == 0) == (oldest() > last_), "the count of pending commits agrees with their batches");
  for (const InSpace& space : spaces_) {
    require(space.sequels.empty() || !space.batches.empty(), "only a pending commit has a sequel");
    require(std::ranges::is_sorted(space.sequels, {}, &Sequel::commit), "sequels are in commit order");
  }
}

}  // namespace weft::detail
