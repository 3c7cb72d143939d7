#pragma once

#include "messages/commit_messages.hpp"

#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// Some commits of a batch that follow each other.
struct Slice {
  Ref<const Batch> batch;
  std::size_t begin = 0;
  std::size_t end = 0;

  [[nodiscard]] std::span<const Commit> commits() const {
    return {batch->commits.data() + begin, end - begin};
  }
};

/// Work for a session, which does it in the order of these fields.
struct Job {
  /// Batches that give ids a meaning.
  std::vector<Ref<const Batch>> definitions;
  std::vector<RejectOrder> reject_orders;
  std::vector<StreamOrder> streams;
  std::vector<Slice> commits;
  std::vector<std::pair<SpaceId, std::string>> loads;
  std::vector<EventQuestion> questions;
  /// A stored event may have fallen due.
  bool look = false;
  /// Others may have committed.
  bool follow = false;
  /// They are answered after following.
  std::vector<Probe> probes;

  [[nodiscard]] bool empty() const {
    return definitions.empty() && reject_orders.empty() && commits.empty() && loads.empty() &&
           streams.empty() && questions.empty() && !look && !follow && probes.empty();
  }

  /// Moves all of `later` to the end of this job.
  void append(Job& later) {
    const auto move_all = [](auto& from, auto& to) {
      to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
      from.clear();
    };
    move_all(later.definitions, definitions);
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
