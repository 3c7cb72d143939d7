#pragma once

#include "tests/runtime/rig.hpp"

#include <stdexcept>
#include <string>
#include <vector>

namespace weft::test {

/// An edit that sends each of these to a stream.
inline Action sends(Address stream, std::vector<Json> payloads, FollowUpOptions options = {}) {
  return [=](Tx& tx) {
    for (const Json& payload : payloads) tx.send(stream, payload, options);
  };
}

/// Appends the event, or throws if it is negative.
inline Reaction appends_unless_negative(Address address) {
  return [=](Tx& tx, const Json& event) {
    if (event < 0) throw std::runtime_error("negative");
    tx.push(address, event);
  };
}

/// Each stored event of the stream, as `payload:state`.
inline std::string queue_of(Rig& rig, const Address& stream) {
  std::string words;
  for (const StoredEvent& event : rig.runtime().stored_events(stream).get())
    words.append(words.empty() ? "" : " ")
        .append(event.payload.dump())
        .append(":")
        .append(to_string(event.state));
  return words;
}

}  // namespace weft::test
