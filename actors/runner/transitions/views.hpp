#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/tasks.hpp"
#include "actors/runner/transitions/overlays.hpp"
#include "actors/runner/transitions/shadows.hpp"
#include "messages/base/clock.hpp"

#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>

#include <map>
#include <vector>

namespace weft::detail {

/// Gives each view its shadows: the private counterparts of the mainline's nodes.
///
/// A view reads only its own documents, so each writer of those documents has a shadow. Most shadows are
/// stubs. The nodes that settle finds downstream of the view's writes get mirrors, which are checked like any
/// node and may run. Until a mirror runs, it copies its original's results, so no work is done twice.
class Views {
 public:
  struct Parts {
    const Clock& clock;
    Journal& journal;
    DocumentTable& documents;
    Replica& replica;
    NodeTable& nodes;
    Marks& marks;
    Tasks& tasks;
    Shadows& shadows;
  };

  explicit Views(const Parts& parts) : overlays(parts.documents, parts.replica), parts_(parts) {}

  [[nodiscard]] bool any() const { return !views_.empty(); }
  View& open();
  /// Removes the view's nodes and documents. In a large view, the `inert` ones are left to `clear_away`.
  void close(View& view);
  /// Removes a slice of what a closed view has left. Returns false if there was nothing.
  bool clear_away();

  /// The view's version of a document, with shadows of the writers at that address.
  Document& document(View& view, const Address& address);
  /// The shadow of `original`, made if need be. Null if a private run of one of its owners has dropped it.
  Node* shadow_for(View& view, Node& original);
  /// The shadow of `original` in this view, or null.
  [[nodiscard]] Node* find(const View& view, const Node& original) const;
  /// As in `Shadows`.
  Node& add_nursery(View& view, Node* heir) const { return parts_.shadows.add_nursery(view, heir); }

  /// Implements `Branch::decide`.
  Branch::Decision decide(Node& shadow);
  /// Prepares a shadow to run: takes back its last run's writes, and makes it the view's own.
  void begin_run(Node& shadow);
  /// Called when any node is removed. Takes back a shadow's writes, or removes the shadows of a mainline
  /// node.
  void forget(Node& node);
  /// Passes a host's `invalidate` of this node on to those of its shadows that have run.
  void invalidate(const Node& original);

  /// Notes what the views must take from a report that is about to be sent, and adds what follows from it.
  void follow(Report& report);
  void follow(const Plan& plan);
  /// Takes in the mainline's changes that `follow` has noted, with at most a slice of the `reached` nodes.
  /// Nothing may run in the view while it has `reached` nodes left.
  void catch_up(View& view);

  void check_invariants() const;

  Overlays overlays;

 private:
  /// How many nodes are set up or cleared away before urgent work gets a turn.
  static constexpr std::size_t slice = 512;

  /// Whether a shadow that would run again may now have the inputs of its original, and so needs no run of
  /// its own.
  [[nodiscard]] bool may_rejoin(const Node& shadow) const;
  /// Drops the results of a shadow's own run, and makes it a mirror again.
  void rejoin(Node& shadow);
  void remove(NodeRef ref);
  [[nodiscard]] std::span<Node* const> shadows(NodeId original) const;
  Document& version(View& view, Document& base, Keys path);
  Node* find_or_make(View& view, Node& original);
  Node& make(View& view, Node& original, Node* owner);
  void mirror(Node& shadow);
  void open_mirror(Node& shadow);
  void fill_mirrors();
  void note_change(Report& report, std::uint32_t position);
  void note_checked(const Node& node);
  void note_changed_node(NodeId original);
  [[nodiscard]] bool sees_difference(const View& view, const Node& original) const;

  Parts parts_;
  std::map<ViewId, View> views_;
  ViewId last_id_{};
  View* closed_ = nullptr;
  boost::unordered_flat_map<NodeId, boost::container::small_vector<Node*, 1>> by_original_;
  /// Mirrors that have yet to be given their reads. Doing so makes more shadows, and this list avoids
  /// recursion.
  std::vector<Node*> unfilled_;
};

}  // namespace weft::detail
