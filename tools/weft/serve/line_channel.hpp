#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace weft::cli {

/// Lines over the standard input and output. It keeps the output that the client has not read, so a client
/// can write many requests before it reads an answer. Failures are thrown as `std::system_error`.
class LineChannel {
 public:
  static constexpr std::size_t max_line_bytes = std::size_t{16} << 20U;
  /// With this much output unread, it takes no more input.
  static constexpr std::size_t max_unsent_bytes = std::size_t{64} << 20U;

  struct Line {
    /// It lasts until the next call of `read`.
    std::string_view text;
    /// The line was longer than `max_line_bytes`, and its text has been dropped.
    bool too_long;
  };

  /// The next line, if all of it has arrived and the output is not full.
  std::optional<Line> read();
  void write(std::string_view line);
  /// Sends as much of the output as the client has room for.
  void flush();
  /// Sends all of the output.
  void drain();
  /// Sleeps until `read` or `flush` can go on, the descriptor `other` is readable, or the time is up.
  void wait(int other, std::chrono::milliseconds most) const;

  [[nodiscard]] bool full() const { return output_.size() - sent_ >= max_unsent_bytes; }
  /// Whether the input has ended, and `read` has given all of it.
  [[nodiscard]] bool ended() const { return closed_ && taken_ == input_.size(); }

 private:
  bool receive();
  void send(int timeout);

  std::string input_;
  /// The bytes at the start of `input_` that `read` has given, and those that it has searched for a line's
  /// end.
  std::size_t taken_ = 0;
  std::size_t searched_ = 0;
  bool dropping_ = false;
  bool closed_ = false;
  std::string output_;
  std::size_t sent_ = 0;
};

}  // namespace weft::cli
