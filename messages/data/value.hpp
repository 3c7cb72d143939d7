#pragma once

#include <weft/detail/ref.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>
#include <utility>

namespace weft::detail {

struct Chunk;

/// A JSON value, or absence.
///
/// Copies share their containers, and a change copies only the shared chunks on its way down. So a snapshot
/// costs nothing, a write costs the depth of its path, and comparing two versions skips what they share.
/// Copies may be used on different threads.
class Value {
 public:
  enum class Kind : std::uint8_t {
    absent,
    null,
    boolean,
    integer,
    large_integer,
    real,
    string,
    array,
    object
  };

  Value() = default;
  [[gnu::always_inline]] Value(const Value& other) noexcept : head_(other.head_), payload_(other.payload_) {
    if (on_heap()) heap()->retain();
  }
  [[gnu::always_inline]] Value(Value&& other) noexcept
      : head_(std::exchange(other.head_, 0)), payload_(std::exchange(other.payload_, 0)) {}
  [[gnu::always_inline]] Value& operator=(const Value& other) noexcept {
    if (this != &other) *this = Value(other);
    return *this;
  }
  [[gnu::always_inline]] Value& operator=(Value&& other) noexcept {
    // `other` may lie inside this value, so it is emptied before this lets go.
    Value taken(std::move(other));
    std::swap(head_, taken.head_);
    std::swap(payload_, taken.payload_);
    return *this;
  }
  [[gnu::always_inline]] ~Value() {
    if (on_heap()) heap()->release();
  }

  static Value null() { return {Kind::null, 0}; }
  static Value boolean(bool value) { return {Kind::boolean, value ? 1U : 0U}; }
  static Value integer(std::int64_t value) { return {Kind::integer, static_cast<std::uint64_t>(value)}; }
  /// Is of kind `large_integer` only if it is too large for `integer`.
  static Value natural(std::uint64_t value) {
    return {value >> 63U == 0 ? Kind::integer : Kind::large_integer, value};
  }
  static Value real(double value);
  static Value string(std::string_view text);
  static Value array() { return {Kind::array, 0}; }
  static Value object() { return {Kind::object, 0}; }

  [[nodiscard]] Kind kind() const { return static_cast<Kind>(head_); }
  [[nodiscard]] bool absent() const { return kind() == Kind::absent; }
  [[nodiscard]] bool is_string() const { return kind() == Kind::string; }
  [[nodiscard]] bool is_array() const { return kind() == Kind::array; }
  [[nodiscard]] bool is_object() const { return kind() == Kind::object; }
  [[nodiscard]] bool is_container() const { return kind() >= Kind::array; }

  [[nodiscard]] bool as_boolean() const { return payload_ != 0; }
  [[nodiscard]] std::int64_t as_integer() const { return static_cast<std::int64_t>(payload_); }
  [[nodiscard]] std::uint64_t as_natural() const { return payload_; }
  [[nodiscard]] double as_real() const { return std::bit_cast<double>(payload_); }
  /// Empty for anything but a string. It lasts as long as this object stays where it is, unchanged.
  [[nodiscard]] std::string_view as_string() const {
    if (!is_string()) return {};
    return on_heap() ? heap_string()
                     : std::string_view(reinterpret_cast<const char*>(this) + inline_offset, length());
  }

  /// The number of elements or members; 0 for anything else.
  [[nodiscard]] std::size_t size() const { return is_container() ? count() : 0; }
  /// An element, or the value of a member in key order. `position` must be below `size()`.
  [[nodiscard]] const Value& at(std::size_t position) const;
  [[nodiscard]] std::string_view key_at(std::size_t position) const;
  /// A member; absent if there is none, or if this is no object.
  [[nodiscard]] const Value& member(std::string_view key) const;
  /// The same, and faster, for a key that is a string value already.
  [[nodiscard]] const Value& member(const Value& key) const;

  // Changes to an array.
  Value& change_at(std::size_t position);
  void push(Value element);
  /// Also takes a member out of an object.
  void erase_at(std::size_t position);

  // Changes to an object.
  /// The member, added as absent if there is none. The caller must then give it a value.
  Value& change(std::string_view key);
  Value& change(const Value& key);
  void erase(std::string_view key);

  /// Whether both are the same scalar or share one container. This is cheap, and implies that they are equal.
  [[nodiscard]] bool identical(const Value& other) const {
    return head_ == other.head_ && payload_ == other.payload_;
  }
  /// Structural, with numbers compared by exact value.
  [[gnu::always_inline]] bool operator==(const Value& other) const {
    return identical(other) || (std::max(kind(), other.kind()) >= Kind::real && equals(other));
  }
  /// Whether two objects have one key set.
  [[nodiscard]] bool same_keys(const Value& other) const;

  /// How many of an object's keys are below `key`.
  [[nodiscard]] std::size_t rank(std::string_view key) const;
  /// Takes a key, and its member in each of two objects, which may be absent. Returns whether to go on.
  using DifferenceVisitor = std::function<bool(std::string_view, const Value& before, const Value& after)>;
  /// Visits the members in which two objects differ, in order of key. It skips what they share, so two
  /// versions of a large object cost as much as they differ. Any other value counts as an empty object.
  /// Returns false if `visit` has stopped it.
  static bool for_each_difference(const Value& before, const Value& after, const DifferenceVisitor& visit);

  /// An absent value to refer to.
  static const Value& none() { return nothing; }

 private:
  friend struct Chunk;

  static const Value nothing;

  // The bytes of `head_`, lowest first: the kind; the length of a short string, or `heap_mark`; two spare;
  // and a container's size. A short string takes the 14 bytes that follow its length.
  static constexpr std::size_t inline_capacity = 14;
  static constexpr std::size_t inline_offset = 2;
  static constexpr std::uint64_t heap_mark = 0xFF;
  static constexpr unsigned length_shift = 8;
  static constexpr unsigned count_shift = 32;

  Value(Kind kind, std::uint64_t payload) : head_(static_cast<std::uint64_t>(kind)), payload_(payload) {}

  [[nodiscard]] std::size_t length() const { return (head_ >> length_shift) & heap_mark; }
  [[nodiscard]] bool on_heap() const { return length() == heap_mark; }
  [[nodiscard]] const Counted* heap() const {
    return std::bit_cast<const Counted*>(static_cast<std::uintptr_t>(payload_));
  }
  [[nodiscard]] std::string_view heap_string() const;
  [[nodiscard]] std::uint32_t count() const { return static_cast<std::uint32_t>(head_ >> count_shift); }
  void set_count(std::uint64_t count) { head_ = static_cast<std::uint32_t>(head_) | count << count_shift; }
  /// Takes over the one reference to a new heap object, and releases any object that this value held.
  void adopt(const Counted* object);
  [[nodiscard]] bool equals(const Value& other) const;

  std::uint64_t head_ = 0;
  std::uint64_t payload_ = 0;
};

static_assert(std::endian::native == std::endian::little, "a short string follows the low bytes of a word");
static_assert(sizeof(Value) == 16);

}  // namespace weft::detail
