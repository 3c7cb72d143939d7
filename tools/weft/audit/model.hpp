#pragma once

// What the rules say, done in the plainest way on plain JSON. It shares no code with the runtime.

#include "scenario/scenario.hpp"

#include <deque>
#include <functional>
#include <map>
#include <set>

namespace weft::cli::model {

/// A value, or nothing if it is absent.
using Maybe = std::optional<Json>;
using Path = std::vector<std::string>;

Maybe at(const Maybe& document, const Path& path);
/// Sets or deletes by V3, following no link. Returns false, having changed nothing, if that is not allowed.
bool write(Maybe& document, const Path& path, const Maybe& value);
/// What a shallow read can tell of a value (V5).
Maybe shape(const Maybe& value);
bool is_link(const Json& value);
bool holds_link(const Json& value);

/// Runs scripts against fixed documents, computing every output afresh from its inputs.
class Evaluation {
 public:
  /// Gives a document that nothing here computes, or returns false if it is not known.
  using Sources = std::function<bool(const Address& document, Maybe& value)>;

  struct Run {
    /// False if it met something that the model cannot tell. The rest then means nothing.
    bool known = true;
    bool failed = false;
    /// It has read a computation that had failed.
    bool input_failed = false;
    Maybe result{};
    /// The documents that it wrote, as it left them.
    std::map<std::string, Maybe> written{};
    std::set<std::string> read{};
    std::size_t sent = 0;
  };

  /// An untracked read may be out of date in a node's last run, but not in a script that is committing.
  enum class Peeks : std::uint8_t { unknown, current };

  Evaluation(Sources sources, Peeks peeks) : sources_(std::move(sources)), peeks_(peeks) {}

  void define(const Definition& computation);
  /// Makes a computation's output unknown, and so all that reads it.
  void obscure(const std::string& name) { obscured_.insert(name); }
  /// Makes any cycle through this computation unknown, as one through a gate is (W1).
  void note_gate(const std::string& name) { indirect_.insert(name); }
  /// Gives a document's value, or its failure, to the scripts that `run` runs, though not to computations.
  void assume(const std::string& document, Run found) {
    assumed_.insert_or_assign(document, std::move(found));
  }
  void declare_transition(const std::string& name, bool pending) { transitions_[name] = pending; }

  /// Runs the body of an effect.
  Run run(const Script& script);
  /// Runs the body of a handler or an edit, for which computations follow its own writes (W3).
  Run transact(const Script& script, const Json* event);
  /// As `run`, for a body that returns `get(address)`.
  Run read(const Address& address);
  const Run& derive(const std::string& computation);

  [[nodiscard]] bool computes(const std::string& document) const { return writers_.contains(document); }
  /// Every computation that has been needed so far.
  [[nodiscard]] const std::map<std::string, Run>& derived() const { return derived_; }
  /// The effects that the scripts have made.
  std::vector<std::pair<std::string, Script>> take_child_effects() {
    return std::exchange(child_effects_, {});
  }

 private:
  class Host;
  /// A computation that is being worked out, or the members of a cycle with their latest runs.
  struct Group {
    std::map<std::string, std::optional<Run>> members;
    /// The running member has read one that has no run yet.
    bool read_too_early = false;
  };

  Run evaluate(const std::string& computation);
  /// Has the members of the innermost group take turns, from nothing, until they settle (W1).
  void take_turns();
  /// Returns whether anything has changed. A member that fails for want of another's value gets no run,
  /// unless `last_chance`.
  bool take_one_turn(bool last_chance);

  Sources sources_;
  Peeks peeks_;
  std::map<std::string, Script> computations_;
  /// The computation that writes each document, as its output or on the side.
  std::map<std::string, std::string> writers_;
  /// The third is those that no cycle is worked out through.
  std::set<std::string> obscured_, tasks_, indirect_;
  std::map<std::string, bool> transitions_;
  std::map<std::string, Run> derived_, assumed_;
  std::vector<std::pair<std::string, Script>> child_effects_;
  /// Each group waits for the next.
  std::deque<Group> groups_;
  /// The innermost group has read a member of this one, so all from there on are one cycle.
  std::optional<std::size_t> closed_at_;
};

}  // namespace weft::cli::model
