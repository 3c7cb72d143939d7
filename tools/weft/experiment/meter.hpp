#pragma once

#include <weft/trace.hpp>

#include <array>
#include <cstddef>
#include <deque>
#include <map>
#include <set>
#include <utility>

namespace weft::cli {

inline constexpr std::size_t wait_causes = static_cast<std::size_t>(Wait::retry) + 1;

/// What became of one event, edit or transition.
struct Work {
  enum class Fate : std::uint8_t { unfinished, confirmed, failed, cancelled };

  /// Its stream, or the name of its flow.
  std::string source;
  /// Only an event has one.
  std::optional<std::string> lane{};
  Duration arrived{};
  /// When its first finished run began.
  std::optional<Duration> dispatched{};
  Duration ended{};
  Fate fate = Fate::unfinished;
  std::uint32_t runs = 0;
  std::uint32_t conflicts = 0;
  /// Runs in a transition's private version that were done again, or never shown.
  std::uint32_t private_waste = 0;
  std::array<Duration, wait_causes> parked{};
  /// The place of its latest run among the runtime's runs of handlers and edits.
  std::size_t last_attempt = 0;
  /// For a follow-up, the work whose run sent it. That work always comes earlier in the meter's list.
  std::optional<std::size_t> sender{};
  /// For an event that the host sent, the keys of its call, each with the name of the stream's space.
  std::vector<std::string> keys{};

  /// Why it waits, if it does, and since when it has been as it is.
  std::optional<Wait> wait = Wait::turn;
  Duration since{};
};

/// A stretch of the timeline.
struct Span {
  Duration from;
  Duration to;

  [[nodiscard]] bool holds(Duration time) const { return from <= time && time < to; }
};

/// What one runtime did in a window of time.
struct TrialTimeline {
  struct Stage : Span {
    std::size_t work;
    /// Nothing, from the start of its run to its verdict.
    std::optional<Wait> wait;
  };
  struct Busy : Span {
    bool in_private;
  };

  Span window{};
  std::vector<Stage> stages{};
  std::vector<Busy> busy{};
};

/// Follows the work of one runtime through its traces.
class Meter {
 public:
  /// It counts runs and busy time in `measured`, and keeps a timeline of `drawn`.
  Meter(Span measured, Span drawn) : measured_(measured), timeline_{.window = drawn} {}

  void on_trace(const Trace& trace, Duration now);
  // These enclose one step of the simulation. The clock moves between them only while the runner is busy.
  void begin_step(Duration now) { busy_since_ = now; }
  void end_step(Duration now);

  /// Returns the number of the new work.
  std::size_t add_edit(const std::string& name, Duration arrived);
  void on_edit_run(std::size_t work, Duration began, bool transition);
  void end(std::size_t work, Work::Fate fate, Duration now);
  /// Says that the host sent an event, and when. The event is first traced when the runner takes it in, which
  /// may be much later.
  void add_send(EventId event, const std::string& stream, Duration arrived, std::vector<std::string> keys);
  /// Closes the accounts of what is unfinished.
  void stop(Duration now);

  [[nodiscard]] std::size_t open() const { return open_; }
  [[nodiscard]] const std::vector<Work>& work() const { return work_; }
  [[nodiscard]] const TrialTimeline& timeline() const { return timeline_; }
  [[nodiscard]] Duration busy() const { return busy_; }
  [[nodiscard]] std::uint64_t runs() const { return runs_; }

 private:
  /// The transitions of one name, since the last of them ended.
  struct Private {
    std::size_t latest = 0;
    std::set<std::string> ran;
  };

  /// A finished run of a handler or an edit.
  struct Attempt {
    Duration began;
    /// A handler's trace does not name its event, so this is unset until the event's next trace.
    std::optional<std::size_t> work{};
  };

  void note(const RunTrace& run, Duration now);
  void note(const EventTrace& event, Duration now);
  void note(const TransitionTrace& transition);
  std::size_t add(Work work);
  void claim_attempt(std::size_t work, EventState state);
  void dispatch(std::size_t work, std::size_t attempt);
  void account_busy(Duration now, bool in_private);
  void enter(std::size_t work, std::optional<Wait> wait, Duration now);
  void account(std::size_t work, std::optional<Wait> wait, Span span);

  Span measured_;
  std::vector<Work> work_;
  std::map<EventId, std::size_t> by_id_;
  std::map<std::uint64_t, std::size_t> by_delivery_;
  std::map<std::string, Private> transitions_;
  std::vector<Attempt> attempts_;
  /// For each stream, the attempts whose event is not known yet.
  std::map<std::string, std::deque<std::size_t>> unclaimed_;
  /// The attempt of an edit whose run is about to be traced.
  std::optional<std::size_t> edit_attempt_;
  /// The attempt that has just finished. A run's follow-ups are traced straight after it, in the same step.
  std::optional<std::size_t> sending_;
  /// For each event that was first traced straight after an attempt, that attempt.
  std::map<std::size_t, std::size_t> sent_by_;
  /// The events of this step, since its latest run, that no attempt sent.
  std::vector<std::size_t> without_sender_;
  std::size_t open_ = 0;
  std::optional<Duration> busy_since_;
  Duration busy_{};
  std::uint64_t runs_ = 0;
  TrialTimeline timeline_;
};

}  // namespace weft::cli
