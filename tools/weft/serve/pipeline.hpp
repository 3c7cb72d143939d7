#pragma once

#include "serve/line_channel.hpp"
#include "serve/methods.hpp"

#include <optional>
#include <string>
#include <vector>

namespace weft::cli {

/// Starts requests without waiting for earlier ones, so that many share one transaction of the store. They
/// take effect, and are answered, in the order in which they came.
class Pipeline {
 public:
  /// Requests that have started and have no answer yet. Reads have a lower bound, since each holds a value.
  static constexpr std::size_t max_unanswered = 4096;
  static constexpr std::size_t max_unanswered_reads = 64;
  /// Requests in one array. Their answers are held until the last is known.
  static constexpr std::size_t max_batch = 10'000;

  Pipeline(Visit& visit, Methods& methods, LineChannel& channel)
      : visit_(visit), methods_(methods), channel_(channel) {}

  /// Starts the request or the batch on a line. Whatever is wrong with the line becomes its answer.
  void take(const LineChannel::Line& line);
  /// Waits for every request that has started, and writes the answers.
  void answer_all();

 private:
  enum class Framing : std::uint8_t { alone, in_batch, last_in_batch };
  struct Started {
    /// Nothing for a notification.
    std::optional<Json> id;
    Framing framing;
    Methods::Result result;
  };

  void start(Json& message, Framing framing);
  void make_way_for(Methods::Kind kind);
  std::optional<std::string> answer_to(const Started& request);

  Visit& visit_;
  Methods& methods_;
  LineChannel& channel_;
  std::vector<Started> unanswered_;
  Methods::Kind last_kind_ = Methods::Kind::read;
  /// The answers so far to the batch that is under way, with the bracket that opens them.
  std::string batch_;
};

}  // namespace weft::cli
