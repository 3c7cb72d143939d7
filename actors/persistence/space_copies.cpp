#include "actors/persistence/space_copies.hpp"

#include <algorithm>

namespace weft::detail {

SpaceCopy& SpaceCopies::define(SpaceId id, const std::string& name) {
  std::unique_ptr<SpaceCopy>& space = slot(spaces_, id);
  if (!space) {
    space = std::make_unique<SpaceCopy>(id, name, user_);
    by_name_.insert(std::ranges::lower_bound(by_name_, name, {}, &SpaceCopy::name), space.get());
  }
  return *space;
}

void SpaceCopies::define(const Batch& batch) {
  for (const auto& [id, name] : batch.spaces) define(id, name);
  for (const auto& [id, name] : batch.documents) {
    SpaceCopy* space = *std::ranges::lower_bound(by_name_, name.space(), {}, &SpaceCopy::name);
    SpaceCopy::Document& document = space->find(name.for_user(user_));
    ++document.ids;
    const Place old = std::exchange(slot(documents_, id), {space, &document});
    if (old.document == nullptr) continue;
    --old.document->ids;
    old.space->drop_if_unused(*old.document);
  }
}

}  // namespace weft::detail
