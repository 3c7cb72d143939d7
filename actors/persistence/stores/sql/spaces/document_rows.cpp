#include "actors/persistence/stores/sql/spaces/document_rows.hpp"

#include "actors/persistence/stores/sql/spaces/entry_text.hpp"
#include "actors/persistence/stores/sql/stored_text.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

namespace weft::detail {
namespace {

constexpr std::int64_t document_batch_bytes = std::int64_t{1} << 20U;

/// A document's columns, as they are stored.
struct DocumentText {
  std::string_view id, owner, value, labels;

  [[nodiscard]] Checksum sum(std::string_view space) const {
    return checksum(0, space, owner, id, value, labels);
  }
  [[nodiscard]] std::int64_t bytes() const {
    return static_cast<std::int64_t>(id.size() + value.size() + labels.size());
  }
};

DocumentText document_text(const Row& row) { return {row.text(0), row.text(1), row.text(2), row.text(3)}; }

Checksum patch_checksum(const DocumentName& name, std::int64_t sequence, std::string_view text) {
  return checksum(0, name.space(), name.user(), name.id(), sequence, text);
}

}  // namespace

Checksum checksum_of_document(std::string_view space, const Row& row) {
  return document_text(row).sum(space);
}

std::int64_t bytes_of_document(const Row& row) { return document_text(row).bytes(); }

Contents to_contents(const DocumentName& name, const Row& row, std::int64_t format) {
  const DocumentText text{name.id(), name.user(), row.text(2), row.text(3)};
  if (format != 1 && text.sum(name.space()) != row.integer(4)) throw_damaged("the document " + name.str());
  return {read_stored(text.value), to_label_tree(read_stored(text.labels))};
}

std::vector<LoggedOperation> to_patch(NameMaker& names, const Row& row) {
  const DocumentName name = names.name(row.text(0), row.text(1));
  if (patch_checksum(name, row.integer(2), row.text(3)) != row.integer(4))
    throw_damaged("a patch of the document " + name.str());
  return parse_entry(names, row.text(3));
}

void replay(Contents& contents, const LoggedOperation& logged) {
  if (refusal(contents.value, logged.operation, logged.document))
    throw_malformed("the log does not fit the document " + logged.document.str());
  apply(contents, logged.operation);
}

void DocumentWriter::put(const DocumentName& name, const Contents& contents) {
  std::string value = to_text(contents.value);
  std::string labels = to_text(contents.labels.value());
  const DocumentText text{name.id(), name.user(), value, labels};
  const std::int64_t bytes = text.bytes();
  if (bytes >= document_batch_bytes) flush();
  batch_.spaces.push_back(space_);
  batch_.ids.push_back(name.id());
  batch_.owners.push_back(name.user());
  batch_.sizes.push_back(bytes);
  batch_.checksums.push_back(text.sum(space_));
  batch_.values.push_back(std::move(value));
  batch_.labels.push_back(std::move(labels));
  state_.sums.toggle(name.user(), batch_.checksums.back());
  state_.document_bytes += bytes;
  count(bytes);
}

void DocumentWriter::put_patch(const DocumentName& name, Sequence sequence, const std::string& text,
                               std::int64_t total_bytes) {
  const Checksum sum = patch_checksum(name, column(sequence), text);
  database_.write(R"(INSERT INTO weft_patches (space, owner, id, sequence, total_bytes, checksum, entry)
                     VALUES ($1, $2, $3, $4, $5, $6, $7))",
                  {space_, name.user(), name.id(), column(sequence), total_bytes, sum, text});
  state_.sums.toggle(name.user(), sum);
  count(std::ssize(text));
}

void DocumentWriter::erase(const DocumentName& name) {
  database_.write("DELETE FROM weft_documents WHERE space = $1 AND owner = $2 AND id = $3",
                  {space_, name.user(), name.id()});
  count(std::ssize(name.id()));
}

void DocumentWriter::erase_patches(const DocumentName& name) {
  database_.write("DELETE FROM weft_patches WHERE space = $1 AND owner = $2 AND id = $3",
                  {space_, name.user(), name.id()});
}

void DocumentWriter::count(std::int64_t bytes) {
  constexpr std::int64_t row_overhead = 200;
  unsent_bytes_ += bytes + row_overhead;
  if (unsent_bytes_ < document_batch_bytes) return;
  flush();
  database_.flush();
}

void DocumentWriter::flush() {
  unsent_bytes_ = 0;
  if (batch_.ids.empty()) return;
  const Columns batch = std::exchange(batch_, {});
  database_.write(
      R"(INSERT INTO weft_documents (space, id, owner, value, labels, bytes, checksum)
                     SELECT * FROM unnest($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (space, owner, id) DO UPDATE
                     SET value = excluded.value, labels = excluded.labels, bytes = excluded.bytes,
                         checksum = excluded.checksum)",
      {batch.spaces, batch.ids, batch.owners, batch.values, batch.labels, batch.sizes, batch.checksums});
}

}  // namespace weft::detail
