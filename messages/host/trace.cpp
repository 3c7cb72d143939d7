#include <weft/trace.hpp>

#include <array>
#include <charconv>
#include <cstddef>

namespace weft {

std::string EventId::str() const {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text;
  for (const std::uint64_t word : {high, low}) {
    for (unsigned shift = 64; shift != 0; shift -= 4) text += digits[(word >> (shift - 4)) & 0xFU];
  }
  return text;
}

EventId EventId::parse(std::string_view text) {
  constexpr std::size_t half = 16;
  if (text.size() != 2 * half || text.find_first_not_of("0123456789abcdef") != std::string_view::npos)
    throw Error(ErrorCode::bad_value, "an event's id is not 32 hexadecimal digits");
  EventId id;
  std::from_chars(text.data(), text.data() + half, id.high, 16);
  std::from_chars(text.data() + half, text.data() + 2 * half, id.low, 16);
  return id;
}

std::string_view to_string(NodeKind kind) {
  constexpr auto names =
      std::to_array<std::string_view>({"computation", "effect", "handler", "edit", "boundary"});
  return names.at(static_cast<std::size_t>(kind));
}

std::string_view to_string(EventState state) {
  constexpr auto names = std::to_array<std::string_view>(
      {"waiting", "unconfirmed", "handled", "duplicate", "failed", "cancelled", "returned"});
  return names.at(static_cast<std::size_t>(state));
}

std::string_view to_string(Wait wait) {
  constexpr auto names = std::to_array<std::string_view>(
      {"turn", "origin", "gate", "task", "cycle", "store", "verdicts", "retry"});
  return names.at(static_cast<std::size_t>(wait));
}

std::string_view to_string(Author author) {
  constexpr auto names =
      std::to_array<std::string_view>({"computation", "effect", "handler", "edit", "store", "runtime"});
  return names.at(static_cast<std::size_t>(author));
}

std::string_view to_string(TransitionState state) {
  constexpr auto names = std::to_array<std::string_view>({"pending", "published", "cancelled", "failed"});
  return names.at(static_cast<std::size_t>(state));
}

}  // namespace weft
