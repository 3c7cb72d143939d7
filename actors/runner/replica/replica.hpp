#pragma once

#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/journal.hpp"
#include "actors/runner/replica/pending_commits.hpp"
#include "actors/runner/replica/provenance.hpp"

#include <weft/short_ways.hpp>

#include <deque>
#include <functional>
#include <map>
#include <span>
#include <vector>

namespace weft::detail {

/// Applies an operation, unless it no longer applies. Whoever judges it is then about to refuse it.
void replay(Contents& contents, const Operation& operation, const DocumentName& name);

enum class Touch : std::uint8_t {
  shown,  ///< Nobody has written there anew, as after a load or a revert.
  written,
  gap_closed,  ///< That element of an array is erased, so the later ones move.
};

/// Changes what the documents show, and puts each visible difference in the next report (S1).
class Replica {
 public:
  Replica(DocumentTable& documents, const PendingCommits& pending, Journal& journal, Provenance& provenance,
          ShortWays short_ways)
      : documents_(documents),
        pending_(pending),
        journal_(journal),
        provenance_(provenance),
        short_ways_(short_ways == ShortWays::all) {}

  /// Applies the writes of one transaction, which must all apply. `commit` is the one that carries it to the
  /// store, if any does: its `@local` writes stand or fall with that.
  void apply(std::span<const DocumentWrite> writes, const Writer& writer, SpaceCommit commit = {});
  /// Applies a write of the runtime's own, such as the state of a task.
  void apply(const DocumentWrite& write, const Writer& writer = {}) { apply({&write, 1}, writer); }
  /// Makes a different value the whole of a computation's output, which has no labels.
  [[gnu::always_inline]] void replace_output(NodeId node, Document& output, const Value& value) {
    if (on_touch || !tentative_.empty() || !beneath_.empty()) {
      apply({&output, {Operation::Verb::set, {}, value}}, {Author::computation, {}, node, &output});
      return;
    }
    Report::Change& change = journal_.report.changes.emplace_back();
    change.document = output.id;
    change.source = node;
    change.tick = output.changed_at = journal_.advance();
    change.derived = true;
    change.difference.before = std::exchange(output.contents.value, value);
    change.difference.after = value;
    provenance_.note_output(output, node);
  }
  /// Shows a computation's own result in its stored output, though the store has something else there and no
  /// commit says otherwise yet (H8). That lasts until the result is committed, or `uncover` is called.
  void cover(Document& output, const Value& result, const Writer& writer);
  void uncover(Document& output);
  [[nodiscard]] bool covered(const Document& output) const {
    return !beneath_.empty() && beneath_.contains(output.id);
  }
  /// Shows the confirmed contents in an update, with the writes that are still pending on top.
  void rebase(const Space& space, const Update& update);
  /// The latest pending commit whose write a read of an `@local` document can have seen, if there is one.
  [[nodiscard]] std::optional<SpaceCommit> tentative_writer(const Document& document, Keys path) const;
  /// Keeps or takes back what a commit wrote to an `@local` document.
  void decide_local(Document& document, CommitId commit, bool accepted);
  /// Shows `contents`, which differs from what the document showed at `paths` at most.
  void show(Document& document, Contents contents, std::span<const Path> paths, const Writer& writer = {});

  /// While there are transitions, hears of each place whose contents may have changed. A write is told of
  /// before it shows, with the pending commit that carries it, if the store may find a conflict in that.
  std::function<void(Document&, const Path&, Touch, SpaceCommit)> on_touch;

  void check_invariants() const;

 private:
  /// An `@local` document that holds a write which may yet be taken back.
  struct Tentative {
    Contents base;
    /// The commit is none for a write that is certain.
    std::deque<std::pair<SpaceCommit, Operation>> writes;
  };

  void apply_one(const DocumentWrite& write, const Writer& writer);
  void note_foreign_writes(Document& document, const Update::Document& updated) const;
  void write_beneath(const DocumentWrite& write);
  void note_local(const DocumentWrite& write, SpaceCommit commit);
  void publish(Document& document, Difference difference, const Writer& writer);

  DocumentTable& documents_;
  const PendingCommits& pending_;
  Journal& journal_;
  Provenance& provenance_;
  bool short_ways_;
  std::map<DocumentId, Tentative> tentative_;
  /// What each covered output would show otherwise.
  std::map<DocumentId, Contents> beneath_;
};

}  // namespace weft::detail
