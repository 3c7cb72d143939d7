#include "messages/data/value.hpp"

#include "messages/base/prefetch.hpp"

#include <boost/container/small_vector.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>
#include <string>

namespace weft::detail {

void Counted::destroy() const noexcept { delete this; }

namespace {

struct Text final : Counted {
  explicit Text(std::string_view from) : text(from) {}
  std::string text;
};

bool real_equals_integer(double real, const Value& integer) {
  constexpr double two_to_63 = 0x1p63;
  if (real != std::trunc(real)) return false;
  if (integer.kind() == Value::Kind::integer) {
    return real >= -two_to_63 && real < two_to_63 && static_cast<std::int64_t>(real) == integer.as_integer();
  }
  return integer.kind() == Value::Kind::large_integer && real >= two_to_63 && real < 2 * two_to_63 &&
         static_cast<std::uint64_t>(real) == integer.as_natural();
}

}  // namespace

/// A node of the B-tree behind an array or an object.
///
/// A leaf holds entries. A branch holds parts: smaller containers of the same kind, which know their sizes.
/// In an object each entry follows its key, and each part follows its first key.
struct Chunk final : Counted {
  static constexpr std::size_t capacity = 64;

  bool leaf = true;
  std::uint8_t stride = 1;
  /// If not 0, the size of every part but the last, as in an array that has only grown.
  std::uint32_t part_size = 0;
  boost::container::small_vector<Value, 6> slots;

  [[nodiscard]] std::size_t width() const { return slots.size() >> (stride - 1U); }
  [[nodiscard]] const Value& key(std::size_t i) const { return slots[i * 2]; }
  [[nodiscard]] const Value& item(std::size_t i) const { return slots[(i + 1) * stride - 1]; }
  Value& item(std::size_t i) { return slots[(i + 1) * stride - 1]; }
  auto place(std::size_t i) { return slots.begin() + static_cast<std::ptrdiff_t>(i * stride); }

  /// The position of a key in a small leaf, or `width()`. Comparing for equality is much cheaper than for
  /// order.
  [[nodiscard]] std::size_t scan_for(const Value& wanted) const {
    std::size_t i = 0;
    while (i < width() && !key(i).identical(wanted)) ++i;
    return i;
  }
  static bool can_scan(const Value& object, const Value& wanted) {
    return object.is_object() && object.on_heap() && !wanted.on_heap() && of(object).leaf;
  }

  static const Chunk& of(const Value& container) { return *static_cast<const Chunk*>(container.heap()); }

  /// The top chunk of a container, ready to be changed. It is copied first if another value shares it.
  static Chunk& own(Value& container) {
    if (!container.on_heap() || !of(container).unique()) {
      auto* copy = new Chunk;
      copy->stride = container.is_object() ? 2 : 1;
      if (container.on_heap()) {
        copy->leaf = of(container).leaf;
        copy->part_size = of(container).part_size;
        copy->slots = of(container).slots;
      }
      container.adopt(copy);
    }
    return const_cast<Chunk&>(of(container));
  }

  /// The index of the part that holds `position`, and makes `position` relative to that part. The position
  /// just past the end belongs to the last part.
  std::size_t part_at(std::size_t& position) const {
    if (part_size != 0) {
      const std::size_t i = std::min(position / part_size, width() - 1);
      position -= i * part_size;
      return i;
    }
    std::size_t i = 0;
    for (const std::size_t last = width() - 1; i < last && position >= item(i).count(); ++i) {
      position -= item(i).count();
    }
    return i;
  }

