#pragma once

#include "actors/runner/replica/document.hpp"

#include <algorithm>
#include <span>
#include <string>

namespace weft::detail {

/// A place that a computation may write besides its output (R8).
struct Surface {
  Document* document;
  Path path;
  /// It was declared in `envelope`, and not in `writes`.
  bool envelope;
};

/// Who is changing the replica: all that the replica needs to know of a node, an event, an edit or the store.
struct Writer {
  Author author = Author::runtime;
  /// The writer's name, a string. If it is absent, a computation goes by the name of its output.
  Value name{};
  /// `none`, unless the writer is a computation or an effect.
  NodeId node = NodeId::none;
  const Document* output = nullptr;
  std::span<const Surface> surfaces{};

  /// Whether a place is within a computation's write surface.
  [[nodiscard]] bool may_write(const Document& document, Keys path) const {
    const auto covers = [&](const Surface& surface) {
      return surface.document == &document && starts_with(path, surface.path);
    };
    return &document == output || std::ranges::any_of(surfaces, covers);
  }
  [[nodiscard]] std::string title() const {
    return name.absent() && output != nullptr ? output->name.str() : std::string(name.as_string());
  }
};

}  // namespace weft::detail
