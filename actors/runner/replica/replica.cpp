#include "actors/runner/replica/replica.hpp"

#include "messages/base/invariant.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <ranges>

namespace weft::detail {
namespace {

void add_footprint(std::vector<Path>& paths, const Operation& operation) {
  Path path = footprint(operation);
  if (paths.empty() || paths.back() != path) paths.push_back(std::move(path));
}

Writer the_store(const char* reason) { return {Author::store, Value::string(reason)}; }

Touch touch_of(const Value& root, const Operation& operation) {
  if (closes_gap(root, operation)) return Touch::gap_closed;
  return operation.changes_value() ? Touch::written : Touch::shown;
}

}  // namespace

void replay(Contents& contents, const Operation& operation, const DocumentName& name) {
  if (!refusal(contents.value, operation, name)) apply(contents, operation);
}

void Replica::apply(std::span<const DocumentWrite> writes, const Writer& writer, SpaceCommit commit) {
  journal_.advance();
  for (const DocumentWrite& write : writes) {
    if (write.document->local) note_local(write, commit);
    if (covered(*write.document)) write_beneath(write);
    if (on_touch)
      on_touch(*write.document, write.operation.path,
               touch_of(write.document->contents.value, write.operation), commit);
  }
  if (writes.size() == 1 && short_ways_) {
    apply_one(writes.front(), writer);
    return;
  }
  // Only the net difference wakes anyone (V4).
  boost::unordered_flat_map<const Document*, Value> before;
  std::vector<Path> extents;
  extents.reserve(writes.size());
  for (const auto& [document, operation] : writes) {
    before.try_emplace(document, document->contents.value);
    extents.push_back(extent(document->contents.value, operation));
    detail::apply(document->contents, operation);
  }
  for (std::size_t i = 0; i < writes.size(); ++i) {
    Document& document = *writes[i].document;
    if (i != 0 && &document == writes[i - 1].document && extents[i] == extents[i - 1]) continue;
    if (auto difference = difference_at(before.at(&document), document.contents.value, extents[i])) {
      publish(document, *std::move(difference), writer);
    }
  }
}

/// Holds on to nothing above the change, so that the document is changed in place.
void Replica::apply_one(const DocumentWrite& write, const Writer& writer) {
  Contents& contents = write.document->contents;
  Path path = write.operation.path.empty() ? Path() : extent(contents.value, write.operation);
  Value before = descend(contents.value, path);
  detail::apply(contents, write.operation);
  if (const Value& after = descend(contents.value, path); after != before) {
    publish(*write.document, {std::move(path), std::move(before), after}, writer);
  }
}

void Replica::publish(Document& document, Difference difference, const Writer& writer) {
  document.changed_at = journal_.now();
  document.changed_by_store = writer.author == Author::store;
  provenance_.note(document, difference.path, writer);
  const bool derived = writer.author == Author::computation;
  // Creating a parent, or closing a gap, can reach beyond the surface.
  if (!derived || !writer.may_write(document, difference.path)) journal_.distrust_marks();
  journal_.report.changes.push_back({document.id, writer.node, journal_.now(), derived, false,
                                     std::move(difference), document.contents.labels});
}

void Replica::cover(Document& output, const Value& result, const Writer& writer) {
  beneath_.try_emplace(output.id, output.contents);
  const Path whole;
  show(output, {result, output.contents.labels}, {&whole, 1}, writer);
}

void Replica::uncover(Document& output) {
  if (!covered(output)) return;
  const Path whole;
  show(output, std::move(beneath_.extract(output.id).mapped()), {&whole, 1}, the_store(""));
}

void Replica::write_beneath(const DocumentWrite& write) {
  if (write.operation.changes_value() && write.operation.path.empty()) {
    beneath_.erase(write.document->id);
  } else {
    replay(beneath_.at(write.document->id), write.operation, write.document->name);
  }
}

void Replica::rebase(const Space& space, const Update& update) {
  struct Replay {
    Contents contents;
    std::vector<Path> paths;
  };
  const Writer store = the_store(update.loaded ? "load" : (update.rejections.empty() ? "" : "revert"));
  std::map<DocumentId, Replay> replays;
  journal_.advance();
  for (const Update::Document& updated : update.documents) {
    Document& document = documents_.document(updated.name);
    uncover(document);
    if (on_touch && !update.loaded && update.rejections.empty()) note_foreign_writes(document, updated);
    if (update.loaded) {
      // Nobody has seen it absent: a read waits for the load.
      document.contents = updated.confirmed;
      document.changed_at = journal_.now();
      provenance_.note(document, {}, store);
      if (on_touch) on_touch(document, {}, Touch::shown, {});
    } else if (document.has_pending_writes()) {
      replays.emplace(document.id, Replay{updated.confirmed, updated.touched});
    } else {
      show(document, updated.confirmed, updated.touched, store);
    }
  }
  if (replays.empty()) return;
  pending_.for_each_write(space, [&](const Commit& /*commit*/, const Commit::Write& write) {
    const auto found = replays.find(write.document);
    if (found == replays.end()) return;
    replay(found->second.contents, write.operation, documents_[write.document].name);
    add_footprint(found->second.paths, write.operation);
  });
  for (auto& [id, replayed] : replays)
    show(documents_[id], std::move(replayed.contents), replayed.paths, store);
}

/// One that is hidden under a pending write of ours shows nothing, and so is no later than that.
void Replica::note_foreign_writes(Document& document, const Update::Document& updated) const {
  const Value& shown = document.contents.value;
  for (const Operation& operation : updated.foreign) {
    const Path reach = footprint(shown, operation);
    if (pending_.last_writer(document, reach) == CommitId::none &&
        descend(updated.confirmed.value, reach) != descend(shown, reach))
      on_touch(document, operation.path, touch_of(shown, operation), {});
  }
}

void Replica::show(Document& document, Contents contents, std::span<const Path> paths, const Writer& writer) {
  const Value before = std::exchange(document.contents, std::move(contents)).value;
  journal_.advance();
  for (const Path& path : paths) {
    if (on_touch) on_touch(document, path, Touch::shown, {});
    if (auto difference = difference_at(before, document.contents.value, path)) {
      publish(document, *std::move(difference), writer);
    }
  }
}

void Replica::note_local(const DocumentWrite& write, SpaceCommit commit) {
  const DocumentId id = write.document->id;
  if (commit.commit != CommitId::none && !tentative_.contains(id))
    tentative_[id].base = write.document->contents;
  if (const auto found = tentative_.find(id); found != tentative_.end()) {
    found->second.writes.emplace_back(commit, write.operation);
  }
}

std::optional<SpaceCommit> Replica::tentative_writer(const Document& document, Keys path) const {
  const auto found = tentative_.find(document.id);
  if (found == tentative_.end()) return std::nullopt;
  for (const auto& [commit, operation] : found->second.writes | std::views::reverse) {
    if (commit.commit != CommitId::none && overlap(footprint(operation), path)) return commit;
  }
  return std::nullopt;
}

void Replica::decide_local(Document& document, CommitId commit, bool accepted) {
  const auto found = tentative_.find(document.id);
  if (found == tentative_.end()) return;
  auto& [base, writes] = found->second;
  if (accepted) {
    for (auto& write : writes) {
      if (write.first.commit > commit) break;
      if (write.first.commit == commit) write.first.commit = CommitId::none;
    }
  } else {
    std::vector<Path> paths;
    for (const auto& write : writes) add_footprint(paths, write.second);
    std::erase_if(writes, [commit](const auto& write) { return write.first.commit == commit; });
    Contents contents = base;
    for (const auto& write : writes) replay(contents, write.second, document.name);
    show(document, std::move(contents), paths, the_store("revert"));
  }
  for (; !writes.empty() && writes.front().first.commit == CommitId::none; writes.pop_front()) {
    replay(base, writes.front().second, document.name);
  }
  if (writes.empty()) tentative_.erase(found);
}

void Replica::check_invariants() const {
  for (const auto& [id, tentative] : tentative_) {
    const Document& document = documents_[id];
    require(document.local, "only an @local document keeps its own tentative writes");
    require(!tentative.writes.empty() && tentative.writes.front().first.commit != CommitId::none,
            "a document is tentative from its oldest write that may be taken back");
    Contents contents = tentative.base;
    for (const auto& [commit, operation] : tentative.writes) replay(contents, operation, document.name);
    require(contents == document.contents, "a document shows its tentative writes on top of its base");
  }
}

}  // namespace weft::detail
