// Indexes, and the pages of indexes and tables.

#include "runtime/tables/indexes.hpp"

#include "actors/runner/replica/status.hpp"
#include "messages/data/digest.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/tables/sort_key.hpp"

#include <weft/tx.hpp>

#include <algorithm>
#include <optional>
#include <utility>

namespace weft::detail::tables {
namespace {

/// A `Range` as bounds on the keys of an object.
class Bounds {
 public:
  Bounds(const weft::Range& range, Relation::Layout layout)
      : limit_(range.limit), descending_(range.descending) {
    const bool indexed = layout == Relation::Layout::index;
    const auto text = [indexed](const Json& bound) {
      return indexed ? sort_key(to_value(bound)) : key_text(bound);
    };
    if (range.from) raise(text(*range.from));
    if (range.below) lower(text(*range.below));
    if (range.equal) {
      raise(text(*range.equal));
      lower(text(*range.equal) + (indexed ? static_cast<char>(sort_key_end + 1) : '\0'));
    }
    if (range.after.empty()) return;
    // A cursor is a key with a mark before it, since a table's key may be empty.
    const std::string key = range.after.substr(1);
    if (range.after[0] != cursor_mark)
      throw Error(ErrorCode::bad_argument, "`after` is not the cursor of a page");
    descending_ ? lower(key) : raise(key + '\0');
  }

  static constexpr char cursor_mark = '>';

  /// An array: whether there are more rows, and then each key followed by its row.
  [[nodiscard]] Value take(const Value& object, const Address& address) const {
    if (!object.absent() && !object.is_object()) throw_wrong_type(address, "a table is an object");
    const std::size_t begin = object.rank(from_);
    const std::size_t end = std::max(begin, below_ ? object.rank(*below_) : object.size());
    Value page = Value::array();
    page.push(Value::boolean(end - begin > limit_));
    for (std::size_t taken = 0; taken < std::min(limit_, end - begin); ++taken) {
      const std::size_t position = descending_ ? end - 1 - taken : begin + taken;
      page.push(Value::string(object.key_at(position)));
      page.push(object.at(position));
    }
    return page;
  }

  void add_to(Digest& digest) const {
    digest.add(from_)
        .add(below_ ? "<" + *below_ : "")
        .add(std::uint64_t{limit_})
        .add(descending_ ? "down" : "up");
  }

 private:
  void raise(const std::string& from) { from_ = std::max(from_, from); }
  void lower(const std::string& below) { below_ = std::min(below_.value_or(below), below); }

  std::string from_;
  std::optional<std::string> below_;
  std::size_t limit_;
  bool descending_;
};

/// A node reads a page by way of a child, whose output changes only when the page does.
Value take_page(Transaction& reader, const Address& rows, const Bounds& bounds) {
  const auto take = [rows, bounds](Transaction& run) {
    return bounds.take(run.read(rows, Depth::deep, true), rows);
  };
  if (reader.serves_request() || reader.validating() || reader.untracking || reader.has_written())
    return take(reader);
  Digest digest("page");
  bounds.add_to(digest.add(rows.str()).add(reader.node_number()));
  constexpr std::size_t longest_stem = 400;
  const Address output =
      helper_output(rows, (rows.id().size() > longest_stem ? "" : rows.id()) + "#page-" + digest.str());
  if (!reader.keep_child(output)) {
    AddComputation call = computation_call(
        output, signals::detail::body_of([take](Transaction& run) { run.set_result(take(run)); }), {});
    call.ephemeral = call.independent = true;
    reader.add_child(std::move(call), Transaction::Code::own);
  }
  return reader.read(output, Depth::deep, true);
}

}  // namespace

RelationPtr add_index(const Definition& view, OrderOf order_of, Entries entries) {
  auto mend = [table = view.source->address, order_of = std::move(order_of), entries](Transaction& run,
                                                                                      Value& index) {
    TableChanges(run, table).for_each([&](std::string_view key, const Value& before, const Value& after) {
      const Value old_order = before.absent() ? before : order_of(before, true);
      Value order = after.absent() ? after : order_of(after, false);
      if (!old_order.absent() && old_order != order) index.erase(index_key(old_order, key));
      if (order.absent()) return;
      const std::string place = index_key(order, key);
      if (entries != Entries::orders) order = entries == Entries::rows ? after : Value::null();
      put(index, place, std::move(order));
    });
  };
  return add_view(view, std::move(mend), {}, Relation::Layout::index);
}

RelationPtr order(const Definition& view, RowFunction by) {
  return add_index(
      view,
      [by = std::move(by)](const Value& row, bool checked) { return to_row(by(to_json(row), checked)); },
      Entries::rows);
}

RelationPtr slice(const Definition& view, const weft::Range& range) {
  const Bounds bounds(range, view.source->layout);
  // The range is part of the view's code.
  Definition sliced = view;
  Digest digest("slice");
  bounds.add_to(digest);
  if (!sliced.options.fingerprint.empty()) sliced.options.fingerprint += " " + digest.str();
  return add_view(sliced, [index = view.source->address, bounds](Transaction& run, Value& rows) {
    const Value page = bounds.take(run.read(index, Depth::deep, true), index);
    rows = Value::array();
    for (std::size_t i = 2; i < page.size(); i += 2) rows.push(page.at(i));
  });
}

Page<Json> read_page(Tx& tx, const Relation& rows, const weft::Range& range) {
  const Value taken = take_page(TxAccess::transaction(tx), rows.address, Bounds(range, rows.layout));
  Page<Json> page{{}, range.after, taken.at(0).as_boolean()};
  page.entries.reserve(taken.size() / 2);
  for (std::size_t i = 1; i < taken.size(); i += 2) {
    const std::string_view key = taken.at(i).as_string();
    page.entries.push_back({std::string(rows.layout == Relation::Layout::index ? row_key_in(key) : key),
                            to_json(taken.at(i + 1))});
    if (i + 2 == taken.size()) page.cursor = Bounds::cursor_mark + std::string(key);
  }
  return page;
}

}  // namespace weft::detail::tables
