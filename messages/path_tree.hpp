#pragma once

#include "messages/path.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <memory>
#include <utility>

namespace weft::detail {

/// A trie of paths with a payload at each, which must have `empty()`. Each branch is a tree itself, and
/// stays where it is until it is pruned. Paths are short, so recursion over it is safe.
template <class Payload>
class PathTree {
 public:
  Payload payload;

  PathTree() = default;
  PathTree(const PathTree&) = delete;
  PathTree& operator=(const PathTree&) = delete;

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] bool empty() const { return payload.empty() && !branches_; }

  /// The branch at `path`, made if it is missing.
  PathTree& grow(const Path& path) {
    PathTree* tree = this;
    for (const Key& key : path.keys()) {
      if (!tree->branches_) tree->branches_ = std::make_unique<Branches>();
      std::unique_ptr<PathTree>& branch = (*tree->branches_)[key];
      if (!branch) {
        branch = std::make_unique<PathTree>();
        branch->parent_ = tree;
        branch->path_ = path.prefix(tree->path_.size() + 1);
      }
      tree = branch.get();
    }
    return *tree;
  }

  /// Destroys `tree` if it is empty, and then each ancestor that this leaves empty, other than the root.
  static void prune(PathTree* tree) {
    while (tree->parent_ != nullptr && tree->empty()) {
      PathTree* parent = tree->parent_;
      parent->branches_->erase(Key(tree->path_.keys().back()));
      if (parent->branches_->empty()) parent->branches_.reset();
      tree = parent;
    }
  }

  /// Calls `visit` on each branch above `path`. Returns the branch at it, or null.
  template <class Visit>
  const PathTree* walk_to(Keys path, const Visit& visit) const {
    const PathTree* tree = this;
    for (const Key& key : path) {
      visit(*tree);
      if (!tree->branches_) return nullptr;
      const auto found = tree->branches_->find(key);
      if (found == tree->branches_->end()) return nullptr;
      tree = found->second.get();
    }
    return tree;
  }

  /// Calls `visit(key, branch)` on each branch directly below.
  template <class Visit>
  void for_each_branch(const Visit& visit) const {
    if (!branches_) return;
    for (const auto& [key, branch] : *branches_) visit(key, *branch);
  }

  /// Calls `visit` on each branch above, at or below `path`.
  template <class Visit>
  void for_each_overlapping(Keys path, const Visit& visit) const {
    if (const PathTree* tree = walk_to(path, visit)) tree->for_each(visit);
  }

  template <class Visit>
  void for_each(const Visit& visit) const {
    visit(*this);
    for_each_branch([&](const Key& /*key*/, const PathTree& branch) { branch.for_each(visit); });
  }

 private:
  using Branches = boost::unordered_flat_map<Key, std::unique_ptr<PathTree>, Key::Hash>;

  PathTree* parent_ = nullptr;
  Path path_;
  std::unique_ptr<Branches> branches_;
};

}  // namespace weft::detail
