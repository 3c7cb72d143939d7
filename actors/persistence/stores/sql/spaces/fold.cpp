#include "actors/persistence/stores/sql/spaces/fold.hpp"

#include "actors/persistence/stores/sql/spaces/entry_text.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

#include <map>

namespace weft::detail {
namespace {

/// A document up to this size never has patches.
constexpr std::int64_t small_document_bytes = 512;
/// Once a fold has merged this much, the other documents that are due get one more patch.
constexpr std::int64_t merge_budget = std::int64_t{4} << 20U;
/// No database holds a row of 1 GB, so a document that has grown to this size stays in patches.
constexpr std::int64_t largest_merge = 900'000'000;

}  // namespace

Fold::Change& Fold::change_of(const DocumentName& name) {
  if (!changes_.empty() && changes_.back().name == name) return changes_.back();
  const auto [position, added] = positions_.try_emplace(name, changes_.size());
  return added ? changes_.emplace_back(Change{name}) : changes_[position->second];
}

void Fold::add(std::span<const LoggedOperation> operations) {
  for (const LoggedOperation& logged : operations) {
    Change& change = change_of(logged.document);
    change.operations.push_back(&logged);
    // Its row would otherwise keep a large value that is gone.
    if (logged.operation.changes_value() && logged.operation.path.empty()) change.must_merge = true;
  }
}

void Fold::look_up(std::span<Change* const> changes, const std::string& select, std::string_view tail,
                   const Take& take) {
  const std::string start = select + " WHERE space = $1 AND owner = $2 AND id ";
  // PostgreSQL may plan `= ANY` as a scan of the whole space, whereas this can only look up each id.
  const std::string statement =
      database_.dialect() == Database::Dialect::sqlite
          ? (start + "= ANY($3)").append(tail)
          : ("SELECT found.* FROM unnest($3) AS wanted, LATERAL (" + start + "= wanted").append(tail) +
                " OFFSET 0) AS found";
  std::map<std::string_view, std::vector<std::string>> ids_by_owner;
  for (const Change* change : changes) ids_by_owner[change->name.user()].push_back(change->name.id());
  for (const auto& [owner, ids] : ids_by_owner) {
    database_.post(statement, {names_.space(), owner, ids}, [this, take](const Row& row) {
      const auto position = positions_.find(names_.name(row.text(0), row.text(1)));
      if (position == positions_.end()) throw_malformed("an index gives the row of another document");
      take(changes_[position->second], row);
    });
  }
}

void Fold::take_contents(Change& change, const Row& row) {
  change.contents = to_contents(change.name, row, store_format);
  state_.sums.toggle(change.name.user(), row.integer(4));
  state_.document_bytes -= change.bytes;
}

void Fold::write(Sequence through) {
  static const std::string if_small = "CASE WHEN bytes <= " + std::to_string(small_document_bytes) + " THEN ";
  std::vector<Change*> all;
  all.reserve(changes_.size());
  for (Change& change : changes_) all.push_back(&change);
  std::vector<Change*> large;
  look_up(all,
          "SELECT id, owner, " + if_small + "value END, " + if_small +
              "labels END, checksum, bytes FROM weft_documents",
          "", [&](Change& change, const Row& row) {
            change.bytes = row.integer(5);
            if (change.bytes > small_document_bytes) return large.push_back(&change);
            take_contents(change, row);
          });
  database_.flush();
  for (Change& change : changes_) {
    if (change.bytes <= small_document_bytes) rewrite(change);
  }
  if (!large.empty()) merge(patch(large, through));
  writer_.flush();
}

std::vector<Fold::Change*> Fold::patch(std::span<Change* const> large, Sequence through) {
  look_up(large, "SELECT id, owner, total_bytes FROM weft_patches", " ORDER BY sequence DESC LIMIT 1",
          [](Change& change, const Row& row) { change.patch_bytes = row.integer(2); });
  database_.flush();
  std::vector<Change*> due;
  std::int64_t merged_bytes = 0;
  for (Change* change : large) {
    if (change->must_merge && !change->operations.empty()) {
      due.push_back(change);
      continue;
    }
    std::vector<LoggedOperation> operations;
    operations.reserve(change->operations.size());
    for (const LoggedOperation* logged : change->operations) operations.push_back(*logged);
    const std::string text = entry_text(operations);
    const std::int64_t patch_bytes = change->patch_bytes + entry_bytes(text);
    const bool worth_it = change->must_merge || (patch_bytes >= change->bytes && merged_bytes < merge_budget);
    if (worth_it && change->bytes + patch_bytes <= largest_merge) {
      due.push_back(change);
      merged_bytes += change->bytes + patch_bytes;
    } else if (!operations.empty()) {
      writer_.put_patch(change->name, through, text, patch_bytes);
    }
  }
  return due;
}

void Fold::merge(std::span<Change* const> due) {
  while (!due.empty()) {
    // Only one batch of the documents is in memory at a time.
    std::size_t count = 0;
    for (std::int64_t bytes = 0; count < due.size() && bytes < merge_budget; ++count)
      bytes += due[count]->bytes + due[count]->patch_bytes;
    const std::span batch = due.first(count);
    due = due.subspan(count);
    look_up(batch, std::string("SELECT ").append(document_columns) + ", checksum FROM weft_documents", "",
            [this](Change& change, const Row& row) { take_contents(change, row); });
    look_up(batch, std::string("SELECT ").append(patch_columns) + " FROM weft_patches", " ORDER BY sequence",
            [this](Change& change, const Row& row) {
              for (const LoggedOperation& logged : to_patch(names_, row)) replay(change.contents, logged);
              state_.sums.toggle(change.name.user(), row.integer(4));
            });
    database_.flush();
    for (Change* change : batch) {
      if (change->patch_bytes != 0) writer_.erase_patches(change->name);
      rewrite(*change);
    }
  }
}

void Fold::rewrite(Change& change) {
  Contents contents = std::move(change.contents);
  for (const LoggedOperation* logged : change.operations) replay(contents, *logged);
  if (!contents.empty()) {
    writer_.put(change.name, contents);
  } else if (change.bytes != 0) {
    writer_.erase(change.name);
  }
}

}  // namespace weft::detail
