#pragma once

#include "actors/runner/commit/run_result.hpp"
#include "actors/runner/nodes/node.hpp"

#include <string>
#include <vector>

namespace weft::detail {

/// Lets an event or an edit read its own writes through computations (W3). The floors below `trials/` use
/// only this interface. `writer` is what the transaction has produced so far.
class TrialHost {
 public:
  /// Where a read is to be made.
  struct Version {
    /// The trial's copy of the document, or null if the mainline's will do.
    Document* copy = nullptr;
    /// The transaction has written that very place.
    bool own_write = false;
  };

  virtual ~TrialHost() = default;

  /// For the output of a child that a trial has made: the outputs of its owners, outermost first. Reading
  /// those makes the child again.
  virtual std::vector<Document*> makers_of(const Document& output) = 0;
  /// The mainline's writers of that place must be up to date. The caller then brings up those of the copy.
  virtual Version version(RunResult& writer, const std::string& name, Document& document, Keys path) = 0;
  /// What the trial has read since the last call, as reads of the mainline.
  virtual std::vector<Read> take_reads() = 0;
  /// The name of a task that would have had to start in the trial, or else nothing.
  [[nodiscard]] virtual std::string unstarted_task() const = 0;
  /// The transaction has been abandoned in the middle of the trial, and will start again.
  virtual void keep_for_restart() = 0;
  /// The attempt is over.
  virtual void end() = 0;

  /// Whether the present attempt has had a trial.
  bool used = false;
};

}  // namespace weft::detail
