#include "actors/persistence/space_copies.hpp"

namespace weft::detail {

SpaceCopy& SpaceCopies::define(SpaceId id, const std::string& name) {
  std::unique_ptr<SpaceCopy>& space = slot(spaces_, id).copy;
  if (!space) {
    space = std::make_unique<SpaceCopy>(id, name, user_);
    by_name_.emplace(space->name(), space.get());
  }
  return *space;
}

void SpaceCopies::define(const Batch& batch) {
  for (const auto& [id, name] : batch.spaces) define(id, name);
  for (const auto& [id, name] : batch.documents) {
    SpaceCopy* space = by_name_.at(name.space());
    SpaceCopy::Document& document = space->find(name.for_user(user_));
    ++document.ids;
    const Place old = std::exchange(slot(documents_, id), {space, &document});
    const Owner owner =
        std::exchange(slot(owners_, id), {space->id(), spaces_[number(space->id())].generation});
    if (old.document == nullptr || spaces_[number(owner.space)].generation != owner.generation) continue;
    --old.document->ids;
    old.space->drop_if_unused(*old.document);
  }
}

std::unique_ptr<SpaceCopy> SpaceCopies::release(SpaceId id) {
  Slot& released = slot(spaces_, id);
  if (released.copy) by_name_.erase(released.copy->name());
  ++released.generation;
  return std::move(released.copy);
}

SpaceCopy* SpaceCopies::find(std::string_view name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

}  // namespace weft::detail
