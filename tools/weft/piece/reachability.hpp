#pragma once

#include "piece/snapshot.hpp"

#include <map>
#include <set>
#include <string>
#include <vector>

namespace weft::cli {

/// Works out which documents of some pieces can still be reached. When in doubt, it keeps a document.
///
/// A document is reached if a running node writes it, or if its id is in a link, a key or a string of
/// anything that is reached. Strings count because a Lua handler holds an address as one. Stored events,
/// receipts and all the documents that are not these pieces' are reached from the start.
class Reachability {
 public:
  /// `patterns` has the pattern of each piece to judge, by its address. `nodes` are those of a runtime of
  /// that user, which has brought the pieces up to date. `store` must outlive this.
  Reachability(const StoreSnapshot& store, const std::string& user,
               const std::map<std::string, Json>& patterns, const std::vector<NodeInfo>& nodes);

  /// The documents of one piece, with the outputs that are absent but have a record of their last run.
  [[nodiscard]] const std::vector<const StoreSnapshot::Entry*>& documents_of(const Address& piece) const;
  [[nodiscard]] bool reaches(const Address& document) const;

 private:
  void note_sub_patterns(const Json& pattern);
  void reach_ids_in(std::string_view text);
  void reach_from(const Json& value);
  void reach_parts_of(const Address& piece);
  void spread();
  void keep_rows_that_may_return();
  [[nodiscard]] const Json* cells_of(const Address& piece) const;
  [[nodiscard]] bool has_lost_its_item(const Address& row) const;

  std::map<std::string, std::vector<const StoreSnapshot::Entry*>> by_piece_;
  /// The same documents, by the hashes in their ids.
  std::multimap<std::string, const StoreSnapshot::Entry*> by_hash_;
  /// The names of the nodes that run a pattern, in any of the patterns.
  std::set<std::string> sub_patterns_;
  std::set<std::string> reached_;
  /// The hashes that are reached, and whose documents have not been searched yet.
  std::vector<std::string> unsearched_;
};

}  // namespace weft::cli
