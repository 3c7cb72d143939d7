#include "actors/runner/commit/premises.hpp"

#include "messages/base/limits.hpp"

namespace weft::detail {

void Premises::gather(std::span<const Read> tracked, std::span<const Read> untracked, Search search) {
  search_ = search;
  stored_.clear();
  origins_.clear();
  cut_short_ = false;
  for (const Read& read : tracked) gather(read);
  for (const Read& read : untracked) gather(read);
  const std::size_t bound = search == Search::quick ? few_indirect_reads : max_indirect_reads;
  std::size_t count = 0;
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
  for (std::size_t i = 0; i < behind_.size(); ++i) {
    const std::vector<Read>& reads = behind_[i]->reads;
    count += reads.size();
    cut_short_ = count > bound;
    if (cut_short_) break;
    for (const Read& read : reads) {
      // What a node read while its input was itself being brought up to date may be out of date, and would
      // then conflict for ever.
      if (read.failure || read.seen.matches(walk(read.document->contents.value, read.path))) gather(read);
    }
  }
  for (Node* writer : behind_) writer->listed = false;
  behind_.clear();
}

void Premises::gather(const Read& read) {
  const Document& document = *read.document;
  if (read.failure) return look_behind(parts_.nodes.find(read.failure->node));
  if (!document.local) {
    // What the store has for an output that is computed here may be another runtime's result (H8).
    const bool believed =
        document.computation != nullptr && (search_ != Search::for_output || document.computation->unstored);
    if (!believed) stored_.push_back(&read);
  } else if (const auto writer = parts_.replica.tentative_writer(document, read.path)) {
    origins_.push_back(*writer);
  }
  if (document.local || search_ != Search::for_output)
    document.for_each_writer(read.path, [this](Node& writer, bool /*envelope*/) { look_behind(&writer); });
}

/// The search stops at a value that is only the last one held: that of a task, or of a computation that is at
/// its gate or out of date. The reads of those say nothing of the present.
void Premises::look_behind(Node* writer) {
  if (writer == nullptr || writer->listed || writer->suspect || (writer->held && !writer->unstored) ||
      writer->task() != nullptr)
    return;
  writer->listed = true;
  behind_.push_back(writer);
}

Space* Premises::pending_space() const {
  if (!origins_.empty()) return &parts_.documents.space(origins_.front().space);
  for (const Read* read : stored_) {
    if (parts_.pending.last_writer(*read->document, read->path) != CommitId::none)
      return read->document->space;
  }
  Space* found = nullptr;
  if (cut_short_) {
    parts_.documents.for_each_loaded_space(
        [&](Space& space) { found = parts_.pending.any_in(space) ? &space : found; });
  }
  return found;
}

Space* Premises::any_space() const {
  Space* found = pending_space();
  if (found == nullptr && !stored_.empty()) return stored_.front()->document->space;
  if (found == nullptr && cut_short_)
    parts_.documents.for_each_loaded_space([&](Space& space) { found = &space; });
  return found;
}

void Premises::add_to_commit(const Space& space) {
  PendingCommits& pending = parts_.pending;
  for (const Read* read : stored_) pending.add_read(*read->document, read->path, read->seen);
  for (const SpaceCommit origin : origins_) add_origin(origin);
  if (!cut_short_) return;
  parts_.documents.for_each_loaded_space([&](Space& whole) {
    pending.announce(whole);
    pending.extras().whole_spaces.push_back({whole.id, whole.revision});
    if (&whole != &space && pending.any_in(whole))
      pending.extras().after.push_back({whole.id, pending.newest_in(whole)});
  });
}

void Premises::add_origin(SpaceCommit origin) {
  if (origin.commit == CommitId::none || origin.commit <= parts_.documents.space(origin.space).decided)
    return;
  parts_.pending.extras().after.push_back(origin);
  parts_.pending.extras().read_from.push_back(origin);
}

}  // namespace weft::detail
