#pragma once

#include "actors/runner/node.hpp"
#include "actors/runner/path_set.hpp"
#include "messages/commit_messages.hpp"

#include <weft/detail/body.hpp>
#include <weft/detail/completion.hpp>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// The attempts at a transition's edit. Each reads the mainline, and what it gives out is kept, not
/// committed.
struct Rehearsal {
  /// The owner, in the transition's view, of the children that it makes.
  Node* nursery = nullptr;
  /// The writes of the earlier transitions that it has merged with, which it reads as if they were its own.
  std::vector<DocumentWrite> beneath;
  RunRecord record;
  /// Tracked or not.
  std::vector<Read> reads;
};

/// Where later writes stand over a transition that has been published, should its edit be retried.
struct Superseded {
  /// These stand only over what the retry writes without reading (X3).
  PathSet by_urgent;
  /// What the transitions that merged with it wrote after it, without reading (X4).
  PathSet by_later;
};

/// An event or an edit, from its sending to its outcome. Its lane knows it by its ticket.
struct Request {
  Ticket ticket{};
  /// Its name, a string: that of its stream, for an event.
  Value name;
  /// The key of its lane, a string; absent while it is in none, as an edit is until it conflicts.
  Value lane;
  /// Null for a follow-up, which nobody awaits.
  Ref<Completion> done;
  /// Its attempt has committed here, and awaits its verdict.
  bool in_flight = false;
  /// Its lane has been told how it ends.
  bool ending = false;
  Wait wait = Wait::turn;
  std::optional<Error> error;
  /// After a conflict, the update that its retry waits for.
  std::optional<SpaceRevision> catch_up;
  /// The children that its current attempt has made.
  std::vector<NodeRef> children;
  /// Those of the attempt that parked it, which it may be waiting for.
  std::vector<NodeRef> kept;
  /// The node that keeps its demand, once it has been parked.
  Node* demand = nullptr;

  // An edit's.
  std::unique_ptr<Body> body;
  std::string group;
  /// It is a host's write that has to follow a link, and must depend on nothing.
  bool blind = false;
  /// Set for a transition's, which is in no table and no lane.
  std::unique_ptr<Rehearsal> rehearsal;
  /// Set once that is published.
  std::unique_ptr<Superseded> superseded;

  // An event's.
  std::optional<Address> stream;
  Space* space = nullptr;
  EventId id;
  Value payload;
  LabelSet label;
  /// Its handler's result, or the one in its receipt.
  Value result;
  /// Another delivery may have been handled already: it has a caller's id, or was found in the store.
  bool may_repeat = false;
  /// It is among the store's undelivered events, or will be.
  bool stored = false;
  /// The commit that sent it, while that has no verdict.
  std::optional<SpaceCommit> origin;
};

}  // namespace weft::detail
