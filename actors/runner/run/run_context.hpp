#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/journal.hpp"

namespace weft::detail {

class CycleTurns;
class ReadTransaction;

/// What a node learns of its inputs while they are brought up to date. The first three are as in `Node`.
struct Upstream {
  bool behind_gate = false;
  bool near_cycle = false;
  bool awaits_task = false;
  /// An input was itself being brought up to date, and gave its last value.
  bool in_cycle = false;

  void add(const Upstream& other) {
    behind_gate = behind_gate || other.behind_gate;
    near_cycle = near_cycle || other.near_cycle;
    awaits_task = awaits_task || other.awaits_task;
    in_cycle = in_cycle || other.in_cycle;
  }
  [[gnu::always_inline]] void note(Node& writer) {
    if (writer.busy) {
      writer.read_while_busy = in_cycle = near_cycle = true;
    } else if (writer.behind_gate || writer.near_cycle || writer.awaits_task) {
      behind_gate = behind_gate || writer.behind_gate;
      near_cycle = near_cycle || writer.near_cycle;
      awaits_task = awaits_task || writer.awaits_task;
    }
  }
};

/// The interface by which a running body calls back into the `Checker`. A read must first bring its writer up
/// to date (R2), which may run another body, so checker and transaction call each other.
///
/// A call that stops the work abandons the reader's transaction. The reader must then throw `Abandoned`.
class RunContext {
 public:
  explicit RunContext(const Journal& journal) : journal_(journal) {}
  virtual ~RunContext() = default;

  /// Whether the node must be checked before anything reads it.
  [[nodiscard, gnu::always_inline]] bool due(const Node& node) const {
    if (node.busy || node.removed) return false;
    if (node.suspect) return true;
    if (handler_began_ > node.checked_in && (node.behind_gate || node.near_cycle)) return true;
    return !journal_.trusts(node.checked_in) && (!node.details || node.details->pacing.cycled_in != round_);
  }

  /// Brings up to date the computations that write at that place.
  virtual void bring_up_writers(ReadTransaction& reader, Document& document, Keys path, bool tracked) = 0;
  /// Brings one node up to date, if it is live.
  virtual void bring_up(Node& node) = 0;
  /// For a member of a cycle that is taking its turn: the state of that cycle.
  virtual CycleTurns& turns_of(const Node& member) = 0;
  /// Stops the work if an event or an edit has just read something that it must wait for (E3, E7, W4).
  virtual void check_event_may_go_on(const ReadTransaction& handler) = 0;
  /// Asks for the space if it is not loaded, and stops the work until the store has said more.
  virtual void wait_for_store(Space& space) = 0;
  /// Stops the work until what the event or the edit has read changes.
  virtual void park() = 0;
  /// Whether the work is for an event or an urgent edit.
  [[nodiscard]] virtual bool serving_request() const = 0;

 protected:
  /// While a handler or an edit runs, the epoch in which it began; otherwise 0, and so for a pull. It checks
  /// again whatever was behind a gate or in a loop before then.
  std::uint64_t handler_began_ = 0;
  std::uint64_t round_ = 1;

 private:
  const Journal& journal_;
};

}  // namespace weft::detail
