#pragma once

#include "actors/runner/call_order.hpp"
#include "actors/runner/commit/resumer.hpp"
#include "actors/runner/host_nodes.hpp"
#include "actors/runner/load_queue.hpp"
#include "actors/runner/requests/request_table.hpp"
#include "actors/runner/run/dispatcher.hpp"
#include "actors/runner/stopping.hpp"
#include "actors/runner/transitions/transitions.hpp"
#include "actors/runner/waiters.hpp"
#include "messages/host/inbox.hpp"

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

namespace weft::detail {

/// Makes an edit of a host's write that has met a link or is to be redone.
Request& add_as_edit(RequestTable& requests, Write write);

/// Makes the hosts' calls take effect, in order, between passes (R1).
class Admission {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Clock& clock;
    const Hooks& hooks;
    Inbox& inbox;
    Journal& journal;
    DocumentTable& documents;
    PendingCommits& pending;
    NodeTable& nodes;
    Marks& marks;
    Registrar& registrar;
    Tasks& tasks;
    Boundaries& boundaries;
    RequestTable& requests;
    EventIntake& intake;
    Resumer& resumer;
    RequestCommitter& request_committer;
    Dispatcher& dispatcher;
    Views& views;
    Transitions& transitions;
    Stopping& stopping;
    CallOrder& call_order;
    Waiters& waiters;
    const Inspector& inspector;
  };

  explicit Admission(const Parts& parts) : parts_(parts) {}

  enum class Stop : std::uint8_t {
    drained,      ///< It has admitted all that it had taken from the inbox.
    needs_pass,   ///< The next call must see the marks of the ones before it, or the host's budget is spent.
    needs_store,  ///< The next call waits for the store.
    suspended,    ///< An async edit awaits something.
  };

  Stop admit();
  /// Attempts a transition's edit again, and admits nothing. It must not be `attempting` another.
  Stop repeat(Request& edit);
  [[nodiscard]] bool attempting() const { return edit_ != nullptr; }
  /// Whether there are calls that it could admit.
  [[nodiscard]] bool has_calls() const {
    return !parts_.journal.calls_wait_for_store &&
           (position_ < calls_.size() || loads_.any_ready() || parts_.inbox.any_waiting());
  }
  /// The edit that was suspended has got this far.
  Stop carry_on(Dispatcher::Status status);
  /// Whether the last `admit` worked off older calls without looking in the inbox.
  [[nodiscard]] bool may_have_missed_calls() const { return !looked_; }
  void store_advanced(std::span<const Update> updates);
  /// Passes on the answers to questions about stored events, or fails them if the store is away.
  void answer_questions(StoreNews& news);

  /// Closes the inbox, and fails every call that waits, counting those that would have changed something.
  void stop(Dropped& dropped);

 private:
  // Each returns `drained` if it has taken effect.
  Stop take(Write& call);
  Stop take(Edit& call);
  Stop take(Send& call);
  Stop take(Amend& call);
  Stop take(ListEvents& call);
  template <class Add>
    requires requires(Add call) { call.holder; }
  Stop take(Add& call);
  Stop take(AddCleanup& call) const;
  Stop take(Invalidate& call);
  Stop take(DriveBoundary& call);
  Stop take(Landing& call);
  Stop take(Remove& call);
  Stop take(SetGate& call);
  Stop take(Await& call);
  Stop take(Query& call);
  Stop take(StartTransition& call);
  Stop take(CancelTransition& call);

  /// Takes the calls that are ready, as far as it can.
  Stop take_calls();
  void search_calls(const std::function<bool(Call&)>& visit);
  bool waits_for_pass(bool would_help);
  Stop attempt_edit();
  void answer(Query& query);
  Stop after_attempt(Dispatcher::Status status);
  void answer_queries_out_of_turn();

  Parts parts_;
  HostNodes host_nodes_{
      {parts_.clock, parts_.hooks, parts_.journal, parts_.nodes, parts_.registrar, parts_.requests},
      std::bind_front(&Admission::search_calls, this)};
  LoadQueue loads_{parts_.journal, parts_.clock, parts_.settings.options.limits.waiting_calls};

  /// What was last taken from the inbox, of which the first `position_` are done.
  std::vector<Call> calls_;
  std::size_t position_ = 0;
  /// No query before this is unanswered.
  std::size_t searched_ = 0;
  /// An edit that has left `calls_` and not yet had its attempt.
  Request* edit_ = nullptr;
  bool edit_stalled_ = false;
  /// `edit_` is a transition's.
  bool in_background_ = false;
  /// It came from `repeat`, so no call waits behind it.
  bool repeating_ = false;
  bool looked_ = false;
  bool waited_ = false;
  /// The futures of the questions that persistence has yet to answer. Some may have failed already.
  std::deque<Ref<Completion>> questions_;
};

}  // namespace weft::detail
