#include "runtime/store/stored_values.hpp"

#include "actors/persistence/stores/sql/spaces/document_rows.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"
#include "actors/persistence/stores/sql/spaces/space_reader.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "messages/data/sighting.hpp"

#include <iterator>

namespace weft::detail {

Value StoredValues::read(const Address& address) {
  database_.guarded([&] {
    database_.begin(Database::Access::read);
    // This throws if a later release has migrated the store since the last read.
    const std::int64_t format = read_header(database_).format;
    // The log of format 1 has no hashes to follow it by.
    if (std::exchange(format_, format) == 1) spaces_.clear();
    for (auto space = spaces_.begin(); space != spaces_.end();)
      space = catch_up(space->first, space->second) ? std::next(space) : spaces_.erase(space);
  });
  const auto look = [this](const Address& place, bool /*first*/) {
    return walk(document(AddressParts::document(place).for_user(user_)), AddressParts::keys(place));
  };
  Value value = *follow_links(address, look).second.value;
  database_.guarded([&] { database_.commit(); });
  return value;
}

bool StoredValues::catch_up(const std::string& name, Space& space) {
  std::erase_if(space.documents, [](const auto& entry) { return !entry.second.used; });
  if (space.documents.empty()) return false;
  const std::optional<std::vector<LogEntry>> entries = read_log(database_, name, space.head);
  if (!entries) return false;
  for (const LogEntry& entry : *entries) {
    for (const LoggedOperation& logged : entry.operations) {
      if (const auto kept = space.documents.find(logged.document); kept != space.documents.end())
        replay(kept->second.contents, logged);
    }
    space.head = entry.point();
  }
  for (auto& [id, document] : space.documents) document.used = false;
  return true;
}

const Value& StoredValues::document(const DocumentName& name) {
  if (name.local()) return Value::none();
  Space& space = spaces_[name.space()];
  auto kept = space.documents.find(name);
  if (kept == space.documents.end()) {
    Contents contents;
    space.head = database_.guarded([&] { return read_document(database_, format_, name, contents); });
    kept = space.documents.emplace(name, Document{std::move(contents)}).first;
  }
  kept->second.used = true;
  return kept->second.contents.value;
}

}  // namespace weft::detail
