#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <string>
#include <string_view>

namespace weft {

enum class ErrorCode : std::uint8_t {
  thrown,          ///< A body or a callback threw something other than an `Error`.
  bad_argument,    ///< A call or an option makes no sense.
  bad_address,     ///< The text is not an address.
  bad_value,       ///< NaN, an infinity, invalid UTF-8, binary data, or nesting past 128.
  bad_path,        ///< A write passes through a scalar, or lands beyond the end of an array.
  bad_link,        ///< A link is malformed, or links form a loop.
  absent,          ///< `get` found nothing there.
  unset,           ///< A signal has no value.
  wrong_type,      ///< The value does not convert to the cell's type.
  two_spaces,      ///< A transaction wrote to a second space.
  narrower_scope,  ///< A computation read a narrower scope than that of its output.
  write_surface,   ///< A computation wrote outside what it declared.
  clearance,       ///< An effect met a label beyond its clearance.
  name_taken,      ///< The output already has a computation, or the stream a handler.
  no_handler,      ///< An event's stream has no handler.
  lane_full,       ///< The event's lane is at its capacity.
  limit,           ///< Some other stated limit was reached.
  conflict,        ///< An event or an edit gave up after 30 seconds of conflicts.
  refused,         ///< The store will not take the commit.
  store,           ///< The store cannot be opened, read or written.
  would_deadlock,  ///< Waiting here could never end.
  stopped,         ///< The runtime has shut down, or a promise was dropped.
  id_reused,       ///< An event has the id of an earlier one, and another payload.
  crashed,         ///< The handler of a stored event keeps taking its process down.
  cycle,           ///< Computations read each other, and have no starting value or do not settle.
  timed_out,       ///< An event or an edit waited 30 seconds for a task's newer result, or behind a loop.
};

/// The enumerator's name, such as "bad_path".
std::string_view to_string(ErrorCode code);

/// What went wrong, where it began, and what to do about it.
class Error : public std::exception {
 public:
  /// The parts that an error may lack.
  struct Context {
    std::string node{};     ///< The node, stream or edit where it began.
    std::string address{};  ///< The address that it concerns.
    std::string hint{};     ///< A way to put it right.
    bool operator==(const Context&) const = default;
  };

  Error(ErrorCode code, std::string message);
  Error(ErrorCode code, std::string message, Context context);

  [[nodiscard]] ErrorCode code() const noexcept;
  [[nodiscard]] const std::string& message() const noexcept;
  [[nodiscard]] const std::string& node() const noexcept;
  [[nodiscard]] const std::string& address() const noexcept;
  [[nodiscard]] const std::string& hint() const noexcept;
  /// The node, the message and the hint, on one line.
  [[nodiscard]] const char* what() const noexcept override;

  bool operator==(const Error& other) const noexcept;

 private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

/// Thrown through a body whose run must start again later: an input is a task with no result yet, behind a
/// gate, in a space that is still loading, async, or nested too deep. Let it pass. Catching it does not save
/// the run.
struct Abandoned {};

}  // namespace weft
