#pragma once

#include <weft/error.hpp>

#include <cstddef>
#include <mutex>
#include <optional>

namespace weft::detail {

/// What is lost as a runtime stops (Q7).
struct Dropped {
  /// Writes, edits and transitions that were never attempted, or were waiting for another attempt.
  std::size_t calls = 0;
  /// Events that are in no store.
  std::size_t events = 0;
  std::size_t commits = 0;
  /// Events in a store that ends with the runtime.
  std::size_t stored_events = 0;
  /// Effects that waited at a gate when the host's last calls cancelled them.
  std::size_t gated_effects = 0;
  bool store_away = false;
};

/// Collects what one runtime drops as it stops. The actors add their counts as they exit, and the driver then
/// tells the host. Any thread may use it.
class StopRecord {
 public:
  /// How the host asked for the stop. A crash in a simulation, and the death of an actor, are `unasked`.
  enum class Cause : std::uint8_t { unasked, shutdown, destructor };

  /// Records why the runtime is stopping. Only the first call counts.
  void begin(Cause cause);
  void add_from_runner(const Dropped& dropped);
  void add_stored_events(std::size_t count);

  /// Closes the record. The first call returns the error for the host, if there is one.
  std::optional<Error> close();
  /// Closes the record with no error, because the host is being told of a graver failure.
  void abandon();
  /// Whether the host asked for the stop, and it has ended with nothing dropped.
  [[nodiscard]] bool clean() const;

 private:
  mutable std::mutex mutex_;
  Cause cause_ = Cause::unasked;
  Dropped dropped_;
  bool runner_exited_ = false;
  bool closed_ = false;
  bool clean_ = false;
};

}  // namespace weft::detail
