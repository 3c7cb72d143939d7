#include "messages/stored/event_row.hpp"

#include "messages/data/value_json.hpp"

#include <weft/stored_event.hpp>

#include <algorithm>
#include <array>

namespace weft {

std::string_view to_string(StoredEvent::State state) {
  constexpr auto names = std::to_array<std::string_view>({"waiting", "delayed", "set_aside"});
  return names.at(static_cast<std::size_t>(state));
}

StoredEvent detail::describe(const EventRow& row, StoreTime now) {
  using State = StoredEvent::State;
  const auto between = [](StoreTime from, StoreTime to) -> Duration {
    return std::clamp(to - from, {}, longest_delay);
  };
  State state = row.standing.due > now ? State::delayed : State::waiting;
  if (row.standing.set_aside()) state = State::set_aside;
  return {.id = row.id,
          .stream = AddressParts::join(row.stream.for_user({})),
          .user = row.stream.user(),
          .payload = to_json(row.payload),
          .label = row.label.names(),
          .state = state,
          .age = between(row.sent, now),
          .due_in = state == State::delayed ? between(now, row.standing.due) : Duration{},
          .error = row.standing.error};
}

}  // namespace weft
