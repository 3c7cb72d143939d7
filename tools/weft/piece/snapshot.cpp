#include "piece/snapshot.hpp"

#include "piece/references.hpp"

#include <weft/store.hpp>

namespace weft::cli {

StoreSnapshot StoreSnapshot::of_all_pieces(const std::string& url) {
  return {url, [](std::string_view line) {
            for (std::size_t mark = line.find('#'); mark != std::string_view::npos;
                 mark = line.find('#', mark + 1)) {
              if (!leading_hash(line.substr(mark + 1)).empty()) return true;
            }
            return false;
          }};
}

StoreSnapshot StoreSnapshot::of_piece(const std::string& url, const Address& piece) {
  // Every id that a piece makes begins with its own.
  const std::string quoted = Json(piece.id()).dump();
  const std::string_view id = std::string_view(quoted).substr(1, quoted.size() - 2);
  return {url, [id](std::string_view line) { return line.find(id) != std::string_view::npos; }};
}

StoreSnapshot::StoreSnapshot(const std::string& url, const std::function<bool(std::string_view)>& wanted) {
  visit_export(url, [&](std::string_view line) {
    if (!wanted(line)) return;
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
  });
}

}  // namespace weft::cli
