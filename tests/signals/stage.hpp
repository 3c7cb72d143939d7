#pragma once

#include "tests/runtime/rig.hpp"

#include <weft/signals.hpp>

#include <deque>

namespace weft::signals::test {

using weft::test::code_of;
using Number = std::function<int()>;

/// A fixture that repeats its test on each driver, and keeps one log of all that runs.
///
/// What it keeps outlives the test's variables, so bodies capture signals by value.
class Stage : public weft::test::EveryDriver {
 public:
  Stage();
  ~Stage();

  Runtime& rt() { return runtime(); }
  /// Comes to rest, and gives what has happened since the last call, in order: the name of each Memo and
  /// Task that ran, `name=value` for each run of a `show`, `!code` for each reported error, and any notes.
  std::string log();

  Memo<int> memo(std::string name, Number code, DerivedOptions<int> options = {});
  /// Its result is what `code` gave at the launch, and stays in flight until `land`.
  Task<int> task(std::string name, Number code, DerivedOptions<int> options = {});
  /// Takes the oldest launch of any `task`, aborted or not.
  std::pair<TaskRun<int>, int> take_launch();
  void land();
  void fail();
  /// Does the oldest work that the executor holds.
  void work();

  /// An Effect that logs what `code` gives. It does not come to rest, so a body may call it.
  Effect make_show(const std::string& name, std::function<Json()> code);
  /// Keeps such an Effect, and returns `log()`.
  std::string show(const std::string& name, std::function<Json()> code);
  template <class T>
  std::string show(const std::string& name, const Signal<T>& signal) {
    return show(name, [signal] { return Json(signal.get()); });
  }
  /// Disposes of it, and returns `log()`.
  std::string hide(const std::string& name);
  /// A `watched` function that notes `start` and `stop`.
  std::function<Cleanup()> watcher();

 private:
  // The runner adds to these, and the test takes from them while that is at rest.
  std::deque<std::pair<TaskRun<int>, int>> launches_;
  std::deque<std::function<void()>> work_;
  std::map<std::string, Effect> shown_;
};

/// The value, which must not be negative.
int checked(int value);

}  // namespace weft::signals::test
