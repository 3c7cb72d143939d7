#include "serve/line_channel.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <system_error>
#include <utility>

namespace weft::cli {
namespace {

bool is_ready(int descriptor, short events, int timeout) {
  pollfd watched{descriptor, events, 0};
  return poll(&watched, 1, timeout) > 0;
}

/// The bytes that a `read` or a `write` moved, or nothing if it should be tried again.
std::optional<std::size_t> bytes_moved(ssize_t result, const char* failure) {
  if (result >= 0) return static_cast<std::size_t>(result);
  if (errno == EINTR || errno == EAGAIN) return std::nullopt;
  throw std::system_error(errno, std::generic_category(), failure);
}

}  // namespace

std::optional<LineChannel::Line> LineChannel::read() {
  if (full()) return std::nullopt;
  std::size_t end = 0;
  while ((end = input_.find('\n', searched_)) == std::string::npos) {
    dropping_ = dropping_ || input_.size() - taken_ > max_line_bytes;
    input_.erase(0, dropping_ ? input_.size() : taken_);
    taken_ = 0;
    searched_ = input_.size();
    if (!receive()) return std::nullopt;
  }
  const std::string_view text = std::string_view(input_).substr(taken_, end - taken_);
  taken_ = searched_ = end + 1;
  const bool too_long = std::exchange(dropping_, false) || text.size() > max_line_bytes;
  return Line{too_long ? std::string_view() : text, too_long};
}

/// Returns whether the input has grown.
bool LineChannel::receive() {
  if (closed_ || !is_ready(STDIN_FILENO, POLLIN, 0)) return false;
  std::array<char, std::size_t{64} << 10U> chunk;
  const std::optional<std::size_t> size =
      bytes_moved(::read(STDIN_FILENO, chunk.data(), chunk.size()), "cannot read the standard input");
  if (!size) return false;
  closed_ = *size == 0;
  // The last line needs no line end of its own.
  input_.append(closed_ ? std::string_view("\n") : std::string_view(chunk.data(), *size));
  return true;
}

void LineChannel::write(std::string_view line) {
  output_.append(line).push_back('\n');
  // The answers to the requests that are under way may go past the bound, but not far.
  while (output_.size() - sent_ >= 2 * max_unsent_bytes) {
    is_ready(STDOUT_FILENO, POLLOUT, -1);
    flush();
  }
}

void LineChannel::flush() { send(0); }
void LineChannel::drain() {
  while (sent_ < output_.size()) send(-1);
}

void LineChannel::send(int timeout) {
  while (sent_ < output_.size() && is_ready(STDOUT_FILENO, POLLOUT, timeout)) {
    // A pipe that is ready takes this much without blocking.
    const std::size_t size = std::min<std::size_t>(output_.size() - sent_, PIPE_BUF);
    sent_ += bytes_moved(::write(STDOUT_FILENO, output_.data() + sent_, size),
                         "cannot write to the standard output")
                 .value_or(0);
  }
  if (sent_ > output_.size() / 2) output_.erase(0, std::exchange(sent_, 0));
}

void LineChannel::wait(int other, std::chrono::milliseconds most) const {
  if (!full() && searched_ < input_.size()) return;
  // `poll` skips a negative descriptor.
  std::array<pollfd, 3> watched{{{other, POLLIN, 0},
                                 {full() || closed_ ? -1 : STDIN_FILENO, POLLIN, 0},
                                 {sent_ < output_.size() ? STDOUT_FILENO : -1, POLLOUT, 0}}};
  poll(watched.data(), watched.size(), static_cast<int>(most.count()));
}

}  // namespace weft::cli
