#include "actors/runner/commit/premises.hpp"

#include "messages/base/limits.hpp"

namespace weft::detail {

void Premises::add(std::span<const Read> tracked, std::span<const Read> untracked) {
  for (const Read& read : tracked) add(read);
  for (const Read& read : untracked) add(read);
  std::size_t count = 0;
  // The list grows meanwhile.
  for (std::size_t i = 0; i < behind_.size() && count < max_indirect_reads; ++i) {
    for (const Read& read : behind_[i]->reads) {
      if (count++ == max_indirect_reads) break;
      // What a member of a cycle read may be out of date, and would then conflict for ever.
      if (read.failure || read.seen.matches(walk(read.document->contents.value, read.path))) add(read);
    }
  }
  for (Node* writer : behind_) writer->listed = false;
  behind_.clear();
}

void Premises::add(const Read& read) {
  Document& document = *read.document;
  if (read.failure) {
    look_behind(parts_.nodes.find(read.failure->node));
  } else if (!document.local) {
    parts_.pending.add_read(document, read.path, read.seen);
  } else {
    look_behind(document.computation);
    if (const auto writer = parts_.replica.tentative_writer(document, read.path)) add_origin(*writer);
  }
}

void Premises::add_origin(SpaceCommit origin) {
  if (origin.commit == CommitId::none || origin.commit <= parts_.documents.space(origin.space).decided)
    return;
  parts_.pending.extras().after.push_back(origin);
  parts_.pending.extras().read_from.push_back(origin);
}

/// A computation that is out of date, or behind a gate, gave its last value. Its reads say nothing of the
/// present.
void Premises::look_behind(Node* writer) {
  if (writer == nullptr || writer->suspect || writer->behind_gate || writer->listed) return;
  writer->listed = true;
  behind_.push_back(writer);
}

}  // namespace weft::detail
