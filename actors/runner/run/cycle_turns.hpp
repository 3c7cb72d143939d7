#pragma once

#include "actors/runner/commit/run_result.hpp"
#include "actors/runner/nodes/node.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <memory>
#include <set>
#include <string>
#include <tuple>
#include <vector>

namespace weft::detail {

/// The search for the fixed point of one cycle (W1). The members run in order of address, turn after turn,
/// until a turn changes nothing. Their results stay here meanwhile, and only the members see them.
class CycleTurns {
 public:
  struct Member {
    Node* node;
    /// Its latest run.
    RunResult result{};
    /// It has a result, or an error that is not merely for want of another member's.
    bool worked_out = false;
    /// What the other members find in place of a result.
    Ref<const Failure> failure{};
    /// All that it has read in any turn.
    std::vector<Read> reads{};
    std::set<std::tuple<const Document*, Depth, std::string>> places{};
  };

  explicit CycleTurns(std::uint32_t number);

  /// Adds a node that has been found to be part of the cycle. Call `restart` after the last.
  void add(Node& node);
  /// Adds all the members of another cycle, which has been found to be part of this one.
  void absorb(CycleTurns& other);
  /// Keeps the reads of a member's run, finished or not.
  void note_reads(Node& node);
  /// Starts again from absent outputs.
  void restart();

  /// The member whose turn it is, or null once each member's `result` is final.
  Node* next();
  /// Takes the result of that member's run.
  void note_run(RunResult& result);
  /// Has a read of the running member give what the members' latest runs have left there.
  void show(Read& read, RunResult& running);
  /// Whether the last read that was shown met a member that is not worked out yet.
  [[nodiscard]] bool last_read_too_early() const { return last_read_too_early_; }
  /// The `cycle` error for such a read.
  [[nodiscard]] Error no_starting_value() const;

  std::vector<Member>& members() { return members_; }
  [[nodiscard]] const std::shared_ptr<Cycle>& cycle() const { return cycle_; }

 private:
  Member& member(const Node& node) { return members_[positions_.at(&node)]; }
  void note_read(Member& reader, Read read);
  /// Lets go of the members that have been removed or cancelled. Returns whether there were any.
  bool drop_departed();
  /// Returns false if the turn that has just ended was the last.
  bool begin_next_turn();
  void end_pending();
  void end_unsettled();
  [[nodiscard]] Value contents_of(const Document& document) const;
  [[nodiscard]] Error error(const std::string& what, std::string hint) const;

  std::shared_ptr<Cycle> cycle_ = std::make_shared<Cycle>();
  std::vector<Member> members_;
  boost::unordered_flat_map<const Node*, std::size_t> positions_;
  std::size_t turn_ = 0;
  std::size_t running_ = 0;
  /// How often the search has started again because a member had gone.
  std::size_t departures_ = 0;
  bool changed_ = false;
  bool over_ = false;
  bool any_read_too_early_ = false;
  bool last_read_too_early_ = false;
  /// No member can start the cycle off, so from now on one that has no result has failed.
  bool gave_up_waiting_ = false;
};

}  // namespace weft::detail
