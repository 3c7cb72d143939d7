#pragma once

#include "actors/runner/replica/document.hpp"

#include <map>
#include <string>

namespace weft::detail {

struct RunResult;

/// A private version of the graph, which is a transition's view or a trial. The floors below `transitions/`
/// use only this interface.
///
/// Its nodes and documents have ids of their own, so they are checked, run and reported as any others are.
/// A node of the mainline has no branch.
class Branch {
 public:
  /// The base class of what a branch keeps about each of its nodes.
  struct Membership {
    explicit Membership(Branch& of) : branch(&of), in_trial(of.id == ViewId::none) {}
    virtual ~Membership() = default;

    Branch* branch;
    bool in_trial;
  };

  /// What becomes of a node of the branch whose inputs have changed.
  enum class Decision : std::uint8_t {
    run,
    hold,     ///< The node's gate is closed.
    recheck,  ///< The node has been given other reads, which must be checked from the start.
    nothing,  ///< The node never runs in this branch.
  };

  virtual ~Branch() = default;

  /// The branch's version of a document.
  virtual Document& document(const Address& address) = 0;
  /// The same, for a new node that is to write there.
  virtual Document& own_document(const Address& address) { return document(address); }
  /// The node that owns, in the branch, what `owner` would own in the mainline. `owner` is null for a node
  /// with no owner. Returns null if a run in the branch has dropped `owner`.
  virtual Node* owner_for(Node* owner) = 0;
  /// Whether a run in the branch has dropped this node of the mainline, whose name is then free there.
  virtual bool dropped(Node& node) = 0;
  /// A run in the branch has registered this node.
  virtual void added(Node& node) = 0;

  virtual Decision decide(Node& node) = 0;
  virtual void before_run(Node& node) = 0;
  /// Keeps a run's result for a later commit. Its writes have already been applied to the branch's documents.
  virtual void keep(Node& node, RunResult& result) = 0;

  /// None for a trial, which settle never gives a turn.
  ViewId id = ViewId::none;
  /// For traces.
  std::string name;
  /// The boundaries that were registered in the branch.
  std::map<std::string, Node*> boundaries;
};

}  // namespace weft::detail
