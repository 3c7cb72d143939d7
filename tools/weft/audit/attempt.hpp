#pragma once

#include "audit/history.hpp"
#include "audit/timeline.hpp"

namespace weft::cli {

/// One run of a handler or an edit, with what it takes to run it again on any state of the store.
class Attempt {
 public:
  struct Rerun : model::Evaluation::Run {
    /// The spaces of the stored documents that it rests on.
    std::set<std::string> spaces;
  };

  Attempt(const Participant& who, const View& view, RunLog log);

  [[nodiscard]] const RunLog& log() const { return log_; }
  [[nodiscard]] bool threw() const { return log_.error && is_modelled(log_); }
  /// Whether it asked for nothing that the store would keep.
  [[nodiscard]] bool stores_nothing() const;
  /// A commit does not name its attempt. This tells by the user, the writes and the sends.
  [[nodiscard]] bool may_have_made(const CommitRecord& commit) const;

  /// Works out every computation afresh, and never reads its stored output. Where no state of the store
  /// decides a value, as for a task's result or an `@local` source, it takes what the attempt read.
  [[nodiscard]] Rerun rerun(const Timeline& timeline, std::size_t state) const;

 private:
  RunLog log_;
  std::string user_;
  std::vector<std::shared_ptr<const Definition>> computations_;
  /// The computations, and the documents of those that are removed, whose values the rules leave open.
  std::set<std::string> open_;
};

using Attempts = std::vector<std::shared_ptr<const Attempt>>;

}  // namespace weft::cli
