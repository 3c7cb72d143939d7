#pragma once

// What a read sees. This is the one definition of "this change affects this read": the runner, the reader
// index and the conflict check all compare sightings.

#include "messages/base/limits.hpp"
#include "messages/data/link.hpp"
#include "messages/data/path.hpp"
#include "messages/data/value.hpp"

#include <cstddef>
#include <cstdint>

namespace weft::detail {

enum class Depth : std::uint8_t {
  deep,     ///< The whole value.
  shallow,  ///< Its kind, and its keys or length. Of a scalar, its value.
  // Invalidation treats the next two as `shallow`. The runner then compares them exactly.
  kind,  ///< Whether it is an array or an object. Of a scalar, its value.
  link,  ///< Only whether the value is a link.
};

/// Where a walk along a path ended: at the path's end, at a link, or where nothing more was there.
struct Found {
  const Value* value;
  /// How many containers the walk passed through. At a link, that is also how many steps it took.
  std::uint16_t reach;
  bool link;
};

[[gnu::always_inline]] inline Found walk(const Value& root, Keys path) {
  const Value* current = &root;
  std::uint16_t reach = 0;
  for (const Key& key : path) {
    if (!current->is_container()) return {&Value::none(), reach, false};
    if (is_link(*current)) return {current, reach, true};
    current = &child(*current, key);
    ++reach;
  }
  return {current, reach, is_link(*current)};
}

/// Where the link that a walk to `address` has found leads, with the rest of the path added.
inline Address beyond(const Address& address, const Found& found) {
  return follow(*found.value, AddressParts::document(address),
                AddressParts::keys(address).subspan(found.reach));
}

/// Follows the links on the way to an address (V6). `hop(target, first)` looks at one place, in whatever way
/// the caller reads, and returns a `Found`. It may set `link` to false in order to stop at a link. Returns
/// the last place and what was found there. Throws `bad_link` if the links form a loop.
template <class Hop>
std::pair<Address, Found> follow_links(const Address& start, const Hop& hop) {
  Address target = start;
  for (std::size_t hops = 0;; ++hops) {
    const Found found = hop(std::as_const(target), hops == 0);
    if (!found.link) return {std::move(target), found};
    if (hops == max_link_hops) throw_link_loop(start);
    target = beyond(target, found);
  }
}

/// What a read found, kept for comparison.
class Sighting {
 public:
  Sighting() = default;
  Sighting(const Found& found, Depth depth) { take(found, depth); }

  [[gnu::always_inline]] void take(const Found& found, Depth depth) {
    length_ = static_cast<std::uint32_t>(found.value->size());
    reach_ = found.reach;
    depth_ = found.link ? Depth::deep : depth;
    if (depth_ == Depth::deep) {
      value_ = *found.value;
    } else {
      take_shape(*found.value);
    }
  }

  /// Whether the read would see the same in what was found.
  [[nodiscard, gnu::always_inline]] bool matches(const Found& found) const {
    return reach_ == found.reach && (depth_ == Depth::deep ? value_ == *found.value : same_shape(found));
  }

  /// The value that was seen. A shallow read of an array keeps only an empty array, and its `length`.
  [[nodiscard]] const Value& value() const { return value_; }
  [[nodiscard]] std::size_t length() const { return length_; }
  [[nodiscard]] std::size_t reach() const { return reach_; }
  /// The read's depth, or `deep` if the read ended at a link.
  [[nodiscard]] Depth depth() const { return depth_; }

 private:
  void take_shape(const Value& found) {
    if (depth_ == Depth::link) {
      value_ = {};
      length_ = 0;
    } else if (!found.is_container()) {
      value_ = found;
    } else if (depth_ == Depth::kind) {
      value_ = found.is_array() ? Value::array() : Value::object();
      length_ = 0;
    } else {
      // Holding the array itself would make each append after a read of its length copy a chunk.
      value_ = found.is_array() ? Value::array() : found;
    }
  }

  [[nodiscard]] bool same_shape(const Found& found) const {
    const Value& now = *found.value;
    if (depth_ == Depth::link) return !found.link;
    if (found.link || !now.is_container()) return value_ == now;
    if (depth_ == Depth::kind) return value_.kind() == now.kind();
    return value_.kind() == now.kind() && length_ == now.size() && (now.is_array() || value_.same_keys(now));
  }

  Value value_;
  std::uint32_t length_ = 0;
  std::uint16_t reach_ = 0;
  Depth depth_ = Depth::deep;
};

/// How one place in a document changed. Every container above it is there before and after, and is no link.
struct Difference {
  Path path;
  Value before;
  Value after;
};

/// Whether a difference affects a read that is `steps` above it. For example, adding `/a/b` affects a shallow
/// read of `/a`, but changing the value of `/a/b` does not.
inline bool affects_from_below(const Difference& difference, std::size_t steps, Depth depth) {
  return depth == Depth::deep ||
         (depth == Depth::shallow && steps == 1 && difference.before.absent() != difference.after.absent());
}

/// Whether a difference affects a read at its own path, or at `rest` below that.
inline bool affects_from_above(const Difference& difference, Keys rest, Depth depth) {
  if (rest.empty() && depth == Depth::deep) return true;
  return !Sighting(walk(difference.before, rest), depth).matches(walk(difference.after, rest));
}

inline bool affects(const Difference& difference, Keys read, Depth depth) {
  const Keys changed = difference.path;
  if (read.size() < changed.size()) {
    return starts_with(changed, read) && affects_from_below(difference, changed.size() - read.size(), depth);
  }
  return starts_with(read, changed) && affects_from_above(difference, read.subspan(changed.size()), depth);
}

}  // namespace weft::detail
