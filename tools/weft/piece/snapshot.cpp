#include "piece/snapshot.hpp"

#include <weft/store.hpp>

#include <sstream>

namespace weft::cli {

StoreSnapshot::StoreSnapshot(const std::string& url) {
  std::stringstream lines;
  export_store(url, lines);
  for (std::string line; std::getline(lines, line);) {
    Json record = Json::parse(line);
    const auto entry = [&record](const char* field) {
      std::string user = record.value("user", "");
      const Address address(record.value("space", "") + ':' + record.value("id", "") +
                            (user.empty() ? "" : "@user"));
      std::optional<Json> value;
      if (record.contains(field)) value.emplace(std::move(record[field]));
      return Entry{address, std::move(user), std::move(value)};
    };
    const std::string kind = record.value("kind", "");
    if (kind == "document" && record.contains("value")) documents.push_back(entry("value"));
    if (kind == "observation") observed.push_back(entry("value"));
    if (kind == "event") events.push_back(entry("payload"));
    if (kind == "receipt" && record.contains("result")) results.push_back(std::move(record["result"]));
  }
}

}  // namespace weft::cli
