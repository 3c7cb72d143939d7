#pragma once

#include "actors/runner/hooks.hpp"
#include "actors/runner/node.hpp"
#include "messages/clock.hpp"

#include <cstddef>
#include <vector>

namespace weft::detail {

/// Remembers who made the latest changes that no computation made. Nothing is ever decided by it (P10).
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

  /// Until the next call, changes with no source are this author's.
  void attribute(Author author, Value name = {}) {
    author_ = author;
    name_ = std::move(name);
  }
  /// `source` may be null.
  void note(const Document& document, const Path& path, const Node* source) {
    if (source == nullptr || source->kind != NodeKind::computation || hooks_.detailed())
      record(document, path, source);
  }
  /// The last change there up to `tick`, or null if it has been forgotten or a computation made it.
  [[nodiscard]] const Change* find(const Document& document, Keys path, Tick tick) const;

 private:
  static constexpr std::size_t capacity = 1024;

  void record(const Document& document, const Path& path, const Node* source);

  const Hooks& hooks_;
  const Clock& clock_;
  Author author_ = Author::runtime;
  Value name_;
  std::vector<Change> ring_;
  std::size_t recorded_ = 0;
};

}  // namespace weft::detail
