#include "runtime/store/stored_values.hpp"

#include "actors/persistence/stores/tables.hpp"
#include "messages/base/limits.hpp"
#include "messages/data/link.hpp"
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
  Value value = follow_links(address);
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

Value StoredValues::follow_links(const Address& address) {
  Address target = address;
  for (std::size_t hops = 0; hops <= max_link_hops; ++hops) {
    const DocumentName name = AddressParts::document(target);
    const Keys path = AddressParts::keys(target);
    const Found found = walk(document(name.for_user(user_)), path);
    if (!found.link) return *found.value;
    target = follow(*found.value, name, path.subspan(found.reach));
  }
  throw_link_loop(address);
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
