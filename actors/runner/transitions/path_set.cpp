#include "actors/runner/transitions/path_set.hpp"

namespace weft::detail {

void PathSet::add(Document& document, const Path& path) {
  documents_.try_emplace(document.id, document).first->second.tree.grow(path).payload.member = true;
}

void PathSet::add(const PathSet& other) {
  other.for_each([this](Document& document, const Path& path) { add(document, path); });
}

bool PathSet::covers(const Document& document, Keys path) const {
  const auto found = documents_.find(document.id);
  if (found == documents_.end()) return false;
  bool above = false;
  const Tree* at = found->second.tree.walk_to(
      path, [&](const Tree& tree, std::size_t /*steps*/) { above = above || tree.payload.member; });
  return above || (at != nullptr && at->payload.member);
}

bool PathSet::reaches_into(const Document& document, Keys path) const {
  const auto found = documents_.find(document.id);
  return found != documents_.end() &&
         found->second.tree.walk_to(path, [](const Tree& /*tree*/, std::size_t /*steps*/) {}) != nullptr;
}

bool PathSet::overlaps(const PathSet& other) const {
  bool found = false;
  for_each(
      [&](const Document& document, const Path& path) { found = found || other.overlaps(document, path); });
  return found;
}

}  // namespace weft::detail
