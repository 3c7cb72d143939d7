#pragma once

#include <weft/detail/ref.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <utility>

namespace weft::detail {

struct Chunk;

/// A JSON value, or absence.
///
/// Copies share their containers, and a change copies only the shared chunks on its way down. So a snapshot
/// costs nothing, a write costs the depth of its path, and comparing two versions skips what they share.
/// Copies may be used on different threads.
class alignas(8) Value {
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
  Value(const Value& other) noexcept : bits_(other.bits_) {
    if (on_heap()) payload<const Counted*>()->retain();
  }
  Value(Value&& other) noexcept : bits_(std::exchange(other.bits_, {})) {}
  Value& operator=(const Value& other) noexcept {
    if (this != &other) *this = Value(other);
    return *this;
  }
  Value& operator=(Value&& other) noexcept {
    Value taken(std::move(other));
    std::swap(bits_, taken.bits_);
    return *this;
  }
  ~Value() {
    if (on_heap()) payload<const Counted*>()->release();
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

  [[nodiscard]] Kind kind() const { return bits_.kind; }
  [[nodiscard]] bool absent() const { return kind() == Kind::absent; }
  [[nodiscard]] bool is_string() const { return kind() == Kind::string; }
  [[nodiscard]] bool is_array() const { return kind() == Kind::array; }
  [[nodiscard]] bool is_object() const { return kind() == Kind::object; }
  [[nodiscard]] bool is_container() const { return kind() >= Kind::array; }

  [[nodiscard]] bool as_boolean() const { return payload<std::uint64_t>() != 0; }
  [[nodiscard]] std::int64_t as_integer() const { return payload<std::int64_t>(); }
  [[nodiscard]] std::uint64_t as_natural() const { return payload<std::uint64_t>(); }
  [[nodiscard]] double as_real() const { return payload<double>(); }
  /// Empty for anything but a string. It lasts as long as this object stays where it is, unchanged.
  [[nodiscard]] std::string_view as_string() const;

  /// The number of elements or members; 0 for anything else.
  [[nodiscard]] std::size_t size() const { return is_container() ? count() : 0; }
  /// An element, or the value of a member in key order. `position` must be below `size()`.
  [[nodiscard]] const Value& at(std::size_t position) const;
  [[nodiscard]] std::string_view key_at(std::size_t position) const;
  /// A member; absent if there is none, or if this is no object.
  [[nodiscard]] const Value& member(std::string_view key) const;

  // Changes to an array.
  Value& change_at(std::size_t position);
  void push(Value element);
  /// Also takes a member out of an object.
  void erase_at(std::size_t position);

  // Changes to an object.
  /// The member, added as absent if there is none. The caller must then give it a value.
  Value& change(std::string_view key);
  void erase(std::string_view key);

  /// Whether they are one scalar or share one container. If so they are equal.
  [[nodiscard]] bool identical(const Value& other) const { return bits_ == other.bits_; }
  /// Structural, with numbers compared by exact value.
  bool operator==(const Value& other) const { return identical(other) || equals(other); }
  /// Whether two objects have one key set.
  [[nodiscard]] bool same_keys(const Value& other) const;

  /// An absent value to refer to.
  static const Value& none();

 private:
  friend struct Chunk;

  static constexpr std::size_t inline_capacity = 14;
  static constexpr std::uint8_t heap_mark = 0xFF;
  static constexpr std::size_t count_offset = 2;
  static constexpr std::size_t payload_offset = 6;

  /// `bytes` holds a short string, or else a container's size and an eight-byte payload.
  struct Bits {
    Kind kind = Kind::absent;
    std::uint8_t length = 0;  ///< Of a short string, or `heap_mark` if the payload is a `Counted*`.
    std::array<char, inline_capacity> bytes{};
    bool operator==(const Bits& other) const { return std::memcmp(this, &other, sizeof(Bits)) == 0; }
  };

  Value(Kind kind, std::uint64_t word) {
    bits_.kind = kind;
    std::memcpy(&bits_.bytes[payload_offset], &word, sizeof word);
  }

  template <class T>
  [[nodiscard]] T payload() const {
    T read{};
    std::memcpy(static_cast<void*>(&read), &bits_.bytes[payload_offset], sizeof(T));
    return read;
  }
  [[nodiscard]] bool on_heap() const { return bits_.length == heap_mark; }
  [[nodiscard]] std::uint32_t count() const {
    std::uint32_t read = 0;
    std::memcpy(&read, &bits_.bytes[count_offset], sizeof read);
    return read;
  }
  void set_count(std::size_t count);
  /// Takes over the one reference of a new heap object, and drops any that it had.
  void adopt(const Counted* object);
  [[nodiscard]] bool equals(const Value& other) const;

  Bits bits_;
};

static_assert(sizeof(Value) == 16);

}  // namespace weft::detail
