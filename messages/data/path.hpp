#pragma once

#include "messages/data/value.hpp"

#include <weft/detail/ref.hpp>

#include <boost/container/small_vector.hpp>

#include <cstddef>
#include <limits>
#include <span>
#include <string>
#include <string_view>

namespace weft::detail {

/// One step of a path. It names a member of an object and, if it spells an index, an element of an array.
class Key {
 public:
  static constexpr std::size_t no_index = std::numeric_limits<std::size_t>::max();

  explicit Key(std::string_view text);
  explicit Key(std::size_t index);

  [[nodiscard]] std::string_view text() const { return text_.as_string(); }
  [[nodiscard]] const Value& value() const { return text_; }
  [[nodiscard]] std::size_t index() const { return index_; }
  bool operator==(const Key& other) const { return text_ == other.text_; }

  struct Hash {
    std::size_t operator()(const Key& key) const {
      return key.index_ != no_index ? key.index_ : std::hash<std::string_view>()(key.text());
    }
  };

 private:
  Value text_;
  std::size_t index_;
};

using Keys = std::span<const Key>;

struct Steps final : Counted {
  boost::container::small_vector<Key, 3> keys;
  [[nodiscard]] Keys span() const { return {keys.data(), keys.size()}; }
};

/// A place in a document. It is immutable, and copies share their steps. The empty path is the whole value.
class Path {
 public:
  Path() = default;
  explicit Path(Ref<const Steps> steps) : steps_(std::move(steps)) {}
  /// `head`, then `tail`.
  explicit Path(Keys head, Keys tail = {});
  /// Parses a JSON Pointer, or throws `bad_address`.
  static Path parse(std::string_view pointer);

  [[nodiscard]] Keys keys() const { return steps_ ? steps_->span() : Keys(); }
  operator Keys() const { return keys(); }
  [[nodiscard]] std::size_t size() const { return keys().size(); }
  [[nodiscard]] bool empty() const { return !steps_; }
  [[nodiscard]] Path prefix(std::size_t length) const {
    return length == size() ? *this : Path(keys().first(length));
  }
  [[nodiscard]] const Ref<const Steps>& steps() const { return steps_; }
  /// As a JSON Pointer.
  [[nodiscard]] std::string str() const;
  bool operator==(const Path& other) const;

 private:
  Ref<const Steps> steps_;
};

bool starts_with(Keys path, Keys prefix);
/// Whether one is at or below the other.
inline bool overlap(Keys left, Keys right) { return starts_with(left, right) || starts_with(right, left); }

/// The member or element that `key` names; absent if there is none.
inline const Value& child(const Value& parent, const Key& key) {
  if (parent.is_array()) return key.index() < parent.size() ? parent.at(key.index()) : Value::none();
  return parent.member(key.value());
}

/// The value at `path`, following no link.
inline const Value& descend(const Value& root, Keys path) {
  const Value* current = &root;
  for (const Key& key : path) current = &child(*current, key);
  return *current;
}

}  // namespace weft::detail
