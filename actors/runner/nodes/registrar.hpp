#pragma once

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/document_table.hpp"
#include "messages/host/calls.hpp"

#include <weft/short_ways.hpp>

#include <string>
#include <vector>

namespace weft::detail {

/// The fingerprint of a child whose options give it `own`. Its code is part of its parent's, so its
/// fingerprint is too (S6).
std::string fingerprint_under(const Node* owner, const std::string& own);
void set_fingerprint(Node& node, std::string fingerprint);

/// Makes a node of each kind from the call that registers it.
class Registrar {
 public:
  Registrar(NodeTable& nodes, DocumentTable& documents, Journal& journal, const Hooks& hooks,
            ShortWays short_ways)
      : nodes_(nodes),
        documents_(documents),
        journal_(journal),
        hooks_(hooks),
        plain_nodes_(short_ways == ShortWays::all) {}

  /// Registers a node under the scope that the call names, or else under `owner`, which may be null. `branch`
  /// is the branch of the registering run. If the owner has been removed, this cancels the call's handle and
  /// returns null. If it throws `name_taken`, `bad_argument` or `limit`, nothing has changed.
  template <class Add>
  Node* add(Add& call, Node* owner, Branch* branch = nullptr) {
    const Holder& holder = call.holder;
    if (holder.scope) owner = nodes_.find(holder.scope->node);
    if (branch != nullptr && (owner != nullptr || !holder.scope)) owner = branch->owner_for(owner);
    if (owner != nullptr ? owner->removed : static_cast<bool>(holder.scope)) {
      if (holder.registration) holder.registration->cancel();
      return nullptr;
    }
    return &make(call, owner);
  }
  void add(AddCleanup& call) const;
  /// Adds a stand-in, which keeps live what a parked event or edit has read.
  Node& add_parked(Ticket ticket);

  // The two steps that all kinds of node share. They are public for `Shadows`, which makes its own nodes.

  /// Creates a node and links it to its owner. A child that has no handle is kept under its `key`. `host` is
  /// the boundary that the node names with `in`, if any.
  Node& create(Node::Kind kind, const Holder& holder, Node* owner, std::string key, Node* host = nullptr);
  /// Tells settle of the node.
  void announce(const Node& node, Role role);

  /// The keys under which a parent keeps its children.
  static std::string key_of(const AddComputation& call) { return "c" + call.output.str(); }
  static std::string key_of(const AddBoundary& call) { return "b" + call.name; }
  static std::string key_of(const AddHandler& call) { return "h" + call.stream.str(); }
  static std::string key_of(const AddEffect& call) { return call.name ? "e" + *call.name : std::string(); }

 private:
  Node& make(AddComputation& call, Node* owner);
  Node& make(AddEffect& call, Node* owner);
  Node& make(AddHandler& call, Node* owner);
  Node& make(AddBoundary& call, Node* owner);
  Node& make(AddScope& call, Node* owner);
  Node& make(AddWatch& call, Node* owner);
  void add_pure_half(Node& effect, AddEffect& call);
  void make_task(Node& node, const Address& output);
  void add_surfaces(Node& node, const std::vector<Address>& addresses, bool envelope);
  /// The document at `address` in the branch of `node`. The mainline's, if `node` is null or in no branch.
  Document& document_for(const Node* node, const Address& address);

  NodeTable& nodes_;
  DocumentTable& documents_;
  Journal& journal_;
  const Hooks& hooks_;
  /// If this is false, every node gets details, and so takes no short way.
  bool plain_nodes_;
};

}  // namespace weft::detail
