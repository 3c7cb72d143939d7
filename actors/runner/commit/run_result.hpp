#pragma once

#include "actors/runner/nodes/read.hpp"
#include "actors/runner/replica/drafts.hpp"
#include "actors/runner/requests/request.hpp"

#include <functional>
#include <optional>
#include <vector>

namespace weft::detail {

/// All that one run of a body gave out. Nothing of it has taken effect: a committer makes it do so. The run's
/// tracked reads are not here, since they stay with its node.
struct RunResult {
  /// What the body returned. It may be absent.
  Value value;
  Drafts drafts;
  std::vector<Read> untracked;
  std::vector<Sent> sent;
  /// Its `after_commit` actions.
  std::vector<std::function<void()>> actions;
  /// Documents that it erases for good, with what is stored of the runs that wrote them.
  std::vector<DocumentName> forgotten;
  /// Pieces whose stored events go with them.
  std::vector<DocumentName> removed_pieces;

  /// The label that its writes and events get (L2), and the part of that which came from what woke it.
  LabelSet label;
  LabelSet trigger;
  /// The one space that it writes to. Null, while it has written only `@local` documents.
  Space* space = nullptr;
  std::optional<Error> error;
  /// It read something that is pending, and so commits nothing (T2).
  bool left_pending = false;
  /// Tells the children that this run registered from those of earlier runs.
  std::uint32_t serial = 0;

  /// Whether it has not failed, and has given out nothing but its value.
  [[nodiscard, gnu::always_inline]] bool plain() const {
    return !error && drafts.empty() && sent.empty() && actions.empty();
  }
  /// Makes the document's space its own, or throws `two_spaces`.
  void claim_space(const Document& document);
  /// Throws as `claim_space` and `Drafts::add` do, and then changes nothing.
  void add_write(Document& document, Operation operation);
  /// Gives each write the run's label.
  void stamp();

  /// Lets go of all that it holds, and keeps the room for the next run.
  [[gnu::always_inline]] void clear() {
    value = {};
    if (!plain() || !untracked.empty() || !label.empty() || !trigger.empty()) clear_rest();
  }

 private:
  void clear_rest();
};

}  // namespace weft::detail
