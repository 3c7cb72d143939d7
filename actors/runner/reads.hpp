#pragma once

// Comparing a node's reads with the replica as it is now.

#include "actors/runner/node.hpp"

#include <boost/container/small_vector.hpp>

#include <cstddef>
#include <vector>

namespace weft::detail {

inline constinit const Ref<const Failure> no_failure;

/// The failure that a read there would throw. A writer that is busy gives its held value instead (R2).
[[gnu::always_inline]] inline const Ref<const Failure>& failure_at(const Document& document, Keys path) {
  const Ref<const Failure>* found = &no_failure;
  // An envelope only orders its readers, so it passes no failure on to them.
  document.for_each_writer(path, [&](const Node& writer, bool envelope) {
    if (writer.failure && !writer.busy && !envelope && !*found) found = &writer.failure;
  });
  return *found;
}

/// The label that the read takes now.
LabelSet label_of(const Read& read);

/// Has the read take in what is there now.
[[gnu::always_inline]] inline void look_again(Read& read, Tick now) {
  read.seen.take(walk(read.document->contents.value, read.path), read.depth);
  read.failure = failure_at(*read.document, read.path);
  read.tick = now;
  read.from_store = false;
}

bool differs_on_looking(Read& read, Tick now);
/// Whether the read would give something else now.
[[gnu::always_inline]] inline bool differs(Read& read, Tick now) {
  const Document& document = *read.document;
  if (read.failure || read.from_store) return differs_on_looking(read, now);
  if (document.changed_at <= read.tick) return false;
  return !read.seen.matches(walk(document.contents.value, read.path)) || differs_on_looking(read, now);
}

/// The causes of the node's latest run, each named once.
std::vector<Address> distinct_causes(const Node& node);

/// Hides one change from a node (P5): the reads that were current before it are current after it too.
class Blindfold {
 public:
  /// Made before the change. Only the reads of documents that `covers` are hidden.
  template <class Covers>
  Blindfold(Node& node, Tick now, const Covers& covers) : node_(&node) {
    for (std::size_t i = 0; i < node.reads.size(); ++i) {
      Read& read = node.reads[i];
      if (covers(*read.document) && !differs(read, now)) current_.push_back(i);
    }
  }
  /// Called after the change.
  void lift(Tick now) const {
    for (const std::size_t i : current_) look_again(node_->reads[i], now);
  }

 private:
  Node* node_;
  boost::container::small_vector<std::size_t, 2> current_;
};

}  // namespace weft::detail
