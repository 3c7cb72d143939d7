#pragma once

#include "actors/runner/run/run_context.hpp"
#include "actors/runner/transitions/shadows.hpp"
#include "actors/runner/trials/reach.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// A private version of the graph, as it would be after some writes that are not committed yet (W3).
///
/// For example, an edit sets `qty` and reads `total`. The trial has a copy of `qty` with the new value, and a
/// *double* of `total`, which the checker runs like any node. Whatever the writes cannot affect, such as
/// `price`, is read in the mainline. Nothing of a trial is ever published: once the writes are committed, the
/// mainline's nodes run for themselves.
class Trial final : public Branch {
 public:
  struct Parts {
    DocumentTable& documents;
    NodeTable& nodes;
    Registrar& registrar;
    Shadows& shadows;
    const RunContext& checker;
  };

  /// `drafts` are the writes. Both it and `reach` must outlast the trial.
  Trial(const Parts& parts, Drafts& drafts, Reach& reach) : parts_(parts), drafts_(&drafts), reach_(reach) {}
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;
  /// Removes the trial's nodes and documents.
  ~Trial() override;

  /// The copy of a document, with doubles of the writers of that place.
  Document& copy_for_reading(Document& base, Keys path);
  /// Whether a computation has written the whole document in the trial, or been dropped there.
  [[nodiscard]] bool computes(const Document& base) const;
  /// Whether the trial would have gone otherwise, had it known of this write.
  [[nodiscard]] bool spoilt_by(const DocumentWrite& write) const;
  /// For each child that has been made in the trial since the last call: its output and its owner's, as the
  /// mainline's documents.
  std::vector<std::pair<Document*, Document*>> take_made_children();
  /// As in `TrialHost`.
  std::vector<Read> take_reads();
  [[nodiscard]] const std::string& unstarted_task() const { return unstarted_task_; }

  /// Takes a copy of the writes, so that the trial can outlast their transaction.
  void keep_writes();
  /// Whether these are the writes that it has kept.
  [[nodiscard]] bool has_kept(const Drafts& drafts) const;
  /// The transaction has started again, so `take_reads` must give it all the reads.
  void resume();
  [[nodiscard]] bool kept() const { return kept_.has_value(); }

  Document& document(const Address& address) override;
  Document& own_document(const Address& address) override;
  Node* owner_for(Node* owner) override;
  /// A trial's handlers and boundaries do nothing, so they may have any name.
  bool dropped(Node& /*node*/) override { return true; }
  void added(Node& node) override;
  Decision decide(Node& /*node*/) override { return Decision::run; }
  void before_run(Node& node) override;
  void keep(Node& /*node*/, RunResult& /*result*/) override {}

 private:
  struct Double final : Membership {
    Double(Trial& trial, Node* of) : Membership(trial), original(of) {}
    /// Null for a node that was made in the trial.
    Node* original;
  };

  /// The copy if that place may be different in the trial, and otherwise `base`.
  Document& version(Document& base, Keys path);
  [[nodiscard]] bool may_differ(Node& writer) const;
  Document& copy(Document& base);
  Document& copy_with_writers(Document& base, Keys path);
  /// Null if a run in the trial has dropped it.
  Node* double_of(Node& original);
  Node& make_double(Node& original, Node* owner);
  void fill_doubles();
  [[nodiscard]] Document& base_of(Document& document) const;

  Parts parts_;
  Drafts* drafts_;
  std::optional<Drafts> kept_;
  Reach& reach_;

  boost::unordered_flat_map<const Document*, Document*> copies_;
  boost::unordered_flat_map<const Document*, Pin> bases_;
  boost::unordered_flat_map<const Node*, NodeRef> doubles_;
  /// The trial's nodes that have no owner in it, and those whose reads `take_reads` has yet to give.
  std::vector<NodeRef> outermost_;
  std::vector<NodeRef> unreported_;
  /// The nodes that do have an owner in it, and how many of them `take_made_children` has seen.
  std::vector<NodeRef> made_;
  std::size_t made_seen_ = 0;
  /// Doubles that have yet to be given their reads. Doing so makes more, and this list avoids recursion.
  std::vector<Node*> unfilled_;
  /// Owns what runs in the trial register with an owner outside it, or with none.
  Node* nursery_ = nullptr;
  PathSet read_places_;
  std::string unstarted_task_;
};

}  // namespace weft::detail
