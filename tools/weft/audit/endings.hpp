#pragma once

#include "audit/attempt.hpp"

namespace weft::cli {

/// Checks the endings that leave nothing in the store: throws, and edits that wrote nothing (H2).
class Endings {
 public:
  Endings(const Timeline& timeline, Finding& finding) : timeline_(timeline), finding_(finding) {}

  void on_restart(const Participant& who) { lives_.erase(who.name); }
  void on_attempt(const Participant& who, std::shared_ptr<const Attempt> attempt);
  void on_event(const Participant& who, const EventTrace& event);
  /// `last` is the edit's last attempt, and `called` the state of the store when the host called it.
  void on_edit_ended(const std::string& subject, const Attempt& last, std::size_t called,
                     const std::optional<Error>& error);

 private:
  struct Latest {
    std::shared_ptr<const Attempt> attempt;
    /// How many errors its runtime had reported by then.
    std::size_t errors = 0;
  };
  /// What a runtime has done since it started.
  struct Life {
    /// The state of the store when each delivery began.
    std::map<std::uint64_t, std::size_t> began;
    std::map<EventId, Latest> latest;
  };

  void check_throw(const std::string& subject, const Attempt& attempt, std::size_t from);
  void check_idle_edit(const std::string& subject, const Attempt& attempt);

  const Timeline& timeline_;
  Finding& finding_;
  std::map<std::string, Life> lives_;
};

}  // namespace weft::cli
