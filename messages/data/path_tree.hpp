#pragma once

#include "messages/base/prefetch.hpp"
#include "messages/data/path.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <memory>
#include <utility>
#include <vector>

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
  [[nodiscard]] bool has_branches() const { return first_ || others_; }
  [[nodiscard]] bool empty() const { return payload.empty() && !has_branches(); }

  /// The branch at `path`, made if it is missing.
  PathTree& grow(const Path& path) {
    PathTree* tree = this;
    for (const Key& key : path.keys()) {
      PathTree* found = tree->branch(key);
      tree = found != nullptr ? found : &tree->add_branch(path.prefix(tree->path_.size() + 1));
    }
    return *tree;
  }

  /// Destroys `tree` if it is empty, and then each ancestor that this leaves empty, other than the root.
  static void prune(PathTree* tree) {
    while (tree->parent_ != nullptr && tree->empty()) {
      PathTree* parent = tree->parent_;
      if (parent->first_.get() == tree) {
        parent->first_.reset();
      } else {
        parent->others_->erase(Key(tree->key_));
        if (parent->others_->size == 0) parent->others_.reset();
      }
      tree = parent;
    }
  }

  /// Calls `visit(branch, steps)` on each branch above `path`. Returns the branch at it, or null.
  template <class Visit>
  const PathTree* walk_to(Keys path, const Visit& visit) const {
    const PathTree* tree = this;
    for (std::size_t steps = 0; steps < path.size() && tree != nullptr; ++steps) {
      visit(*tree, steps);
      tree = tree->branch(path[steps]);
      prefetch(tree);
    }
    return tree;
  }

  /// Calls `visit(key, branch)` on each branch directly below.
  template <class Visit>
  void for_each_branch(const Visit& visit) const {
    if (first_) visit(first_->key_, *first_);
    if (!others_) return;
    for (const std::unique_ptr<PathTree>& other : others_->by_index) {
      if (other) visit(other->key_, *other);
    }
    for (const auto& [key, other] : others_->by_key) visit(key, *other);
  }

  /// Calls `visit` on each branch above, at or below `path`.
  template <class Visit>
  void for_each_overlapping(Keys path, const Visit& visit) const {
    const auto above = [&](const PathTree& tree, std::size_t /*steps*/) { visit(tree); };
    if (const PathTree* tree = walk_to(path, above)) tree->for_each(visit);
  }

  template <class Visit>
  void for_each(const Visit& visit) const {
    visit(*this);
    for_each_branch([&](const Key& /*key*/, const PathTree& branch) { branch.for_each(visit); });
  }

 private:
  /// The elements of an array are found by position, which costs fewer cache misses than hashing.
  struct Branches {
    std::vector<std::unique_ptr<PathTree>> by_index;
    boost::unordered_flat_map<Key, std::unique_ptr<PathTree>, Key::Hash> by_key;
    std::size_t size = 0;

    [[nodiscard]] bool indexed(const Key& key) const {
      return key.index() < by_index.size() && by_index[key.index()];
    }
    [[nodiscard]] PathTree* find(const Key& key) const {
      if (indexed(key)) return by_index[key.index()].get();
      const auto found = by_key.find(key);
      return found == by_key.end() ? nullptr : found->second.get();
    }
    std::unique_ptr<PathTree>& add(const Key& key) {
      // An index far beyond the others would make the vector sparse.
      if (key.index() > 2 * ++size) return by_key[key];
      if (key.index() >= by_index.size()) by_index.resize(key.index() + 1);
      return by_index[key.index()];
    }
    void erase(const Key& key) {
      --size;
      if (indexed(key)) {
        by_index[key.index()].reset();
      } else {
        by_key.erase(key);
      }
    }
  };

  [[nodiscard]] PathTree* branch(const Key& key) const {
    if (first_ && first_->key_ == key) return first_.get();
    return others_ ? others_->find(key) : nullptr;
  }

  PathTree& add_branch(Path path) {
    const Key& key = path.keys().back();
    if (first_ && !others_) others_ = std::make_unique<Branches>();
    PathTree& added = *((first_ ? others_->add(key) : first_) = std::make_unique<PathTree>());
    added.key_ = key;
    added.parent_ = this;
    added.path_ = std::move(path);
    return added;
  }

  /// Most branches have at most one child, which is kept here and needs no hash map.
  std::unique_ptr<PathTree> first_;
  std::unique_ptr<Branches> others_;
  Key key_{std::size_t{0}};
  PathTree* parent_ = nullptr;
  Path path_;
};

}  // namespace weft::detail