  /// How many keys of this chunk are at or below `wanted`.
  [[nodiscard]] std::size_t keys_up_to(std::string_view wanted) const {
    std::size_t low = 0;
    for (std::size_t high = width(); low < high;) {
      const std::size_t middle = (low + high) / 2;
      if (key(middle).as_string() <= wanted) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /// The leaf that holds `position`, and makes `position` relative to that leaf.
  static const Chunk& leaf_at(const Value& container, std::size_t& position) {
    const Chunk* chunk = &of(container);
    while (!chunk->leaf) chunk = &of(chunk->item(chunk->part_at(position)));
    return *chunk;
  }

  /// The position that `wanted` has or would have in an object, and whether it is there.
  static std::pair<std::size_t, bool> rank(const Value& object, std::string_view wanted) {
    if (object.size() == 0) return {0, false};
    std::size_t position = 0;
    for (const Chunk* chunk = &of(object);;) {
      const std::size_t passed = chunk->keys_up_to(wanted);
      if (passed == 0) return {position, false};
      if (chunk->leaf) {
        const bool found = chunk->key(passed - 1).as_string() == wanted;
        return {position + passed - (found ? 1 : 0), found};
      }
      for (std::size_t i = 0; i + 1 < passed; ++i) position += chunk->item(i).count();
      chunk = &of(chunk->item(passed - 1));
    }
  }

  void put(std::size_t i, Value key, Value entry) {
    auto at = slots.insert(place(i), std::move(entry));
    if (stride == 2) slots.insert(at, std::move(key));
  }
  void put_part(std::size_t i, Value part) {
    Value first = stride == 2 ? of(part).key(0) : Value();
    put(i, std::move(first), std::move(part));
  }
  /// Recomputes `part_size`. Call it after any change in the sizes of the parts.
  void measure_parts() {
    part_size = leaf ? 0 : item(0).count();
    for (std::size_t i = 1; part_size != 0 && i + 1 < width(); ++i) {
      if (item(i).count() != part_size) part_size = 0;
    }
  }
  void note_first_key(std::size_t i) {
    if (stride == 2) slots[i * 2] = of(item(i)).key(0);
  }

  /// Moves the items from `keep` on into a new container.
  static Value split(Value& container, std::size_t keep) {
    Chunk& left = own(container);
    Value rest(container.kind(), 0);
    Chunk& right = own(rest);
    right.leaf = left.leaf;
    right.slots.assign(std::make_move_iterator(left.place(keep)), std::make_move_iterator(left.slots.end()));
    left.slots.erase(left.place(keep), left.slots.end());
    std::size_t moved = 0;
    for (std::size_t i = 0; i < right.width(); ++i) moved += right.leaf ? 1 : right.item(i).count();
    right.measure_parts();
    rest.set_count(moved);
    container.set_count(container.count() - moved);
    return rest;
  }

  /// Inserts an entry. Returns the part that was split off to make room, or an absent value.
  static Value insert_below(Value& container, std::size_t position, Value key, Value entry) {
    const bool appending = position == container.count();
    Chunk& chunk = own(container);
    container.set_count(container.count() + std::size_t{1});
    if (chunk.leaf) {
      chunk.put(position, std::move(key), std::move(entry));
    } else {
      const std::size_t i = chunk.part_at(position);
      Value spill = insert_below(chunk.item(i), position, std::move(key), std::move(entry));
      chunk.note_first_key(i);
      if (!spill.absent()) chunk.put_part(i + 1, std::move(spill));
      chunk.measure_parts();
    }
    if (chunk.width() <= capacity) return {};
    // A container that grows at its end leaves full chunks behind it.
    return split(container, appending ? capacity : capacity / 2);
  }

  static void insert(Value& container, std::size_t position, Value key, Value entry) {
    Value spill = insert_below(container, position, std::move(key), std::move(entry));
    if (spill.absent()) return;
    Value top(container.kind(), 0);
    top.set_count(std::size_t{container.count()} + spill.count());
    Chunk& chunk = own(top);
    chunk.leaf = false;
    chunk.put_part(0, std::move(container));
    chunk.put_part(1, std::move(spill));
    chunk.measure_parts();
    container = std::move(top);
  }

  /// Thin chunks are not merged: the height stays what the container's greatest size needed.
  static void erase(Value& container, std::size_t position) {
    if (container.count() == 1) {
      container = Value(container.kind(), 0);
      return;
    }
    Chunk& chunk = own(container);
    container.set_count(container.count() - 1);
    const std::size_t i = chunk.leaf ? position : chunk.part_at(position);
    if (chunk.leaf || chunk.item(i).count() == 1) {
      chunk.slots.erase(chunk.place(i), chunk.place(i + 1));
    } else {
      erase(chunk.item(i), position);
      chunk.note_first_key(i);
    }
    chunk.measure_parts();
    if (!chunk.leaf && chunk.width() == 1) container = Value(chunk.item(0));
  }

  [[nodiscard]] bool aligned_with(const Chunk& other) const {
    if (leaf != other.leaf || width() != other.width()) return false;
    for (std::size_t i = 0; !leaf && i < width(); ++i) {
      if (item(i).count() != other.item(i).count()) return false;
    }
    return true;
  }

  /// Compares two containers of one kind and size, by their keys and, if asked, their values.
  static bool match(const Value& left, const Value& right, bool values) {
    if (left.identical(right) || left.size() == 0) return true;
    const Chunk& ours = of(left);
    const Chunk& theirs = of(right);
    if (!ours.aligned_with(theirs)) return match_each(left, right, values);
    for (std::size_t i = 0; i < ours.width(); ++i) {
      const bool same = ours.leaf ? (ours.stride == 1 || ours.key(i) == theirs.key(i)) &&
                                        (!values || ours.item(i) == theirs.item(i))
                                  : match(ours.item(i), theirs.item(i), values);
      if (!same) return false;
    }
    return true;
  }

  static bool match_each(const Value& left, const Value& right, bool values) {
    if (left.is_object()) {
      return Value::for_each_difference(left, right,
                                        [values](auto /*key*/, const Value& ours, const Value& theirs) {
                                          return !values && !ours.absent() && !theirs.absent();
                                        });
    }
    for (std::size_t i = 0; values && i < left.size(); ++i) {
      if (left.at(i) != right.at(i)) return false;
    }
    return true;
  }

  /// A place in the walk through an object. It is at one member, or at a whole part that can be skipped.
  class Cursor {
   public:
    explicit Cursor(const Value& object) {
      if (object.is_object() && object.size() != 0) path_.emplace_back(&of(object), 0);
    }
    [[nodiscard]] bool done() const { return path_.empty(); }
    [[nodiscard]] bool at_part() const { return !path_.back().first->leaf; }
    /// The member's key, or the part's first.
    [[nodiscard]] const Value& key() const { return path_.back().first->key(path_.back().second); }
    [[nodiscard]] const Value& item() const { return path_.back().first->item(path_.back().second); }
    void enter() { path_.emplace_back(&of(item()), 0); }
    void pass() {
      while (!path_.empty() && ++path_.back().second == path_.back().first->width()) path_.pop_back();
    }

   private:
    boost::container::small_vector<std::pair<const Chunk*, std::size_t>, 6> path_;
  };
};

bool Value::for_each_difference(const Value& before, const Value& after, const DifferenceVisitor& visit) {
  if (before.identical(after)) return true;
  Chunk::Cursor old(before);
  Chunk::Cursor now(after);
  while (!old.done() || !now.done()) {
    int order = old.done() ? 1 : -1;
    if (!old.done() && !now.done())
      order = old.key().identical(now.key()) ? 0 : old.key().as_string().compare(now.key().as_string());
    if (order != 0) {
      Chunk::Cursor& first = order < 0 ? old : now;
      if (first.at_part()) {
        first.enter();
        continue;
      }
      if (!visit(first.key().as_string(), order < 0 ? first.item() : none(),
                 order < 0 ? none() : first.item()))
        return false;
      first.pass();
    } else if (old.at_part() == now.at_part() && old.item().identical(now.item())) {
      old.pass();
      now.pass();
    } else if (old.at_part() || now.at_part()) {
      // The smaller part may be one of those in the larger.
      (old.at_part() && (!now.at_part() || old.item().count() >= now.item().count()) ? old : now).enter();
    } else {
      if (old.item() != now.item() && !visit(old.key().as_string(), old.item(), now.item())) return false;
      old.pass();
      now.pass();
    }
  }
  return true;
}

std::size_t Value::rank(std::string_view key) const { return Chunk::rank(*this, key).first; }

Value Value::real(double value) { return {Kind::real, std::bit_cast<std::uint64_t>(value)}; }

Value Value::string(std::string_view text) {
  Value made(Kind::string, 0);
  if (text.size() > inline_capacity) {
    made.adopt(new Text(text));
  } else {
    made.head_ |= text.size() << length_shift;
    text.copy(reinterpret_cast<char*>(&made) + inline_offset, text.size());
  }
  return made;
}

constinit const Value Value::nothing;

std::string_view Value::heap_string() const { return static_cast<const Text*>(heap())->text; }

const Value& Value::at(std::size_t position) const {
  const Chunk& leaf = Chunk::leaf_at(*this, position);
  const Value& found = leaf.item(position);
  if (found.is_container() && found.on_heap()) prefetch(&Chunk::of(found));
  return found;
}

std::string_view Value::key_at(std::size_t position) const {
  const Chunk& leaf = Chunk::leaf_at(*this, position);
  return leaf.key(position).as_string();
}

const Value& Value::member(std::string_view key) const {
  if (!is_object() || count() == 0) return none();
  for (const Chunk* chunk = &Chunk::of(*this);;) {
    const std::size_t passed = chunk->keys_up_to(key);
    if (passed == 0) return none();
    if (chunk->leaf) return chunk->key(passed - 1).as_string() == key ? chunk->item(passed - 1) : none();
    chunk = &Chunk::of(chunk->item(passed - 1));
  }
}

const Value& Value::member(const Value& key) const {
  if (!Chunk::can_scan(*this, key)) return member(key.as_string());
  const Chunk& leaf = Chunk::of(*this);
  const std::size_t i = leaf.scan_for(key);
  return i < leaf.width() ? leaf.item(i) : none();
}

Value& Value::change(const Value& key) {
  const std::size_t i = Chunk::can_scan(*this, key) ? Chunk::of(*this).scan_for(key) : size();
  return i < size() ? change_at(i) : change(key.as_string());
}

Value& Value::change_at(std::size_t position) {
  Chunk* chunk = &Chunk::own(*this);
  while (!chunk->leaf) chunk = &Chunk::own(chunk->item(chunk->part_at(position)));
  return chunk->item(position);
}

void Value::push(Value element) { Chunk::insert(*this, size(), {}, std::move(element)); }

void Value::erase_at(std::size_t position) { Chunk::erase(*this, position); }

Value& Value::change(std::string_view key) {
  const auto [position, found] = Chunk::rank(*this, key);
  if (!found) Chunk::insert(*this, position, string(key), {});
  return change_at(position);
}

void Value::erase(std::string_view key) {
  if (const auto [position, found] = Chunk::rank(*this, key); found) erase_at(position);
}

bool Value::same_keys(const Value& other) const {
  return size() == other.size() && Chunk::match(*this, other, false);
}

void Value::adopt(const Counted* object) {
  if (on_heap()) heap()->release();
  head_ |= heap_mark << length_shift;
  payload_ = std::bit_cast<std::uintptr_t>(object);
}

bool Value::equals(const Value& other) const {
  if (kind() != other.kind()) {
    if (kind() == Kind::real) return real_equals_integer(as_real(), other);
    return other.kind() == Kind::real && real_equals_integer(other.as_real(), *this);
  }
  if (is_container()) return count() == other.count() && Chunk::match(*this, other, true);
  if (is_string()) return as_string() == other.as_string();
  return kind() == Kind::real && as_real() == other.as_real();
}

}  // namespace weft::detail
