#pragma once

// Each actor's typed interface: the messages that it takes.

#include "messages/commit_messages.hpp"
#include "messages/gate_messages.hpp"
#include "messages/host/calls.hpp"
#include "messages/lane_messages.hpp"
#include "messages/trip.hpp"

#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/typed_actor.hpp>

#include <string_view>
#include <type_traits>

namespace weft::detail {
template <class Message>
inline constexpr std::string_view message_name{};
}

// Messages never leave the process, so none needs a serializer.
#define WEFT_MESSAGE(Message)                          \
  CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::Message) \
  template <>                                          \
  inline constexpr std::string_view weft::detail::message_name<weft::detail::Message> = #Message;

WEFT_MESSAGE(CallsWaiting)
WEFT_MESSAGE(Doorbell)
WEFT_MESSAGE(GateAnswer)
WEFT_MESSAGE(GateQuery)
WEFT_MESSAGE(Invalidated)
WEFT_MESSAGE(LaneAnswer)
WEFT_MESSAGE(LaneQuery)
WEFT_MESSAGE(NetworkOrder)
WEFT_MESSAGE(Planned)
WEFT_MESSAGE(RejectOrder)
WEFT_MESSAGE(Reported)
WEFT_MESSAGE(StoreNews)
WEFT_MESSAGE(StoreRequest)
WEFT_MESSAGE(WakeTick)
#undef WEFT_MESSAGE

namespace weft::detail {

template <class... Messages>
using Takes = caf::typed_actor<caf::reacts_to<Messages>...>;

using RunnerActor = Takes<Planned, CallsWaiting, StoreNews, WakeTick>;
using InvalidationActor = Takes<Reported>;
using SettleActor = Takes<Invalidated, LaneAnswer, GateAnswer, WakeTick>;
using LaneActor = Takes<LaneQuery>;
using GatesActor = Takes<GateQuery, WakeTick>;
using PersistenceActor = Takes<StoreRequest, Doorbell, NetworkOrder, RejectOrder>;

}  // namespace weft::detail
