#pragma once

#include "actors/runner/document_table.hpp"
#include "actors/runner/hooks.hpp"
#include "actors/runner/journal.hpp"
#include "actors/runner/node.hpp"
#include "actors/runner/slab.hpp"
#include "actors/runner/streams.hpp"
#include "actors/runner/view.hpp"
#include "messages/calls.hpp"

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace weft::detail {

class Views;

/// The registered nodes: their write surfaces, and who owns whom (R5).
class NodeTable {
 public:
  /// `on_removal` sees each node as it is removed, after all that it owns.
  NodeTable(DocumentTable& documents, Streams& streams, Journal& journal, const Hooks& hooks,
            std::function<void(Node&)> on_removal, Views& views)
      : documents_(documents),
        streams_(streams),
        journal_(journal),
        hooks_(hooks),
        on_removal_(std::move(on_removal)),
        views_(views) {}

  // These throw `name_taken`, `bad_argument` or `limit`, and then change nothing. `owner` may be null. A
  // child with no registration of its own is kept under its key. One whose owner is in a view is too.
  Node& add(AddComputation& call, Node* owner);
  Node& add(AddEffect& call, Node* owner);
  Node& add(AddHandler& call, Node* owner);
  Node& add(AddBoundary& call, Node* owner);
  Node& add(AddScope& call, Node* owner);
  Node& add(AddWatch& call, Node* owner);
  /// A node that keeps the demand of a parked event.
  Node& add_parked(Ticket ticket);

  // For transitions, in node_table_views.cpp.

  using DocumentMap = std::function<Document&(Document&)>;
  /// A node that keeps the demand of a transition's edit, and is checked in the view's turn.
  Node& add_background_edit(const View& view, std::vector<Read> reads);
  /// A stub that stands for `original` in a view, and writes that view's `version` of what it writes.
  Node& add_shadow(View& view, Node& original, Node* owner, const DocumentMap& version);
  /// Moves a node that was made in a view to the mainline, to write the `base` of what it wrote. Returns
  /// false, changing nothing, if its name or its key has been taken there since.
  bool promote(Node& node, Node* owner, const DocumentMap& base);

  /// Removes a node and all that it owns, and runs their cleanups. They last until `bury`, since a body that
  /// is running may be among them.
  void remove(Node& node);
  /// Removes the children that `doomed` picks, newest first.
  template <class Doomed>
  void remove_children(Node& owner, const Doomed& doomed) {
    // One may take a sibling with it, as an effect does its pure half, so none goes until all are found.
    std::vector<Node*> picked;
    for (Node* child = owner.details ? owner.details->newest_child : nullptr; child != nullptr;
         child = child->details->older_sibling) {
      if (!child->is_pure_half() && doomed(*child)) picked.push_back(child);
    }
    for (Node* child : picked) remove(*child);
  }
  /// Visits a node and all that it owns. `visit` must remove none of them.
  template <class Visit>
  static void for_each_under(Node& top, const Visit& visit) {
    for (std::vector<Node*> unvisited{&top}; !unvisited.empty();) {
      Node& node = *unvisited.back();
      unvisited.pop_back();
      visit(node);
      for (Node* child = node.detail().newest_child; child != nullptr; child = child->details->older_sibling)
        unvisited.push_back(child);
    }
  }
  void run_cleanups(Node& node);
  void remove_all();

  /// Tells the readers of a computation that its failure has begun, changed or ended.
  void announce_failure(const Node& node);
  void set_gate(Node& node, const Gate& gate);
  /// From now on, a change to its output makes a computation invalid (R9). Until it is first checked, it is
  /// so anyway, and the index need not hold it.
  void guard_output(Node& node) {
    if (node.output_guarded) return;
    node.output_guarded = true;
    journal_.report.outputs.push_back({node.id, node.output->id});
  }
  /// The node's read set will be in the next report.
  void note_new_reads(Node& node) { new_reads_.push_back(&node); }
  [[nodiscard]] bool any_new_reads() const { return !new_reads_.empty(); }
  /// Completes the report, and destroys the removed nodes. No body may be running.
  void bury();

  /// The keys under which a parent keeps its children.
  static std::string key_of(const AddComputation& call) { return "c" + call.output.str(); }
  static std::string key_of(const AddBoundary& call) { return "b" + call.name; }
  static std::string key_of(const AddHandler& call) { return "h" + call.stream.str(); }
  static std::string key_of(const AddEffect& call) { return call.name ? "e" + *call.name : std::string(); }

  [[nodiscard]] Node& operator[](NodeId id) const { return nodes_[id]; }
  /// Null if there is none, or it is removed.
  [[nodiscard]] Node* find(NodeId id) const;
  [[nodiscard]] Node* find(NodeRef ref) const;
  [[nodiscard]] Node* handler(const DocumentName& stream) const;
  /// The computation where this error began, if it still has it.
  [[nodiscard]] Node* failed_with(const Error& error) const;
  /// Throws `bad_argument` if there is none of that name, in the view if one is given, or in the mainline.
  [[nodiscard]] Node& boundary(const std::string& name, const View* view = nullptr) const;
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  /// The effects of a change group.
  [[nodiscard]] const std::vector<Node*>* group(const std::string& name) const;
  template <class Visit>
  void for_each(const Visit& visit) const {
    nodes_.for_each([&](Node& node) {
      if (!node.removed) visit(node);
    });
  }
  void check_invariants() const;

 private:
  Node& create(NodeKind kind, const Holder& holder, Node* owner, std::string key, Node* host = nullptr);
  void add_pure_half(Node& effect, AddEffect& call);
  /// In the version of the graph that `node`, which may be null, is in.
  Document& document_for(const Node* node, const Address& address);
  void announce(const Node& node, Role role);
  void open_stream(Node& handler);
  void close_stream(const Node& handler);
  /// Whether `owner` is in a view that has dropped this node of the mainline.
  bool dropped_for(const Node* owner, Node& node);
  static void link(Node& owner, Node& child, std::string key);
  static void unlink_from_owner(Node& node);
  void add_surface(Node& node, const NodeDetails::Surface& surface);
  static std::vector<NodeDetails::Surface> take_surfaces(Node& node);
  void set_output(Node& node, Document& output, Role role);
  void make_task(Node& node, const Address& output);
  void add_surfaces(Node& node, const std::vector<Address>& addresses, bool envelope);
  void note_surface(const Node& node, const Document& document, const Path& path);
  void remove_one(Node& node);
  void unlink(Node& node);
  void report_reads(Node& node);

  DocumentTable& documents_;
  Streams& streams_;
  Journal& journal_;
  const Hooks& hooks_;
  std::function<void(Node&)> on_removal_;
  Views& views_;

  Slab<NodeId, Node> nodes_;
  std::uint64_t registrations_ = 0;
  boost::unordered_flat_map<DocumentName, Node*, DocumentName::Hash> handlers_;
  std::map<std::string, std::vector<Node*>> groups_;
  std::map<std::string, Node*> boundaries_;
  std::vector<Node*> new_reads_;
  std::vector<NodeId> removed_;
};

}  // namespace weft::detail
