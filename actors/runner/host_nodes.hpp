#pragma once

#include "actors/runner/nodes/registrar.hpp"
#include "actors/runner/requests/request_table.hpp"

#include <functional>
#include <list>
#include <optional>
#include <string>
#include <thread>
#include <variant>

namespace weft::detail {

/// Registers and removes the nodes that hosts hold handles to, and passes a name from one to the next (W9).
///
/// In `h = rt.compute("price", ...)` the new computation is registered before the old one is cancelled, and
/// the runner may look in between. So a call whose name is taken is kept, and `name_taken` is put off until
/// it is clear that no assignment follows.
class HostNodes {
 public:
  struct Parts {
    const Clock& clock;
    const Hooks& hooks;
    Journal& journal;
    NodeTable& nodes;
    Registrar& registrar;
    RequestTable& requests;
  };
  /// Visits the calls that are not admitted yet, newest first, until the visitor returns true.
  using SearchCalls = std::function<void(const std::function<bool(Call&)>&)>;

  HostNodes(const Parts& parts, SearchCalls search_calls)
      : parts_(parts), search_calls_(std::move(search_calls)) {}

  /// The call is left without its registration. One that has none has been added out of turn.
  template <class Add>
  void add(Add& call);
  void remove(Registration& registration);
  /// Puts the successor of this registration in its node's place, if it has the same name.
  void hand_over(Registration& registration);

  /// Reports the refusals of calls that this thread has made, which is now doing something else, and those
  /// that have been put off for long enough.
  void report_refusals(std::thread::id thread) {
    if (unreported_ != 0) report(thread, parts_.clock.now());
  }
  /// Reports all that are left, and lets go of their bodies.
  void stop();

 private:
  using NamedCall = std::variant<AddComputation, AddHandler, AddBoundary>;
  struct Refused {
    NamedCall call;
    Error error;
    /// When it is to be reported at the latest, or nothing if it has been.
    std::optional<Time> due;
  };

  void report(std::thread::id thread, Time now);
  void report(Refused& refused);
  void remove_node(Node& node);
  void add_again(NamedCall call);
  /// Takes the call that would register `successor`, if it wants the name of `node`.
  std::optional<NamedCall> take_call(const Registration& successor, const Node& node);

  Parts parts_;
  SearchCalls search_calls_;
  std::list<Refused> refused_;
  std::size_t unreported_ = 0;
};

}  // namespace weft::detail
