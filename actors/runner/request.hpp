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

struct StreamState;

/// An event or an edit, from its sending to its outcome. Its lane knows it by its ticket.
struct Request {
  Ticket ticket{};
  /// Its name, a string: that of its stream, for an event.
  Value name;
  /// The key of its lane, a string. An edit has none until it conflicts or parks.
  Value lane;
  Turn turn = Turn::none;
  bool in_lane = false;
  /// Null for a follow-up, which nobody awaits.
  Ref<Completion> done;
  /// Its attempt has committed here, and awaits its verdict.
  bool in_flight = false;
  /// That commit is no attempt: it sets the event aside, or asks whether the event has a receipt.
  bool failing = false;
  /// Its lane has been told how it ends.
  std::optional<Ending> ending;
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
  /// The digest of its payload, if it has a caller's id. Another delivery may then have been handled already.
  std::string digest;
  /// The digest in its receipt, once it is known to have one.
  std::optional<std::string> receipt;
  /// The commit that sent it, while that has no verdict.
  std::optional<SpaceCommit> origin;

  // A stored event's.
  /// Null for any other request.
  StreamState* stored_in = nullptr;
  /// None for an event that this runtime sent and kept.
  Place place = Place::none;
  CrashCount crashes;
  /// Its position among its stream's `recovered`.
  std::optional<std::size_t> recovery;

  [[nodiscard]] std::string title() const { return std::string(name.as_string()); }
  [[nodiscard]] bool suspected() const { return recovery || crashes.calls_for_lone_attempts(); }
};

}  // namespace weft::detail
