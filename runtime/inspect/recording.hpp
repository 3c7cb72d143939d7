#pragma once

#include <weft/options.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// Writes a runtime's inputs down as the steps of a scenario.
class Recording {
 public:
  explicit Recording(std::size_t most_bytes) : most_bytes_(most_bytes), full_(most_bytes == 0) {}

  void describe(const Options& options);
  void add(const Trace& trace);
  [[nodiscard]] std::string text() const;

 private:
  struct Input {
    /// The fields of its step, without the braces.
    std::string fields;
    /// Nothing for a send.
    std::optional<std::uint64_t> transaction{};
    std::string address{};
    bool deletion = false;
  };

  void add_change(const ChangeTrace& change);
  void add_input(Input input, Duration time);
  /// Writes the step that starts the runtime, unless that is done.
  void start(Duration time, bool wait);
  void advance_to(Duration time);
  void append(const std::string& steps);
  /// Whether there is room for that many more bytes. Once there is not, the recording has ended.
  bool reserve(std::size_t bytes);
  void close_batch();
  [[nodiscard]] std::string batch_steps() const;

  std::size_t most_bytes_;
  std::size_t bytes_ = 0;
  bool full_;
  std::string settings_;
  Start mode_ = Start::resume;

  /// Each step begins with a comma. The loads come first in the file, whenever they came in the run.
  std::string loads_, steps_;
  /// Inputs that the runner took in together, with no node's run between them.
  std::vector<Input> batch_;
  bool started_ = false;
  /// The clock after `steps_`, and the end of the latest run.
  Duration clock_{}, latest_{};
};

}  // namespace weft::detail
