#include "actors/runner/replica/provenance.hpp"

#include "messages/base/prefetch.hpp"
#include "messages/data/json_text.hpp"

namespace weft::detail {

void Provenance::record(const Document& document, const Path& path, const Writer& writer) {
  if (document.copied) return;
  const Author author = writer.author;
  if (author != Author::computation) {
    if (ring_.size() < capacity) ring_.emplace_back();
    ring_[recorded_++ % capacity] = {document.id, author, document.changed_at, path, writer.name};
    // The next call overwrites the oldest entry and releases its path, which has long left the cache.
    prefetch(ring_[recorded_ % ring_.size()].path.steps().get());
  }
  // The hidden status documents are not traced: they have no address that a host could use.
  if (!hooks_.detailed() || !document.name.user().empty()) return;
  const bool input = author == Author::edit || author == Author::store;
  hooks_.trace(ChangeTrace{AddressParts::join(document.name, path), author, writer.title(),
                           number(document.changed_at), clock_.now(),
                           input ? to_text(descend(document.contents.value, path)) : std::string()});
}

const Provenance::Change* Provenance::find(const Document& document, Keys path, Tick tick) const {
  for (std::size_t age = 1; age <= ring_.size(); ++age) {
    const Change& change = ring_[(recorded_ - age) % capacity];
    if (change.document == document.id && change.tick <= tick && overlap(change.path, path)) return &change;
  }
  return nullptr;
}

}  // namespace weft::detail
