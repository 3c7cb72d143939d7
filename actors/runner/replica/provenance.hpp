#pragma once

#include "actors/runner/replica/hooks.hpp"
#include "actors/runner/replica/writer.hpp"
#include "messages/base/clock.hpp"

#include <cstddef>
#include <vector>

namespace weft::detail {

/// Remembers who made the latest 1,024 changes, other than those of computations. Only `why` and traces use
/// this, so it never affects what runs.
class Provenance {
 public:
  struct Change {
    DocumentId document{};
    Author author{};
    Tick tick{};
    Path path;
    /// The author's name, a string. It may be absent, as for the runtime's own writes.
    Value name;
  };

  Provenance(const Hooks& hooks, const Clock& clock) : hooks_(hooks), clock_(clock) {}

  void note(const Document& document, const Path& path, const Writer& writer) {
    if (writer.author != Author::computation || hooks_.detailed()) record(document, path, writer);
  }
  /// Like `note`, for a computation that replaces its whole output.
  void note_output(const Document& output, NodeId node) {
    if (hooks_.detailed()) record(output, {}, {Author::computation, {}, node, &output});
  }
  /// The last recorded change that overlaps `path`, up to `tick`, or null. Computations' changes are not
  /// recorded.
  [[nodiscard]] const Change* find(const Document& document, Keys path, Tick tick) const;

 private:
  static constexpr std::size_t capacity = 1024;

  void record(const Document& document, const Path& path, const Writer& writer);

  const Hooks& hooks_;
  const Clock& clock_;
  std::vector<Change> ring_;
  std::size_t recorded_ = 0;
};

}  // namespace weft::detail
