#include "actors/persistence/following/loader.hpp"

#include "messages/base/backoff.hpp"

#include <utility>

namespace weft::detail {

bool Loader::load(const Load& wanted, StoreNews& news) {
  try {
    read(copies_.define(wanted.first, wanted.second), news);
    return true;
  } catch (const StoreUnavailable& failure) {
    if (!store_.blocks()) throw;
    store_.rollback();
    if (put_off_.empty()) retry_at_ = WallClock::now() + retry_backoff.after(retries_++);
    put_off_.push_back(wanted);
    trouble_ = {"the space '" + wanted.second + "' cannot be loaded: " + failure.what(), wanted.second};
    return false;
  }
}

void Loader::take_due(std::vector<Load>& loads) {
  if (put_off_.empty()) {
    retries_ = 0;
  } else if (WallClock::now() >= retry_at_) {
    move_all(put_off_, loads);
  }
}

void Loader::read(SpaceCopy& space, StoreNews& news) {
  std::vector<StoredObservation> observations;
  try {
    if (wants_observations_) observations = store_.observations(space.name(), copies_.user());
  } catch (const Error&) {
    // Without them its nodes start fresh, which is safe.
    observations.clear();
  }
  Update& update = space.update();
  try {
    auto shelved = shelf_.extract(space.name());
    space.install(shelved ? std::move(shelved.mapped()) : store_.load(space.name(), copies_.user()));
  } catch (const Error& error) {
    update.failure = error;
  }
  for (auto& [output, record] : observations)
    update.observations.emplace_back(output.for_user({}), std::move(record));
  update.loaded = true;
  space.publish(news);
}

void Loader::release(SpaceId id) {
  std::erase_if(put_off_, [id](const Load& load) { return load.first == id; });
  const std::unique_ptr<SpaceCopy> space = copies_.release(id);
  if (!space || !store_.solitary()) return;
  if (SpaceImage image = space->image(); !image.documents.empty()) shelf_[space->name()] = std::move(image);
}

}  // namespace weft::detail
