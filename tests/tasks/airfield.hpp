#pragma once

#include "tests/runtime/rig.hpp"

namespace weft::test {

using Launch = std::function<void(Tx&, TaskRun<>)>;

/// A simulated runtime whose tasks stay in flight until the test lands them.
class Airfield : public Simulated {
 public:
  /// A task's body. What `body` gives at the launch is the result that `land` delivers.
  Launch flying(std::string name, Formula body);
  void task(const std::string& output, Formula body, ComputeOptions options = {});
  /// Each of these finishes the task's oldest unfinished launch, whether or not it was aborted.
  void land(const std::string& name);
  void fail(const std::string& name);
  /// The task's unfinished launches, oldest first: each one's result, or "aborted".
  std::string flights(const std::string& name);

  /// A split effect whose acts go to `seen`.
  void view(const std::string& name, Formula track, EffectOptions options = {});
  void add_view(Tx& tx, const std::string& name, Formula track, EffectOptions options = {});
  void boundary(const std::string& name, BoundaryKind kind, BoundaryOptions options = {});
  void hide(const std::string& name);
  void show(const std::string& name);
  void flush(const std::string& name);
  void reset(const std::string& name);
  void set_phases(const std::string& name, Phases phases);
  bool suspended(const std::string& name);
  /// The nodes where the boundary's errors began.
  std::string caught(const std::string& name);
  /// Shuts down, and starts again with no nodes and no flights.
  void reopen();

 private:
  struct Flight {
    TaskRun<> result;
    Json value;
  };

  Flight take(const std::string& name);
  Reaction acting(std::string name);

  std::map<std::string, std::vector<Flight>> flights_;
};

/// The value there. It throws if that is negative.
Formula checks(Address address);
/// Whether it is in flight, and its result or null.
Formula status_of(Address task);

}  // namespace weft::test
