#include "actors/persistence/stores/sql/spaces/space_reader.hpp"

#include "actors/persistence/stores/sql/spaces/document_rows.hpp"
#include "actors/persistence/stores/sql/spaces/entry_text.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"

#include <map>

namespace weft::detail {
namespace {

/// Which documents of a space are wanted.
struct Selection {
  /// The shared ones and this user's. With no user, everyone's.
  std::optional<std::string_view> user{};
  /// If set, only this one.
  const DocumentName* only = nullptr;

  [[nodiscard]] bool has(const DocumentName& name) const {
    if (only != nullptr) return name == *only;
    return !user || name.user().empty() || name.user() == *user;
  }
};

/// Gathers the operations in the patches and the log, and applies them to the documents as those go by. All
/// its statements share one round trip.
class SpaceReader {
 public:
  SpaceReader(Database& database, std::int64_t format, const std::string& space, Selection selection,
              const DocumentVisitor& visit)
      : database_(database), format_(format), names_(space), selection_(selection), visit_(visit) {
    if (selection.only != nullptr) write_string(quoted_id_, selection.only->id());
  }

  LogPoint read() {
    const std::string& space = names_.space();
    read_state(database_, format_, space, state_);
    if (format_ != 1) {
      post_selected(std::string("SELECT ").append(patch_columns) + " FROM weft_patches", ", sequence",
                    [this](const Row& row) { take_patch(row); });
    }
    database_.post(LogChain::select(format_) +
                       " AND sequence > coalesce((SELECT folded FROM weft_spaces WHERE space = $1), 0)"
                       " ORDER BY sequence",
                   {space}, [this](const Row& row) { take_entry(row); });
    post_selected(std::string("SELECT ").append(document_columns) + (format_ == 1 ? ", 0" : ", checksum") +
                      " FROM weft_documents",
                  "", [this](const Row& row) { take_document(row); });
    database_.flush();
    chain().expect_at(state_.head);
    check_sums();
    while (!later_.empty()) pass_on_first({});
    return state_.head;
  }

 private:
  void post_selected(const std::string& select, std::string_view then_by, const Database::Reader& reader) {
    const auto where = [&](std::string_view condition) {
      return (select + " WHERE space = $1").append(condition).append(" ORDER BY owner, id").append(then_by);
    };
    const std::string& space = names_.space();
    if (const DocumentName* only = selection_.only) {
      database_.post(where(" AND owner = $2 AND id = $3"), {space, only->user(), only->id()}, reader);
    } else if (selection_.user) {
      database_.post(where(" AND owner = $2"), {space, ""}, reader);
      if (!selection_.user->empty())
        database_.post(where(" AND owner = $2"), {space, *selection_.user}, reader);
    } else {
      database_.post(where(""), {space}, reader);
    }
  }

  /// It can be made only once the space's row has been read.
  LogChain& chain() { return chain_ ? *chain_ : chain_.emplace(format_, names_.space(), state_.folded); }

  void gather(std::vector<LoggedOperation> operations) {
    for (LoggedOperation& logged : operations) {
      if (selection_.has(logged.document)) later_[logged.document].push_back(std::move(logged));
    }
  }

  void take_patch(const Row& row) {
    gather(to_patch(names_, row));
    sums_.toggle(row.text(1), row.integer(4));
  }

  void take_entry(const Row& row) {
    chain().step(row);
    if (row.text(2).find(quoted_id_) != std::string_view::npos) gather(parse_entry(names_, row.text(2)));
  }

  void take_document(const Row& row) {
    // No document is given out before the log is known to be whole.
    chain().expect_at(state_.head);
    DocumentName name = names_.name(row.text(0), row.text(1));
    if (state_.folded.sequence == Sequence{})
      throw_malformed("no entry has written the document " + name.str());
    Contents contents = to_contents(name, row, format_);
    sums_.toggle(name.user(), row.integer(4));
    while (!later_.empty() && StoredOrder()(later_.begin()->first, name)) pass_on_first({});
    if (!later_.empty() && later_.begin()->first == name) {
      pass_on_first(std::move(contents));
    } else if (!contents.empty()) {
      visit_(std::move(name), std::move(contents));
    }
  }

  /// Applies its operations to the first document that has any.
  void pass_on_first(Contents contents) {
    const auto first = later_.extract(later_.begin());
    for (const LoggedOperation& logged : first.mapped()) replay(contents, logged);
    if (!contents.empty()) visit_(first.key(), std::move(contents));
  }

  void check_sums() const {
    if (selection_.only != nullptr) return;
    if (sums_.shared != state_.sums.shared || (!selection_.user && sums_.users != state_.sums.users))
      throw_malformed("the space '" + names_.space() + "' lacks a document, or has one that it should not");
  }

  Database& database_;
  std::int64_t format_;
  NameMaker names_;
  Selection selection_;
  const DocumentVisitor& visit_;
  /// An entry that lacks this text has no operation that is wanted.
  std::string quoted_id_;

  SpaceState state_;
  std::optional<LogChain> chain_;
  RowSums sums_;
  std::map<DocumentName, std::vector<LoggedOperation>, StoredOrder> later_;
};

}  // namespace

LogPoint visit_space(Database& database, std::int64_t format, const std::string& space,
                     std::optional<std::string_view> user, const DocumentVisitor& visit) {
  return SpaceReader(database, format, space, {user}, visit).read();
}

LogPoint read_document(Database& database, std::int64_t format, const DocumentName& name,
                       Contents& contents) {
  contents = {};
  const DocumentVisitor keep = [&contents](const DocumentName& /*name*/, Contents found) {
    contents = std::move(found);
  };
  return SpaceReader(database, format, name.space(), {.only = &name}, keep).read();
}

}  // namespace weft::detail
