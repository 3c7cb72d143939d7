#pragma once

#include "audit/endings.hpp"

namespace weft::cli {

/// Follows each of the hosts' writes, edits and sends to its commit. It checks that they land in the order
/// made (H3), and that a write through an array hits the element that its runtime had there (H7).
class CallBook {
 public:
  CallBook(Lanes lanes, const Timeline& timeline, Endings& endings, Finding& finding)
      : lanes_(lanes), timeline_(timeline), endings_(endings), finding_(finding) {}

  void on_restart(const Participant& who);
  /// Opens a call, and returns its number. `write` is null for an edit.
  std::size_t before_call(Participant& who, const step::Write* write);
  void after_write(Participant& who, std::size_t number, const Future<>& outcome);
  void after_edit(std::size_t number, const Future<model::Maybe>& outcome);
  void on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome);
  void on_attempt(const View& view, std::shared_ptr<const Attempt> attempt);
  void on_wait(const Participant& who, const View& view, const WaitTrace& wait);
  void on_event(const Participant& who, const EventTrace& event);
  /// While its store is away, no call of that runtime waits for an event.
  void on_disconnect(const Participant& who);
  /// Called before the timeline takes the commit in.
  void on_commit(const CommitRecord& commit);
  void check_the_end();

 private:
  struct Call {
    std::string runtime;
    std::string user;
    std::size_t life;
    /// The states of the store at the call, and at its outcome if that was a success.
    std::size_t called;
    std::optional<std::size_t> succeeded{};
    bool ended = false;
    /// It has waited for something that lets later writes and edits go ahead.
    bool parked = false;

    std::optional<step::Write> write{};
    /// The array that the write goes through, as its runtime held that just before and just after.
    model::Maybe array_before{}, array_after{};

    std::shared_ptr<const Attempt> last_attempt{};

    std::optional<step::Send> send{};
    EventId event{};
  };
  /// What a runtime has done since it started.
  struct Life {
    std::size_t number = 0;
    /// The deliveries that are parked now.
    std::set<std::uint64_t> parked{};
    bool may_be_offline = false;
  };
  struct Landed {
    CommitRecord commit;
    /// Empty if it wrote nothing and handled no event.
    std::string space;
  };

  static std::string describe(const Call& call);
  static bool may_have_made(const Call& call, const CommitRecord& commit);
  Call& open(const Participant& who);
  void end(Call& call, bool succeeded);
  void park_events(const Participant& who);
  void look_at_array(Participant& who, std::size_t number, model::Maybe Call::* array);
  /// The commits among which a successful call's own must be, in order. Empty if there is no telling.
  [[nodiscard]] std::vector<std::size_t> commits_of(const Call& call) const;
  [[nodiscard]] bool must_precede(const Call& earlier, const Call& later) const;
  void check_aim(const Call& call, const step::Write& write, const std::vector<std::size_t>& commits);

  Lanes lanes_;
  const Timeline& timeline_;
  Endings& endings_;
  Finding& finding_;
  std::map<std::string, Life> lives_;
  std::vector<Call> calls_;
  std::vector<Landed> landed_;
  /// The ids of the elements that a commit has written over, which leaves their places as they were.
  std::set<Json> overwritten_;
};

}  // namespace weft::cli
