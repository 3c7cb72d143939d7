#include "actors/runner/replica/pending_commits.hpp"

#include "messages/base/invariant.hpp"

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
  std::deque<BatchSpan>& batches = slot(spaces_, space.id).batches;
  if (batches.empty() || batches.back().batch != open_) batches.push_back({open_, last_, last_});
  open_space_ = &space;
  open_span_ = &batches.back();
}

void PendingCommits::note_other_space(const Document& document, const Path& path) {
  open_->commits.back().reads_other_spaces = true;
  if (const CommitId writer = last_writer(document, path); writer != CommitId::none)
    extras().after.push_back({document.space->id, writer});
}

void PendingCommits::set_kind(Space& space, Commit::Kind kind, Aim aim) {
  open_->commits.back().kind = kind;
  open_->commits.back().aim = aim;
  (kind == Commit::Kind::effect ? space.last_of_effect : space.last_ordered) = last_;
}

void PendingCommits::name_author(Value name) {
  open_->authors.resize(open_->commits.size());
  open_->authors.back() = std::move(name);
}

CommitExtras& PendingCommits::extras() {
  std::unique_ptr<CommitExtras>& extras = open_->commits.back().extras;
  if (!extras) extras = std::make_unique<CommitExtras>();
  return *extras;
}

OnVerdict& PendingCommits::on_verdict() {
  std::deque<OnVerdict>& on_verdicts = spaces_[number(open_->commits.back().space)].on_verdicts;
  if (on_verdicts.empty() || on_verdicts.back().commit != last_) on_verdicts.emplace_back().commit = last_;
  return on_verdicts.back();
}

void PendingCommits::announce(Space& space) {
  space.last_use = last_;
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

void PendingCommits::decide(Space& space, const Update& update, std::vector<OnVerdict>& on_verdicts) {
  if (update.count == 0) return;
  space.decided = update.decided;
  size_ -= update.count;
  InSpace& pending = spaces_[number(space.id)];
  for (; !pending.batches.empty() && pending.batches.front().last <= update.decided;
       pending.batches.pop_front()) {
    recycle(std::move(pending.batches.front().batch));
  }
  for (; !pending.on_verdicts.empty() && pending.on_verdicts.front().commit <= update.decided;
       pending.on_verdicts.pop_front()) {
    on_verdicts.push_back(std::move(pending.on_verdicts.front()));
  }
}

void PendingCommits::recycle(Ref<Batch> batch) {
  constexpr std::size_t most_kept = 16'384;
  if (!batch->unique() || std::max(batch->reads.capacity(), batch->writes.capacity()) > most_kept) return;
  batch->spaces.clear();
  batch->documents.clear();
  batch->commits.clear();
  batch->authors.clear();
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
  for (const BatchSpan& span : spaces_[number(space.id)].batches | std::views::reverse) {
    for (const Commit& commit : span.batch->commits | std::views::reverse) {
      if (++looked_at > most_looked_at) return document.last_write;
      if (commit.space != space.id || commit.id <= space.decided) continue;
      for (const Commit::Write& write : commit.writes.of(span.batch->writes)) {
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

std::vector<OnVerdict> PendingCommits::take_on_verdicts() {
  std::vector<OnVerdict> all;
  for (InSpace& space : spaces_) {
    std::ranges::move(space.on_verdicts, std::back_inserter(all));
    space.on_verdicts.clear();
  }
  return all;
}

void PendingCommits::check_invariants() const {
  require((size_ == 0) == (oldest() > last_), "the count of pending commits agrees with their batches");
  for (const InSpace& space : spaces_) {
    require(space.on_verdicts.empty() || !space.batches.empty(), "only a pending commit awaits a verdict");
    require(std::ranges::is_sorted(space.on_verdicts, {}, &OnVerdict::commit),
            "what awaits verdicts is in commit order");
  }
}

}  // namespace weft::detail
