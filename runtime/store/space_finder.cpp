#include <weft/store.hpp>

#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "runtime/store/attempt.hpp"

#include <nlohmann/json.hpp>

#include <map>
#include <set>

namespace weft {

struct SpaceFinder::State {
  std::unique_ptr<detail::Database> database;
  std::string id;
  /// For each space that lacks the document, the last entry of its log that has been searched.
  std::map<std::string, std::int64_t> searched{};
  std::set<std::string> found{};

  /// The document is in the table of documents or, until the log is folded, named in the log.
  [[nodiscard]] bool has_document(std::int64_t format, const std::string& space, std::int64_t after) const {
    const std::string entry = format == 1 ? "commits" : "entry";
    return database->integer(R"(SELECT 1 FROM weft_documents WHERE space = $1 AND id = $2
                                UNION ALL SELECT 1 FROM weft_log WHERE space = $1 AND sequence > $3 AND replace()" +
                                 entry + ", $4, '') <> " + entry + " LIMIT 1",
                             {space, id, after, Json(id).dump()}) != 0;
  }

  std::vector<std::string> search() {
    const std::int64_t format = detail::read_header(*database).format;
    std::map<std::string, std::int64_t> lacking;
    database->query("SELECT space, head FROM weft_spaces", {}, [&](const detail::Row& row) {
      if (std::string space(row.text(0)); !found.contains(space))
        lacking.emplace(std::move(space), row.integer(1));
    });
    std::vector<std::string> fresh;
    for (const auto& [space, head] : lacking) {
      const auto last = searched.find(space);
      const std::int64_t after = last == searched.end() ? -1 : last->second;
      if (after != head && has_document(format, space, after)) fresh.push_back(space);
    }
    found.insert(fresh.begin(), fresh.end());
    searched = std::move(lacking);
    return fresh;
  }
};

SpaceFinder::SpaceFinder(const std::string& url, std::string id) {
  detail::attempt([&] {
    state_ = std::make_unique<State>(
        State{detail::open_database(url, detail::IfMissing::fail, detail::Intent::read), std::move(id)});
  });
}

SpaceFinder::~SpaceFinder() = default;

std::vector<std::string> SpaceFinder::new_spaces() {
  std::vector<std::string> fresh;
  detail::attempt([&] { state_->database->guarded([&] { fresh = state_->search(); }); });
  return fresh;
}

}  // namespace weft
