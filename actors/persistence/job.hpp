#pragma once

#include "messages/commit_messages.hpp"

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// Moves all of `from` to the end of `to`.
template <class T>
void move_all(std::vector<T>& from, std::vector<T>& to) {
  to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
  from.clear();
}

/// Some commits of a batch that follow each other.
struct Slice {
  Ref<const Batch> batch;
  std::size_t begin = 0;
  std::size_t end = 0;

  [[nodiscard]] std::span<const Commit> commits() const {
    return {batch->commits.data() + begin, end - begin};
  }
};

/// A change in what the runtime's ids mean: a batch that gives them a meaning, or spaces that are released.
struct Definition {
  Ref<const Batch> batch;
  /// In order.
  std::vector<SpaceId> releases{};

  [[nodiscard]] bool frees(SpaceId space) const { return std::ranges::binary_search(releases, space); }
};

using Load = std::pair<SpaceId, std::string>;

/// Work for a session, which does it in the order of these fields.
struct Job {
  std::vector<Definition> definitions;
  std::vector<RejectOrder> reject_orders;
  std::vector<StreamOrder> streams;
  std::vector<Slice> commits;
  std::vector<Load> loads;
  std::vector<EventQuestion> questions;
  /// A stored event may have fallen due, or a turn may have run out.
  bool look = false;
  /// Others may have committed.
  bool follow = false;
  /// They are answered after following.
  std::vector<Probe> probes;

  [[nodiscard]] bool empty() const {
    return definitions.empty() && reject_orders.empty() && commits.empty() && loads.empty() &&
           streams.empty() && questions.empty() && !look && !follow && probes.empty();
  }

  /// What this job asks about a released space is dropped, since the id may come to mean another.
  void define(Definition definition) {
    if (!definition.releases.empty()) {
      std::erase_if(loads, [&](const Load& load) { return definition.frees(load.first); });
      std::erase_if(probes, [&](const Probe& probe) { return definition.frees(probe.space); });
    }
    definitions.push_back(std::move(definition));
  }

  /// Moves all of `later` to the end of this job.
  void append(Job& later) {
    for (Definition& definition : later.definitions) define(std::move(definition));
    later.definitions.clear();
    move_all(later.reject_orders, reject_orders);
    move_all(later.commits, commits);
    move_all(later.loads, loads);
    move_all(later.streams, streams);
    move_all(later.questions, questions);
    move_all(later.probes, probes);
    look = std::exchange(later.look, false) || look;
    follow = std::exchange(later.follow, false) || follow;
  }
};

}  // namespace weft::detail
