#pragma once

#include "messages/data/sighting.hpp"
#include "runtime/patterns/field.hpp"

#include <weft/schema.hpp>

#include <cstdint>
#include <deque>
#include <limits>
#include <memory>
#include <vector>

namespace weft::detail::patterns {

/// A set of JSON Schema's types. A number is an integer or a fraction.
enum Types : std::uint8_t {
  null_type = 1,
  boolean_type = 2,
  integer_type = 4,
  fraction_type = 8,
  string_type = 16,
  array_type = 32,
  object_type = 64,
  all_types = 127,
};

/// Holds any JSON number with no rounding (V1).
using Exact = long double;

/// One schema, with its `$ref` resolved. Shapes point at each other, and last as long as their `Shapes`.
struct Shape {
  enum class Handle : std::uint8_t { none, cell, stream };
  struct Property {
    Key key;
    const Shape* shape;
    bool required;
  };
  struct Bounds {
    Exact least = -std::numeric_limits<Exact>::infinity();
    Exact most = std::numeric_limits<Exact>::infinity();
    bool operator==(const Bounds&) const = default;
  };

  /// None, for `false`.
  std::uint8_t types = all_types;
  Handle handle = Handle::none;
  /// Of a cell handle: the same shape, for what the cell holds.
  const Shape* contents = nullptr;
  /// Its `default`.
  Value fallback{};
  /// The array of its `enum` or `const`.
  Value allowed{};
  /// Its `anyOf`.
  std::vector<const Shape*> options{};

  /// In key order.
  std::vector<Property> properties{};
  const Shape* others = &anything();
  /// It says `"additionalProperties": false`, as opposed to leaving other members unnamed.
  bool closed = false;
  std::vector<const Shape*> leading_items{};
  const Shape* items = &anything();
  Bounds number{};
  Bounds length{};
  Bounds count{};

  /// The whole schema that it is a part of, and that part. A fingerprint is made of them.
  Value document{};
  Value source{};

  static const Shape& anything();
  static const Shape& nothing();

  [[nodiscard]] bool never() const { return types == 0; }
  /// Whether it takes all that is inside a container, as it is.
  [[nodiscard]] bool takes_whole() const {
    return properties.empty() && leading_items.empty() && others == &anything() && items == &anything();
  }
  /// Null if it names none of that key.
  [[nodiscard]] const Property* property(std::string_view key) const;
  void set_property(Property property);
  [[nodiscard]] const Shape& element(std::size_t index) const {
    return index < leading_items.size() ? *leading_items[index] : *items;
  }
};

/// Owns shapes. Those that it makes from others need them to last.
class Shapes {
 public:
  /// Checks a schema, and returns its root.
  const Shape& compile(const Field& schema);
  Shape& add(Shape shape) { return shapes_.emplace_back(std::move(shape)); }
  /// The part of `shape` for one property or element.
  const Shape& narrow(const Shape& shape, const Key& key);
  /// A handle on a cell that holds `contents`.
  const Shape& cell_of(const Shape& contents);

  /// Keeps alive the shapes that these are made from.
  std::shared_ptr<const void> origin;

 private:
  std::deque<Shape> shapes_;
};

/// Opens a `Schema` to the code that works with shapes.
struct SchemaAccess {
  static const std::shared_ptr<const Shape>& shape(const Schema& schema) { return schema.shape_; }
  static bool is_strict(const Schema& schema) { return schema.strict_; }
  static Schema make(const std::shared_ptr<const void>& owner, const Shape& shape, bool strict = false) {
    Schema schema;
    schema.strict_ = strict;
    schema.shape_ = {owner, &shape};
    return schema;
  }
};

/// The one type that a value is of. It must not be absent.
Types type_of(const Value& value);
/// `value` must be a number.
Exact real_of(const Value& value);
/// Such as "a string or null".
std::string describe_types(std::uint8_t types);

}  // namespace weft::detail::patterns
