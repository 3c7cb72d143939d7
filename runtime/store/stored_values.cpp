#include "runtime/store/stored_values.hpp"

#include "actors/persistence/stores/sql/tables.hpp"
#include "messages/data/sighting.hpp"

#include <iterator>

namespace weft::detail {

Value StoredValues::read(const Address& address) {
  database_.guarded([&] {
    database_.begin(Database::Access::read);
    // This throws if a later release has migrated the store since the last read.
    read_header(database_);
    catch_up();
  });
  const auto look = [this](const Address& place, bool /*first*/) {
    return walk(document(AddressParts::document(place).for_user(user_)), AddressParts::keys(place));
  };
  Value value = *follow_links(address, look).second.value;
  database_.guarded([&] { database_.commit(); });
  return value;
}

void StoredValues::catch_up() {
  for (auto loaded = spaces_.begin(); loaded != spaces_.end();) {
    auto& [name, space] = *loaded;
    const std::optional<std::vector<LogEntry>> entries = read_log(database_, name, space.sequence);
    if (entries && !entries->empty()) {
      replay_entries(space.documents, *entries, user_);
      space.sequence = entries->back().sequence;
    }
    loaded = entries ? std::next(loaded) : spaces_.erase(loaded);
  }
}

const Value& StoredValues::document(const DocumentName& name) {
  auto space = spaces_.find(name.space());
  if (space == spaces_.end()) {
    SpaceImage image = database_.guarded([&] { return read_space(database_, name.space(), user_); });
    Documents documents(std::move_iterator(image.documents.begin()),
                        std::move_iterator(image.documents.end()));
    space = spaces_.emplace(name.space(), Space{image.sequence, std::move(documents)}).first;
  }
  const auto found = space->second.documents.find(name);
  return found != space->second.documents.end() ? found->second.value : Value::none();
}

}  // namespace weft::detail
