#pragma once

#include "messages/data/path.hpp"
#include "messages/data/sighting.hpp"
#include "messages/data/value.hpp"

#include <weft/options.hpp>

#include <cstddef>
#include <optional>
#include <string>

namespace weft::detail {

/// A label. It is kept as an object whose keys are its names, and absent when it has none.
class LabelSet {
 public:
  LabelSet() = default;
  explicit LabelSet(Value names) : names_(std::move(names)) {}
  /// Throws `bad_value` for a name that is not valid UTF-8.
  explicit LabelSet(const Label& label);

  [[nodiscard]] bool empty() const { return names_.absent(); }
  [[nodiscard]] const Value& value() const { return names_; }
  [[nodiscard]] Label names() const;
  /// A name of this label that `allowed` lacks, if there is any.
  [[nodiscard]] std::optional<std::string> beyond(const LabelSet& allowed) const;

  void add(const LabelSet& other) {
    if (!other.empty()) merge(other.names_);
  }
  bool operator==(const LabelSet&) const = default;

 private:
  void merge(const Value& names);

  Value names_;
};

/// The labels of one document, by path.
///
/// A *declared* label is one that a host has put on a path. A *stamp* is the label that the last write there
/// carried (L2). The tree is kept as nested `{"declared": LABEL, "stamp": LABEL, "below": {KEY: TREE}}`.
/// Empty parts are left out, so a document with no label pays nothing.
class LabelTree {
 public:
  LabelTree() = default;
  explicit LabelTree(Value tree) : tree_(std::move(tree)) {}

  [[nodiscard]] bool empty() const { return tree_.absent(); }
  [[nodiscard]] const Value& value() const { return tree_; }
  /// The label that a read takes.
  [[nodiscard]] LabelSet of_read(Keys path, Depth depth) const;

  void declare(Keys path, const LabelSet& label);
  /// Replaces the stamps at and below `path`.
  void stamp(Keys path, const LabelSet& label);
  /// Moves the stamps of an array's later elements down, as erasing element `index` moves their values, and
  /// adds `label` to the array's own stamp.
  void close_gap(Keys array, std::size_t index, const LabelSet& label);

  bool operator==(const LabelTree&) const = default;

 private:
  Value tree_;
};

}  // namespace weft::detail
