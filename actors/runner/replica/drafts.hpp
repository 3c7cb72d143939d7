#pragma once

#include "actors/runner/replica/document.hpp"

#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>

#include <cstddef>
#include <optional>
#include <vector>

namespace weft::detail {

/// The writes of a transaction, and the documents as they look with them. The replica is not touched, so a
/// computation that runs meanwhile does not see them (R2).
class Drafts {
 public:
  [[nodiscard]] bool empty() const { return writes_.empty() && drafts_.empty(); }
  [[nodiscard, gnu::always_inline]] bool wrote(const Document& document) const {
    return !drafts_.empty() && has_draft(document);
  }
  std::vector<DocumentWrite>& writes() { return writes_; }
  [[nodiscard]] const std::vector<DocumentWrite>& writes() const { return writes_; }

  /// The document's value with these writes on top. The reference is valid until the next call.
  const Value& view(const Document& document) {
    return drafts_.empty() ? document.contents.value : draft_of(document);
  }
  /// False if no write has erased an array element. `unmoved` then returns its path unchanged.
  [[nodiscard, gnu::always_inline]] bool may_have_moved() const { return may_have_moved_; }
  /// Translates a path in the draft to the path of the same element in the replica. For example, once the
  /// transaction has erased `/items/0`, the draft's `/items/0` is the replica's `/items/1`.
  [[nodiscard]] Path unmoved(const Document& document, Path path) const;
  /// Throws `bad_path`, and adds nothing, if the operation does not apply.
  void add(Document& document, Operation operation);
  /// Throws `bad_path` if a computation that ran meanwhile has made a write inapplicable.
  void check();
  /// Has the draft of a document start from `base`, and not from what the replica shows. `wrote` is then true
  /// of the document. A member of a cycle reads the other members' latest turns in this way.
  void rest_on(const Document& document, Value base);
  /// Undoes every `rest_on`.
  void rest_on_replica();
  [[nodiscard]] bool same_writes(const Drafts& other) const;
  /// How often writes have been taken back. While it stays the same, `writes` only grows.
  [[nodiscard]] std::uint32_t truncations() const { return truncations_; }
  /// Takes back all but the first `count` writes.
  void truncate(std::size_t count);
  void clear();

 private:
  struct Draft {
    /// The positions in `writes_` of this document's writes, and of the ones that erase an array element.
    boost::container::small_vector<std::size_t, 1> writes;
    std::vector<std::size_t> gaps;
    /// The document with its first `applied` writes on top. Writes are applied only when the draft is looked
    /// at, which most drafts never are.
    Contents contents;
    std::size_t applied = 0;
    Tick based_on{};
    std::optional<Value> base;
  };

  [[nodiscard]] bool has_draft(const Document& document) const;
  const Value& draft_of(const Document& document);

  std::vector<DocumentWrite> writes_;
  bool may_have_moved_ = false;
  std::uint32_t truncations_ = 0;
  boost::unordered_flat_map<const Document*, Draft> drafts_;
};

}  // namespace weft::detail
