#pragma once

// Comparing a node's reads with the replica as it is now.

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/status.hpp"

#include <boost/container/small_vector.hpp>

#include <cstddef>
#include <vector>

namespace weft::detail {

inline constinit const Ref<const Failure> no_failure;

/// Whether a read under an envelope in this document takes on its writer's failure (W5). A task's status is
/// declared as an envelope too, and reading that never throws.
inline bool passes_on_failure(const Document& document) { return !is_status(document.name); }

/// The failure that a read at `path` would throw, or null. A `busy` writer gives its last value instead (R2).
[[gnu::always_inline]] inline const Ref<const Failure>& failure_at(const Document& document, Keys path,
                                                                   bool spared_by_envelopes = false) {
  const Ref<const Failure>* found = &no_failure;
  document.for_each_writer(path, [&](const Node& writer, bool envelope) {
    if (writer.failure && !writer.busy && !*found &&
        (!envelope || (!spared_by_envelopes && passes_on_failure(document))))
      found = &writer.failure;
  });
  return *found;
}
[[gnu::always_inline]] inline const Ref<const Failure>& failure_at(const Read& read) {
  return failure_at(*read.document, read.path, read.spared_by_envelopes);
}

/// The label that the read would pick up if it were made now (L1).
LabelSet label_of(const Read& read);
/// Adds the read's label to the label that the node's next run starts with (L2).
void add_to_trigger(Node& node, const Read& read);

/// Updates the read to what the replica shows now.
[[gnu::always_inline]] inline void look_again(Read& read, Tick now) {
  read.seen.take(walk(read.document->contents.value, read.path), read.depth);
  read.failure = failure_at(read);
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

/// Records why a node is about to run: `reads[first]` has changed, and perhaps some later reads. A retry
/// keeps the causes of the run that it repeats.
[[gnu::always_inline]] inline void note_causes(Node& node, std::size_t first, Tick now) {
  auto& causes = node.causes;
  if (node.must_run && causes.size() > 1) causes = distinct_causes(node);
  std::size_t count = node.must_run ? causes.size() : 0;
  const std::span reads = std::span(node.reads).subspan(first);
  for (Read& read : reads) {
    const Document& document = *read.document;
    if (&read != reads.data() && (!document.available() || !differs(read, now))) continue;
    if (!document.contents.labels.empty() ||
        (document.computation != nullptr && document.computation->failure))
      add_to_trigger(node, read);
    if (count == causes.size()) {
      causes.push_back(read.spelled);
    } else {
      AddressParts::assign(causes[count], read.spelled);
    }
    ++count;
  }
  while (causes.size() > count) causes.pop_back();
}

/// Keeps a node from being woken by a change that it has made itself (R8). The reads that were up to date
/// before the change count as up to date after it too.
class OwnWriteFilter {
 public:
  /// Construct this before the change. It notes the up-to-date reads of the documents that `covers` picks.
  template <class Covers>
  OwnWriteFilter(Node& node, Tick now, const Covers& covers) : node_(&node) {
    for (std::size_t i = 0; i < node.reads.size(); ++i) {
      Read& read = node.reads[i];
      if (covers(*read.document) && !differs(read, now)) current_.push_back(i);
    }
  }
  /// Call this after the change. It updates the noted reads, so that they do not count as changed.
  void lift(Tick now) const {
    for (const std::size_t i : current_) look_again(node_->reads[i], now);
  }

 private:
  Node* node_;
  boost::container::small_vector<std::size_t, 2> current_;
};

}  // namespace weft::detail
