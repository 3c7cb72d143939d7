#include "actors/runner/transitions/standing_writes.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

/// An operation that puts back at `path` what the mainline shows there.
Operation restoring(const Document& document, const Path& path) {
  const Value& value = descend(document.contents.value, path);
  return {value.absent() ? Operation::Verb::erase : Operation::Verb::set, path, value,
          document.contents.labels.of_read(path, Depth::deep)};
}

}  // namespace

void Overwrites::add(Document& document, const Path& path, SpaceCommit commit) {
  if (commit.commit == CommitId::none) {
    certain_.add(document, path);
  } else {
    pending_.push_back({Pin(document), path, commit});
  }
}

bool Overwrites::hear_verdicts(std::span<const Update> updates) {
  bool any_rejected = false;
  for (const Update& update : updates) {
    std::erase_if(pending_, [&](const Pending& write) {
      if (write.commit.space != update.space || write.commit.commit > update.decided) return false;
      const bool rejected =
          std::ranges::binary_search(update.rejections, write.commit.commit, {}, &Rejection::commit);
      if (!rejected) certain_.add(*write.document, write.path);
      any_rejected = any_rejected || rejected;
      return true;
    });
  }
  return any_rejected;
}

PathSet Overwrites::all() const {
  PathSet places = doubtful();
  places.add(certain_);
  return places;
}

PathSet Overwrites::doubtful() const {
  PathSet places;
  for (const auto& [document, path, commit] : pending_) {
    if (!certain_.covers(*document, path)) places.add(*document, path);
  }
  return places;
}

PathSet places_of(std::span<const DocumentWrite> writes) {
  PathSet places;
  for (const auto& [document, operation] : writes)
    places.add(*document, footprint(document->contents.value, operation));
  return places;
}

void add_unread(const PathSet& places, const PathSet& written, std::span<const Read> reads,
                PathSet& standing) {
  if (places.empty()) return;
  PathSet whole;
  PathSet shapes;
  for (const Read& read : reads) {
    // A read of an array's length counts as a read of all of it, since the length decides where a push goes.
    const bool positions = read.depth == Depth::shallow && read.seen.value().is_array();
    (read.depth == Depth::deep || positions ? whole : shapes).add(*read.document, read.path);
  }
  const auto consider = [&](Document& document, const Path& path) {
    if (places.covers(document, path) && !whole.overlaps(document, path) &&
        !shapes.reaches_into(document, path))
      standing.add(document, path);
  };
  places.for_each(consider);
  written.for_each(consider);
}

std::optional<Error> write_around(const PathSet& standing, std::span<const DocumentWrite> writes,
                                  Drafts& drafts) {
  const auto add = [&](Document& document, const Operation& operation) {
    auto error = refusal(drafts.view(document), operation, document.name);
    if (!error) drafts.add(document, operation);
    return error;
  };
  std::optional<Error> refused;
  PathSet kept;
  for (const auto& [document, operation] : writes) {
    if (standing.covers(*document, operation.path)) continue;
    if (auto error = add(*document, operation)) refused = std::move(error);
    if (!standing.empty()) kept.add(*document, operation.path);
  }
  // Restore each standing place that lies inside something the edit wrote. If the edit's value has no room
  // for the place, as when its parent became a scalar, restore the parent instead.
  standing.for_each([&](Document& document, const Path& path) {
    if (!kept.covers(document, path)) return;
    Operation operation = restoring(document, path);
    // Erasing an element would move the later ones.
    if (closes_gap(drafts.view(document), operation)) return;
    while (add(document, operation) && operation.verb == Operation::Verb::set && !operation.path.empty())
      operation = restoring(document, operation.path.prefix(operation.path.size() - 1));
  });
  return refused;
}

}  // namespace weft::detail
