#pragma once

// Events that a confirmed commit has sent, and that no handler has dealt with yet.

#include <weft/address.hpp>
#include <weft/error.hpp>
#include <weft/options.hpp>
#include <weft/trace.hpp>

#include <nlohmann/json.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace weft {

/// An event in the store, as it was at one moment.
struct StoredEvent {
  enum class State : std::uint8_t {
    waiting,    ///< Any runtime with its handler takes it.
    delayed,    ///< It is not due yet.
    set_aside,  ///< It has failed, and runs again only when someone retries it.
  };

  EventId id;
  Address stream;
  std::string user;  ///< Whose `@user` stream that is; otherwise empty.
  Json payload;
  Label label;
  State state;
  Duration age;     ///< Since it was stored, by the store's clock.
  Duration due_in;  ///< Zero, unless it is delayed.
  /// Why it was set aside.
  std::optional<Error> error;
};

/// The enumerator's name.
std::string_view to_string(StoredEvent::State state);

/// Picks among the stored events of a stream. By default, it picks those that are set aside.
struct EventChoice {
  /// Only the event with this id, whatever its state.
  std::optional<EventId> id{};
  /// The waiting and the delayed events too.
  bool all = false;
};

}  // namespace weft
