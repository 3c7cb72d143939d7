#pragma once

#include "actors/runner/replica/document.hpp"

#include <weft/error.hpp>

#include <utility>

namespace weft::detail {

/// Why a computation has no output to give: it failed (R7), or it is pending (T2).
struct Failure final : Counted {
  Failure(NodeRef of, Error what, LabelSet carried, bool is_pending = false)
      // NOLINTNEXTLINE(bugprone-throw-keyword-missing): it is kept, for readers to throw.
      : node(of), error(std::move(what)), label(std::move(carried)), pending(is_pending) {}
  NodeRef node;
  Error error;
  LabelSet label;
  bool pending;
};

/// One hop of a read: a read that follows links makes one for each document on its way.
struct Read {
  Pin document;
  Path path;
  Sighting seen;
  /// The latest tick at which the read is known to give `seen`.
  Tick tick;
  /// The failure that the read gave instead of a value, if a writer had failed or was pending.
  Ref<const Failure> failure;
  /// The address as the body gave it, before any link was followed.
  Address spelled;
  Depth depth;
  /// The read is of the place that `spelled` names. False if a link led here, or if the path was adjusted for
  /// an array element that the transaction had erased.
  bool first_hop;
  /// The read comes from a stored observation, and `seen` holds only a digest of what it gave.
  bool from_store = false;
  /// The read does not take on the failure of a materializer whose envelope it is under (W5).
  bool spared_by_envelopes = false;

  /// Whether the read met a computation that has no result yet.
  [[nodiscard]] bool pending() const { return failure && failure->pending; }
};

}  // namespace weft::detail
