#pragma once

#include "actors/runner/replica/hooks.hpp"
#include "actors/runner/replica/writer.hpp"
#include "messages/base/clock.hpp"

#include <cstddef>
#include <vector>

namespace weft::detail {

/// Remembers who made the latest changes that no computation made. It serves `why` and traces, and
/// nothing is ever decided by it.
class Provenance {
 public:
  struct Change {
    DocumentId document{};
    Author author{};
    Tick tick{};
    Path path;
    /// The author's, a string; absent for the store and the runtime.
    Value name;
  };

  Provenance(const Hooks& hooks, const Clock& clock) : hooks_(hooks), clock_(clock) {}

  void note(const Document& document, const Path& path, const Writer& writer) {
    if (writer.author != Author::computation || hooks_.detailed()) record(document, path, writer);
  }
  /// The same for the whole of a computation's output.
  void note_output(const Document& output, NodeId node) {
    if (hooks_.detailed()) record(output, {}, {Author::computation, {}, node, &output});
  }
  /// The last change there up to `tick`, or null if it has been forgotten or a computation made it.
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
