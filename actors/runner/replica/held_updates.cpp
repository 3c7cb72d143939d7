#include "actors/runner/replica/held_updates.hpp"

#include <algorithm>
#include <iterator>

namespace weft::detail {

void HeldUpdates::sift(std::vector<Update>& updates, bool history_lost) {
  // News of others' commits may have been on its way when its space was released.
  std::vector<SpaceId> loading;
  std::erase_if(updates, [&](const Update& update) {
    if (update.loaded) loading.push_back(update.space);
    return update.count == 0 && update.probe == 0 &&
           documents_.space(update.space).state != Space::State::loaded && !held_.contains(update.space) &&
           std::ranges::find(loading, update.space) == loading.end();
  });
  const auto only_accepts = [](const Update& update) {
    return update.documents.empty() && update.rejections.empty();
  };
  if (held_.empty() && std::ranges::all_of(updates, only_accepts)) return;
  std::vector<SpaceId> spaces;
  for (Update& update : std::exchange(updates, {})) {
    if (std::ranges::find(spaces, update.space) == spaces.end()) spaces.push_back(update.space);
    Held& held = held_[update.space];
    held.decided = std::max(held.decided, update.decided);
    held.updates.push_back(std::move(update));
  }
  for (const SpaceId id : spaces) {
    Held& held = held_[id];
    if (!may_show(documents_.space(id), held, history_lost)) {
      held.seen = held.updates.size();
      continue;
    }
    if (held.until != CommitId::none) --closing_;
    std::ranges::move(held.updates, std::back_inserter(updates));
    held_.erase(id);
  }
}

bool HeldUpdates::may_show(const Space& space, Held& held, bool history_lost) {
  const CommitId decided = std::max(space.decided, held.decided);
  if (held.until != CommitId::none) return decided >= std::max(held.until, space.last_ordered);
  const CommitId last = std::max(space.last_ordered, space.last_of_effect);
  if (decided >= last) return true;
  // Once updates are held any verdict closes them, or a steady flow of commits could hold them for ever.
  const auto closes = [&](const Update& update) {
    return !update.rejections.empty() || (held.seen != 0 && update.count != 0);
  };
  if (std::ranges::none_of(std::span(held.updates).subspan(held.seen), closes))
    return held.seen == 0 && !history_lost && !beat_a_commit(space, held);
  held.until = last;
  ++closing_;
  return false;
}

bool HeldUpdates::beat_a_commit(const Space& space, const Held& held) const {
  std::map<DocumentId, std::vector<const Update::Document*>> changed;
  for (const Update& update : held.updates) {
    if (update.loaded) continue;
    for (const Update::Document& updated : update.documents) {
      if (const Document* document = documents_.find(updated.name)) changed[document->id].push_back(&updated);
    }
  }
  if (changed.empty()) return false;
  const auto touched = [&](DocumentId document, Keys path, bool deep) {
    const auto found = changed.find(document);
    return found != changed.end() && std::ranges::any_of(found->second, [&](const Update::Document* updated) {
             return std::ranges::any_of(updated->touched, [&](const Path& place) {
               return overlap(place, path) && (deep || place.size() <= path.size() + 1);
             });
           });
  };
  bool beaten = false;
  pending_.for_each_commit(space, [&](const Batch& batch, const Commit& commit) {
    if (beaten || commit.kind == Commit::Kind::derived || commit.id <= held.decided) return;
    beaten = commit.extras && !commit.extras->whole_spaces.empty();
    for (const Commit::Read& read : commit.reads.of(batch.reads))
      beaten = beaten || touched(read.document, read.path, read.seen.depth() == Depth::deep);
    if (commit.aim.array_depth == 0) return;
    const Commit::Write& write = batch.writes[commit.writes.begin];
    beaten =
        beaten || touched(write.document, write.operation.path.keys().first(commit.aim.array_depth), false);
  });
  return beaten;
}

}  // namespace weft::detail
