#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/requests/attempt_hooks.hpp"
#include "messages/commit_messages.hpp"
#include "messages/lane_messages.hpp"

#include <weft/detail/body.hpp>
#include <weft/detail/completion.hpp>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// An event that a run has sent.
struct Sent {
  Address stream;
  Value payload;
  Duration after{};
};

struct StreamState;

/// An event or an edit, from its sending to its outcome. Its lane knows it by its ticket.
struct Request {
  Ticket ticket{};
  /// A string: the name of the edit, or of the event's stream.
  Value name;
  /// The key of its lane, a string. An edit has none until it conflicts or parks.
  Value lane;
  Turn turn = Turn::none;
  bool in_lane = false;
  /// Its first commit, which gives its place among the losers of a conflict.
  CommitId first_commit = CommitId::none;
  /// How many of its attempts have lost to other runtimes.
  unsigned lost_races = 0;
  /// The space of the commit that it has lost, while it waits to be redone in order.
  const Space* lost_in = nullptr;
  /// Null for a follow-up, which nobody awaits.
  Ref<Completion> done;
  /// An attempt has been applied to the replica, and awaits the store's verdict.
  bool in_flight = false;
  /// The commit in flight writes nothing, and the request fails if the store accepts it. It has the reads of
  /// a throw judged, sets the event aside, or asks whether the event has a receipt.
  bool failing = false;
  /// Set once the lane has been told how the request ends.
  std::optional<Ending> ending;
  Wait wait = Wait::turn;
  std::optional<Error> error;
  /// After a conflict, the update that its retry waits for.
  std::optional<SpaceRevision> catch_up;
  /// The children that its current attempt has made.
  std::vector<NodeRef> children;
  /// The children of the attempt that parked. The request may be waiting for one of them, such as a task.
  std::vector<NodeRef> kept;
  /// The named children that it has given new bodies (W6).
  std::vector<NodeRef> given_bodies;
  /// Its latest attempt has to wait until another request is done with a child.
  bool awaits_child = false;
  /// Once the request has parked: the stand-in node that keeps live what it read.
  Node* demand = nullptr;

  // Only for an edit.
  std::unique_ptr<Body> body;
  std::string group;
  /// The edit stands for a host's write that follows a link or is being redone. It records no reads.
  bool blind = false;
  /// What that write assumed when it was first committed (H7).
  std::optional<FirstAim> aimed;
  bool pull = false;
  /// Its latest attempt has met a space that is not loaded.
  bool awaits_load = false;
  /// Set for the edit of a transition. While the transition is pending, the request is in no table and no
  /// lane.
  std::unique_ptr<AttemptHooks> hooks;

  // Only for an event.
  std::optional<Address> stream;
  Space* space = nullptr;
  /// What `Options::lane_keys` gave for it, in order.
  std::vector<std::string> keys;
  /// The host sent it, or an edit did.
  bool from_host = false;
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

  // Only for a stored event.
  /// Null for any other request.
  StreamState* stored_in = nullptr;
  /// None for an event that this runtime sent and kept.
  Place place = Place::none;
  CrashCount crashes;
  /// Its position among its stream's `recovered`.
  std::optional<std::size_t> recovery;

  [[nodiscard]] std::string title() const { return std::string(name.as_string()); }
  [[nodiscard]] bool in_background() const { return hooks && hooks->background_owner() != nullptr; }
  /// Whether it may be the event that killed an earlier process (Q4).
  [[nodiscard]] bool suspected() const { return recovery || crashes.calls_for_lone_attempts(); }
};

}  // namespace weft::detail
