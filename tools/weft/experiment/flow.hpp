#pragma once

#include "experiment/csv_trace.hpp"
#include "experiment/ramp.hpp"

#include <functional>
#include <set>

namespace weft::cli {

/// The times and the keys of a flow's calls are drawn from the seed.
struct DrawnCalls {
  bool poisson = false;
  /// Calls in a second, on each runtime that makes them.
  double rate = 0;
  /// A steady flow is one of bursts of 1.
  std::uint64_t burst = 1;
  Duration gap{};
  Ramp ramp{};
  /// Keys run from 1 to this. Without it, calls have no key.
  std::optional<std::uint64_t> keys{};
  /// How many different keys each call has.
  std::uint64_t pick = 1;
  double zipf = 0;
};

/// A flow's calls are the rows of a trace.
struct RecordedCalls {
  std::string file;
  /// Its times are in milliseconds from the start of the run.
  CsvTrace trace;
  /// The trace begins again each time that this has passed.
  std::optional<Duration> period{};
};

/// A flow of host calls, which is one item of a file's `arrivals`.
struct Flow {
  enum class Verb : std::uint8_t { send, set, edit, transition };

  Verb verb;
  int line;
  /// What an edit's figures, or a transition, are called.
  std::string name{};
  // These two may hold placeholders.
  Source target{};
  std::optional<Source> payload{};
  std::shared_ptr<const Body> body{};
  Duration cost{};
  TransitionOptions options{};
  std::variant<DrawnCalls, RecordedCalls> calls{};
  /// The one runtime that makes the calls, counting from 1.
  std::optional<std::uint64_t> on{};
};

/// Gives the text of a file that an experiment names. Throws `BadFile`.
using FileReader = std::function<std::string(const std::string& name)>;

/// What the readers of an experiment file's parts share.
struct Reading {
  FileReader read_file;
  Nodes nodes;
  /// The warm-up and the duration together.
  Duration length{};
  /// The streams whose handlers the file defines.
  std::set<std::string> handlers{};
  read::Bodies bodies{};

  /// The name of a stream with a handler in the file. Throws `BadFile`.
  [[nodiscard]] std::string stream(const Source& source) const;
};

/// Throws `BadFile`.
Flow read_flow(const Source& source, Reading& reading);

}  // namespace weft::cli
