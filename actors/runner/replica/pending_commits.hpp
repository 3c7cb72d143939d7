#pragma once

#include "actors/runner/replica/document.hpp"
#include "actors/runner/replica/run_memory.hpp"
#include "messages/commit_messages.hpp"

#include <weft/detail/completion.hpp>

#include <cstddef>
#include <deque>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// What must be done when a commit's verdict comes, beyond reverting it. Most commits need none of this.
struct OnVerdict {
  CommitId commit{};
  /// The event or edit that the commit is an attempt at.
  Ticket request = Ticket::none;
  /// The future of a host's write.
  Ref<Completion> done;
  /// The author's name, a string.
  Value name;
  /// The events that the commit sent, which are cancelled if it is rejected.
  std::vector<Ticket> follow_ups;
  std::vector<std::function<void()>> after_commit;
  /// The `@local` documents that it wrote, whose writes stand or fall with it.
  std::vector<Pin> local_documents;
  /// The label of what woke its run, which a retry starts with (L2).
  LabelSet trigger;
  /// What its node remembered before a run that did more than give a result. A rejection goes back to that.
  std::optional<std::shared_ptr<const RunMemory>> memory_before;
  /// A host's retry or discard. `done` is then a `Result<std::size_t>`.
  std::optional<Amendment> amendment;
  /// The runtime made the commit for its own records, so a stop does not count it as dropped.
  bool bookkeeping = false;
};

/// The commits that have no verdict yet (S1). The batches that carry them are also the log that is replayed.
class PendingCommits {
 public:
  explicit PendingCommits(std::size_t limit) : limit_(limit) {}

  /// Starts the next commit. Its reads and writes must be added before any other starts.
  [[gnu::always_inline]] Commit& open(Space& space, NodeRef author) {
    last_ = next(last_);
    if (&space != open_space_) enter(space);
    ++size_;
    open_span_->last = last_;
    Batch& batch = *open_;
    return batch.commits.emplace_back(last_, space.id, false, Commit::Kind::derived, Aim(), space.revision,
                                      author, Range::from(batch.reads.size(), batch.reads),
                                      Range::from(batch.writes.size(), batch.writes));
  }
  [[gnu::always_inline]] void add_read(Document& document, const Path& path, const Sighting& seen) {
    open_->reads.emplace_back(name(document), document.space->revision, path, seen);
    ++open_->commits.back().reads.end;
    if (document.space != open_space_) note_other_space(document, path);
  }
  /// Returns its operation, which sets the whole document, for the caller to fill in.
  [[gnu::always_inline]] Operation& add_write(Document& document) {
    ++open_->commits.back().writes.end;
    document.last_write = last_;
    return open_->writes.emplace_back(name(document)).operation;
  }
  /// A place in the order of commits, for an attempt that is given up before it is sent.
  CommitId skip() { return last_ = next(last_); }
  /// Says what made the open commit, which is in that space, unless it was a computation.
  void set_kind(Space& space, Commit::Kind kind, Aim aim = {});
  /// Lets the open commit name another space.
  void announce(Space& space);
  /// Gives the open commit the name of its author, a string.
  void name_author(Value name);
  CommitExtras& extras();
  OnVerdict& on_verdict();

  /// The commits made since the last call, or null.
  Ref<const Batch> seal();
  /// Forgets the commits that an update decides, and adds what is to be done about each to `on_verdicts`.
  void decide(Space& space, const Update& update, std::vector<OnVerdict>& on_verdicts);

  /// Calls `visit(batch, commit)` for each pending commit of a space, oldest first.
  template <class Visit>
  void for_each_commit(const Space& space, const Visit& visit) const {
    if (number(space.id) >= spaces_.size()) return;
    for (const BatchSpan& span : spaces_[number(space.id)].batches) {
      for (const Commit& commit : span.batch->commits) {
        if (commit.space == space.id && commit.id > space.decided) visit(*span.batch, commit);
      }
    }
  }
  /// Calls `visit(commit, write)` for each of their writes.
  template <class Visit>
  void for_each_write(const Space& space, const Visit& visit) const {
    for_each_commit(space, [&](const Batch& batch, const Commit& commit) {
      for (const Commit::Write& write : commit.writes.of(batch.writes)) visit(commit, write);
    });
  }
  /// The latest pending commit whose writes a read there can have seen, if any.
  [[nodiscard]] CommitId last_writer(const Document& document, Keys path) const;

  [[nodiscard]] std::size_t size() const { return size_; }
  /// Whether new writes and events must wait for verdicts.
  [[nodiscard]] bool at_limit() const { return size_ >= limit_; }
  [[nodiscard]] bool any_in(const Space& space) const {
    return number(space.id) < spaces_.size() && !spaces_[number(space.id)].batches.empty();
  }
  [[nodiscard]] CommitId newest_in(const Space& space) const {
    return any_in(space) ? spaces_[number(space.id)].batches.back().last : CommitId::none;
  }
  /// No pending commit is older than this.
  [[nodiscard]] CommitId oldest() const;
  std::vector<OnVerdict> take_on_verdicts();
  void check_invariants() const;

 private:
  struct BatchSpan {
    Ref<Batch> batch;
    /// Its first and last commits in the space.
    CommitId first;
    CommitId last;
  };
  struct InSpace {
    std::deque<BatchSpan> batches;
    std::deque<OnVerdict> on_verdicts;
  };

  /// Makes it the space of the commit `last_`, which is being opened.
  void enter(Space& space);
  void note_other_space(const Document& document, const Path& path);
  void announce(Document& document);
  DocumentId name(Document& document) {
    document.last_use = last_;
    if (!document.announced) announce(document);
    return document.id;
  }
  void recycle(Ref<Batch> batch);

  std::size_t limit_;
  std::vector<InSpace> spaces_;
  Ref<Batch> open_;
  /// Those of its latest commit.
  const Space* open_space_ = nullptr;
  BatchSpan* open_span_ = nullptr;
  Ref<Batch> spare_;
  CommitId last_{};
  std::size_t size_ = 0;
};

}  // namespace weft::detail
