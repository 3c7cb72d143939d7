#pragma once

#include <weft/options.hpp>

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <type_traits>

namespace weft::detail {

// Dense ids, given out by the runner. It reuses one only after every actor has heard that it is free.
enum class NodeId : std::uint32_t { none = std::numeric_limits<std::uint32_t>::max() };
enum class DocumentId : std::uint32_t {};
enum class SpaceId : std::uint32_t {};

// Counters. Each starts at 1, so that 0 is before everything.
/// Orders the changes of one runtime, and its reads among them.
enum class Tick : std::uint64_t {};
/// Orders the commits of one runtime.
enum class CommitId : std::uint64_t { none = 0 };
/// Orders the events and edits of one runtime.
enum class Ticket : std::uint64_t { none = 0 };
/// Orders the events, or the edits, of one lane.
enum class Turn : std::uint64_t { none = 0 };
/// Numbers each time that a runtime begins to follow a stream's stored events. A message that carries an
/// earlier number is ignored.
enum class Opening : std::uint64_t { none = 0 };
/// A private version of the graph. `none` is the mainline.
enum class ViewId : std::uint32_t { none = 0 };
/// Orders the updates that one runtime gets about one space.
enum class Revision : std::uint64_t {};
/// Orders the log entries of one space in the store.
enum class Sequence : std::uint64_t {};
/// Orders the groups of commits that one session writes.
enum class GroupNumber : std::uint64_t {};
/// Identifies one connection of a runtime to a store. The store never gives an id out twice.
enum class SessionId : std::uint64_t {};

template <class Id>
constexpr std::underlying_type_t<Id> number(Id id) {
  return static_cast<std::underlying_type_t<Id>>(id);
}

template <class Id>
constexpr Id next(Id id) {
  return Id{number(id) + 1};
}

/// The element of `table` for a dense id, growing the table to hold it.
template <class Table, class Id>
auto& slot(Table& table, Id id) {
  if (number(id) >= table.size()) table.resize(std::size_t{number(id)} + 1);
  return table[number(id)];
}

/// A safe reference to a node that may since have been removed, and its id reused. `registered` tells them
/// apart.
struct NodeRef {
  NodeId id = NodeId::none;
  std::uint64_t registered = 0;
};

/// A stretch of one of a message's lists.
struct Range {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  template <class Items>
  [[nodiscard]] auto of(const Items& list) const {
    return std::span(list.data() + begin, end - begin);
  }
  /// From `start` to the end of the list.
  template <class Items>
  static Range from(std::size_t start, const Items& list) {
    return {static_cast<std::uint32_t>(start), static_cast<std::uint32_t>(list.size())};
  }
};

/// A reading of the runtime's clock.
using Time = Duration;
inline constexpr Time never = Time::max();

/// `time + delay`, stopping at `never`.
constexpr Time later(Time time, Duration delay) { return delay >= never - time ? never : time + delay; }

}  // namespace weft::detail
