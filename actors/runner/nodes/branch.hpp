#pragma once

#include "actors/runner/replica/document.hpp"

#include <map>
#include <string>

namespace weft::detail {

struct RunResult;

/// A private version of the graph, such as that of a transition. The lower floors know it by this seam alone.
///
/// Its nodes and documents have ids of their own, so they are checked, run and reported as any others are.
/// A node of the mainline has no branch.
class Branch {
 public:
  /// What a branch keeps about one of its nodes. It derives from this.
  struct Membership {
    explicit Membership(Branch& of) : branch(&of) {}
    virtual ~Membership() = default;

    Branch* branch;
  };

  /// What becomes of a node of the branch whose inputs have changed.
  enum class Decision : std::uint8_t {
    run,
    hold,     ///< Its gate is closed.
    recheck,  ///< It has been given other reads, which must be checked from the start.
    nothing,  ///< It never runs here.
  };

  virtual ~Branch() = default;

  /// The branch's version of a document.
  virtual Document& document(const Address& address) = 0;
  /// The node that stands in the branch for an owner, or for having none. Null if it has dropped that owner.
  virtual Node* owner_for(Node* owner) = 0;
  /// Whether a run in the branch has dropped this node of the mainline, whose name is then free there.
  virtual bool dropped(Node& node) = 0;
  /// A run in the branch has registered this node.
  virtual void added(Node& node) = 0;

  virtual Decision decide(Node& node) = 0;
  virtual void before_run(Node& node) = 0;
  /// Takes a run whose writes have been applied to the branch's documents, and are not to be committed yet.
  virtual void keep(Node& node, RunResult& result) = 0;

  ViewId id{};
  /// For traces.
  std::string name;
  /// The boundaries that were registered in the branch.
  std::map<std::string, Node*> boundaries;
};

}  // namespace weft::detail
