#pragma once

#include "actors/runner/nodes/read.hpp"
#include "actors/runner/replica/drafts.hpp"
#include "actors/runner/requests/request.hpp"

#include <functional>
#include <optional>
#include <vector>

namespace weft::detail {

/// Everything that one run of a body produced. None of it takes effect until `Committer` or
/// `RequestCommitter` commits it. The run's tracked reads are not here, since they stay with its node.
struct RunResult {
  /// What the body returned. It may be absent.
  Value value;
  Drafts drafts;
  std::vector<Read> untracked;
  std::vector<Sent> sent;
  /// What the run has asked for the changes of, with the values that it found.
  std::vector<std::pair<Address, Value>> remembered;
  /// The run's `after_commit` actions.
  std::vector<std::function<void()>> actions;
  /// Output documents whose stored observations the commit erases.
  std::vector<DocumentName> forgotten;
  /// Pieces that the run removes. The commit discards the stored events of their streams.
  std::vector<DocumentName> removed_pieces;

  /// The label that the run's writes and events get (L2), and the part of it that came from the changes that
  /// woke the node.
  LabelSet label;
  LabelSet trigger;
  /// The one space that the run writes to. Null until a stored document is written, except in a handler,
  /// which starts with its stream's space.
  Space* space = nullptr;
  std::optional<Error> error;
  /// The run read something that is pending, and so commits nothing (T2).
  bool left_pending = false;
  /// The run's serial number, which distinguishes the children that it registered from those of earlier runs.
  std::uint32_t serial = 0;

  /// Whether the run has not failed, and has no writes, sends or `after_commit` actions.
  [[nodiscard, gnu::always_inline]] bool plain() const {
    return !error && drafts.empty() && sent.empty() && actions.empty();
  }
  /// Records that the run writes to the document's space. Throws `two_spaces` if the run already has another,
  /// or the space's error if it failed to load.
  void claim_space(const Document& document);
  /// Adds a write. If `claim_space` or `Drafts::add` throws, nothing has changed.
  void add_write(Document& document, Operation operation);
  /// Gives each write the run's label.
  void stamp();

  /// Empties the result, and keeps its capacity for the next run.
  [[gnu::always_inline]] void clear() {
    value = {};
    if (!plain() || !untracked.empty() || !remembered.empty() || !label.empty() || !trigger.empty())
      clear_rest();
  }

 private:
  void clear_rest();
};

}  // namespace weft::detail
