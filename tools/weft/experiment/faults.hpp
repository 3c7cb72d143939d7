#pragma once

#include "experiment/quantities.hpp"

namespace weft::cli {

/// Something that goes wrong on a schedule.
struct Fault {
  enum class Kind : std::uint8_t { outage, pause, reject };

  Kind kind;
  int line;
  /// From the start of the arrivals, in order.
  std::vector<Duration> times{};
  /// The one runtime that it strikes, counting from 1.
  std::optional<std::uint64_t> on{};
  /// How long an outage or a pause lasts.
  Duration length{};
  /// The one space of an outage.
  std::optional<std::string> space{};
  /// The node, stream or edit whose commits are rejected.
  std::string name{};
  Simulation::Rejection rejection{};
  std::uint64_t rejections = 1;
};

/// Reads a list of faults for a run in which calls arrive for `length`. Throws `BadFile`.
std::vector<Fault> read_faults(const Source& source, Duration length);
/// Sets the fault's timers, counting from now.
void schedule(const Fault& fault, Simulation& simulation, Runtime& runtime);

}  // namespace weft::cli
