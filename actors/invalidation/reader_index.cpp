#include "actors/invalidation/reader_index.hpp"

#include "messages/base/invariant.hpp"

#include <algorithm>

namespace weft::detail {

[[gnu::always_inline]] inline bool ReaderIndex::invalidate(NodeId node, const Report::Change& change,
                                                           Findings& findings) const {
  const Reader& reader = readers_[node];
  const bool known = change.tick <= latest_seen_ && change.tick <= reader.seen;
  if ((known && !reader.held) || node == change.source) return false;
  findings.invalid.emplace_back(node, change.derived, known);
  return true;
}

[[gnu::always_inline]] inline bool ReaderIndex::match_whole(const Report::Change& change,
                                                            Findings& findings) const {
  const Document& document = documents_[change.document];
  const Tree* root = document.readers.get();
  if (root == nullptr || root->has_branches() || !root->payload.shallow.empty() || !change.labels.empty() ||
      (document.computation != change.source && document.computation != NodeId::none))
    return false;
  for (const Entry& entry : root->payload.deep) invalidate(entry.node, change, findings);
  return true;
}

void ReaderIndex::process(const Report& report, Findings& findings) {
  for (const auto& [node, document] : report.outputs) {
    release_output(node);
    readers_[node].output = document;
    documents_[document].computation = node;
  }
  for (const Report::NewReads& reads : report.new_reads)
    replace_reads(reads.node, reads.places.of(report.read_places));
  for (const Report::Checked& checked : report.checked) {
    Reader& reader = readers_[checked.node];
    reader.seen = checked.seen;
    reader.held = checked.held();
    latest_seen_ = std::max(latest_seen_, checked.seen);
  }
  for (const NodeId node : report.removed) remove(node);
  for (const Report::LateSurface& surface : report.late_surfaces) find_late_edges(surface, findings);
  for (const Report::Change& change : report.changes) {
    if (!short_ways_ || !match_whole(change, findings)) match(change, findings);
  }
  for (const ViewNote& note : report.view_notes) {
    if (note.kind == ViewNote::Kind::changed) match_in_mainline(note, report.changes[note.change], findings);
  }
}

/// Finds the nodes that a private change would invalidate, were it public.
void ReaderIndex::match_in_mainline(const ViewNote& note, Report::Change change, Findings& findings) const {
  change.document = note.document;
  change.labels = {};
  const std::size_t count = findings.invalid.size();
  match(change, findings);
  for (; findings.invalid.size() > count; findings.invalid.pop_back())
    findings.reached.push_back({note.view, findings.invalid.back().node});
}

void ReaderIndex::replace_reads(NodeId node, std::span<const Report::ReadPlace> read_places) {
  auto& places = readers_[node].places;
  const std::size_t old_count = places.size();
  // The new entries go in first, so that the branches that both sets use are not pruned and grown again.
  for (const Report::ReadPlace& read : read_places) {
    std::unique_ptr<Tree>& root = documents_[read.document].readers;
    if (!root) root = std::make_unique<Tree>();
    Tree& tree = root->grow(read.path);
    Entries& entries = tree.payload.at(read.depth);
    entries.push_back({node, static_cast<std::uint32_t>(places.size())});
    places.push_back({&tree, static_cast<std::uint32_t>(entries.size() - 1), read.depth});
  }
  for (std::size_t i = 0; i < old_count; ++i) {
    const Place place = places[i];
    Entries& entries = place.tree->payload.at(place.depth);
    const Entry moved = entries[place.position] = entries.back();
    readers_[moved.node].places[moved.slot].position = place.position;
    entries.pop_back();
    Tree::prune(place.tree);
  }
  places.erase(places.begin(), places.begin() + static_cast<std::ptrdiff_t>(old_count));
  for (std::uint32_t i = 0; i < places.size(); ++i) {
    places[i].tree->payload.at(places[i].depth)[places[i].position].slot = i;
  }
}

void ReaderIndex::remove(NodeId node) {
  replace_reads(node, {});
  release_output(node);
  readers_[node] = {};
}

void ReaderIndex::release_output(NodeId node) {
  const std::optional<DocumentId> output = readers_[node].output;
  if (output && documents_[*output].computation == node) documents_[*output].computation = NodeId::none;
}

void ReaderIndex::find_late_edges(const Report::LateSurface& surface, Findings& findings) const {
  const Tree* root = documents_[surface.document].readers.get();
  if (root == nullptr) return;
  root->for_each_overlapping(surface.path, [&](const Tree& tree) {
    for (const Depth depth : {Depth::deep, Depth::shallow}) {
      for (const Entry& entry : tree.payload.at(depth)) {
        if (entry.node != surface.node) findings.late_edges.push_back({entry.node, surface.node});
      }
    }
  });
}

void ReaderIndex::match(const Report::Change& change, Findings& findings) const {
  const Document& document = documents_[change.document];
  if (document.computation != NodeId::none && document.computation != change.source && !change.of_failure) {
    invalidate(document.computation, change, findings);
  }
  if (!document.readers) return;
  const Difference& difference = change.difference;
  const Keys path = difference.path;
  if (change.of_failure) {
    document.readers->for_each_overlapping(path, [&](const Tree& tree) {
      match_at(tree, change, findings, [](Depth /*depth*/) { return true; });
    });
    return;
  }
  const Tree* at = document.readers->walk_to(path, [&](const Tree& tree, std::size_t steps) {
    match_at(tree, change, findings,
             [&](Depth depth) { return affects_from_below(difference, path.size() - steps, depth); });
  });
  if (at == nullptr) return;
  match_at(*at, change, findings, [&](Depth depth) { return affects_from_above(difference, {}, depth); });
  match_below(*at, difference.before, difference.after, change, findings);
}

template <class Affected>
void ReaderIndex::match_at(const Tree& tree, const Report::Change& change, Findings& findings,
                           const Affected& affected) const {
  for (const Depth depth : {Depth::deep, Depth::shallow}) {
    const Entries& entries = tree.payload.at(depth);
    if (entries.empty() || !affected(depth)) continue;
    const LabelSet label = change.labels.empty() ? LabelSet() : change.labels.of_read(tree.path(), depth);
    for (const Entry& entry : entries) {
      if (invalidate(entry.node, change, findings) && !label.empty()) {
        findings.triggers.push_back({entry.node, label});
      }
    }
  }
}

/// Skips the branches that the two versions share.
void ReaderIndex::match_below(const Tree& tree, const Value& before, const Value& after,
                              const Report::Change& change, Findings& findings) const {
  const auto match_here = [&](const Tree& branch) {
    match_at(branch, change, findings,
             [&](Depth depth) { return affects(change.difference, branch.path(), depth); });
  };
  const auto walkable = [](const Value& value) { return value.is_container() && !is_link(value); };
  tree.for_each_branch([&](const Key& key, const Tree& branch) {
    if (!walkable(before) || !walkable(after)) {
      branch.for_each(match_here);
    } else if (const Value& was = child(before, key), &now = child(after, key); !was.identical(now)) {
      match_here(branch);
      match_below(branch, was, now, change, findings);
    }
  });
}

std::size_t ReaderIndex::size() const {
  std::size_t count = 0;
  for (std::uint32_t id = 0; id < documents_.size(); ++id) {
    const Document& document = documents_[DocumentId{id}];
    if (!document.readers) continue;
    document.readers->for_each(
        [&](const Tree& tree) { count += tree.payload.deep.size() + tree.payload.shallow.size(); });
  }
  return count;
}

void ReaderIndex::check_invariants() const {
  std::size_t count = 0;
  for (std::uint32_t node = 0; node < readers_.size(); ++node) {
    const auto& places = readers_[NodeId{node}].places;
    count += places.size();
    for (std::size_t i = 0; i < places.size(); ++i) {
      const Entries& entries = places[i].tree->payload.at(places[i].depth);
      require(places[i].position < entries.size(), "a read's place is in the index");
      const Entry& entry = entries[places[i].position];
      require(number(entry.node) == node && entry.slot == i,
              "a read and its index entry point at each other");
    }
  }
  require(count == size(), "the index has no entry without a read");
}

}  // namespace weft::detail
