// Checks a JSON Schema and turns it into shapes.

#include "runtime/patterns/shape.hpp"

#include "messages/data/value_json.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <set>

namespace weft::detail::patterns {
namespace {

/// `$ref`s that lead straight to one another, and `anyOf`s that are options of one another.
constexpr std::size_t max_reference_chain = 64;
constexpr std::size_t max_choice_depth = 8;

struct TypeName {
  std::string_view keyword;
  std::string_view phrase;
  std::uint8_t types;
};

constexpr auto type_names = std::to_array<TypeName>({{"object", "an object", object_type},
                                                     {"array", "an array", array_type},
                                                     {"string", "a string", string_type},
                                                     {"number", "a number", integer_type | fraction_type},
                                                     {"integer", "an integer", integer_type},
                                                     {"boolean", "a boolean", boolean_type},
                                                     {"null", "null", null_type}});

/// These say nothing of which values fit, so they may stand beside `$ref` and `anyOf`.
constexpr auto annotations = std::to_array<std::string_view>(
    {"$schema", "$id", "$comment", "$defs", "definitions", "title", "description", "examples", "format",
     "deprecated", "readOnly", "writeOnly", "default", "asCell", "asStream"});
constexpr auto constraints = std::to_array<std::string_view>(
    {"type", "enum", "const", "properties", "required", "additionalProperties", "items", "prefixItems",
     "minimum", "maximum", "minLength", "maxLength", "minItems", "maxItems", "anyOf", "$ref"});

void check_keywords(const Field& schema) {
  const char* sole = schema["$ref"].present() ? "$ref" : schema["anyOf"].present() ? "anyOf" : nullptr;
  for (const auto& [keyword, field] : schema.members()) {
    if (keyword.starts_with("x-") || std::ranges::find(annotations, keyword) != annotations.end()) continue;
    if (std::ranges::find(constraints, keyword) == constraints.end())
      field.refuse(quote(keyword) + " is not a schema keyword that weft knows");
    if (sole != nullptr && keyword != sole) field.refuse(quote(keyword) + " cannot stand beside " + sole);
  }
}

std::uint8_t types_in(const Field& field) {
  if (!field.present()) return all_types;
  std::uint8_t types = 0;
  for (const Field& name : field.value.is_array() ? field.elements() : std::vector{field}) {
    const auto* known = std::ranges::find(type_names, name.text(), &TypeName::keyword);
    if (known == type_names.end())
      name.refuse(quote(name.text()) +
                  " is not one of object, array, string, number, integer, boolean, null");
    types |= known->types;
  }
  if (types == 0) field.refuse("it names no type");
  return types;
}

Shape::Bounds bounds_in(const Field& least, const Field& most, bool counts) {
  const auto take = [counts](const Field& field, Exact& bound) {
    if (!field.present()) return;
    const Types type = type_of(field.value);
    if (counts ? type != integer_type || real_of(field.value) < 0
               : type != integer_type && type != fraction_type)
      field.refuse(counts ? "expected a whole number, 0 or more" : "expected a number");
    bound = real_of(field.value);
  };
  Shape::Bounds bounds;
  take(least, bounds.least);
  take(most, bounds.most);
  return bounds;
}

/// A `$ref` is a URI, so its pointer may have percent escapes.
std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = 0;
    const bool escape = text[i] == '%' && i + 2 < text.size() &&
                        std::from_chars(&text[i + 1], &text[i + 2] + 1, byte, 16).ptr == &text[i + 2] + 1;
    decoded.push_back(escape ? static_cast<char>(byte) : text[i]);
    if (escape) i += 2;
  }
  return decoded;
}

/// Works from a list, and not by recursion, since references can chain any number of schemas.
class Compiler {
 public:
  Compiler(Shapes& shapes, Field root) : shapes_(shapes), root_(std::move(root)) {}

  const Shape& compile() {
    const Shape& root = shape_at(root_);
    // NOLINTNEXTLINE(modernize-loop-convert): filling one adds others.
    for (std::size_t i = 0; i < drafts_.size(); ++i) fill(drafts_[i]);
    for (Draft& draft : drafts_) complete(draft, 0);
    check_choices();
    return root;
  }

 private:
  struct Draft {
    Field field;
    Shape* shape;
    /// Where its `$ref` leads.
    const Shape* target = nullptr;
    bool complete = false;
  };

  const Shape& shape_at(const Field& field) {
    const Value& value = field.value;
    if (value.kind() == Value::Kind::boolean)
      return value.as_boolean() ? Shape::anything() : Shape::nothing();
    if (field.present() && !value.is_object())
      field.refuse(std::string("expected a schema, but found ").append(kind_of(value)));
    if (value.size() == 0) return Shape::anything();
    Shape*& shape = by_place_[field.place];
    if (shape == nullptr) {
      shape = &shapes_.add({});
      by_shape_[shape] = &drafts_.emplace_back(Draft{field, shape});
    }
    return *shape;
  }

  const Shape& target_of(const Field& reference) {
    const std::string text = reference.text();
    const std::string named = std::string("the $ref ").append(quote(text));
    if (text != "#" && !text.starts_with("#/"))
      reference.refuse(named + " is not local; it must be '#' or begin with '#/'");
    Path path;
    try {
      path = Path::parse(percent_decoded(text).substr(1));
    } catch (const Error& error) {
      reference.refuse(named + " is malformed: " + error.message());
    }
    const Field target{descend(root_.value, path), root_.place + path.str()};
    if (!target.value.is_object() && target.value.kind() != Value::Kind::boolean)
      reference.refuse(named +
                       (target.present() ? " leads to something that is no schema" : " leads nowhere"));
    return shape_at(target);
  }

  void fill(Draft& draft) {
    const Field& schema = draft.field;
    Shape& shape = *draft.shape;
    check_keywords(schema);
    for (const char* section : {"$defs", "definitions"}) {
      for (const auto& [name, definition] : schema[section].members()) shape_at(definition);
    }
    if (schema["$ref"].present()) draft.target = &target_of(schema["$ref"]);
    for (const Field& option : schema["anyOf"].elements()) shape.options.push_back(&shape_at(option));
    if (schema["anyOf"].present() && shape.options.empty()) schema["anyOf"].refuse("it has no options");

    shape.types = types_in(schema["type"]);
    shape.allowed = schema["enum"].value;
    if (schema["enum"].present() && schema["enum"].elements().empty())
      schema["enum"].refuse("it has no values");
    if (schema["const"].present()) {
      if (schema["enum"].present()) schema["const"].refuse("'const' cannot stand beside enum");
      (shape.allowed = Value::array()).push(schema["const"].value);
    }
    shape.number = bounds_in(schema["minimum"], schema["maximum"], false);
    shape.length = bounds_in(schema["minLength"], schema["maxLength"], true);
    shape.count = bounds_in(schema["minItems"], schema["maxItems"], true);
    shape.items = &shape_at(schema["items"]);
    for (const Field& item : schema["prefixItems"].elements()) shape.leading_items.push_back(&shape_at(item));
    fill_properties(schema, shape);
  }

  void fill_properties(const Field& schema, Shape& shape) {
    const Field others = schema["additionalProperties"];
    shape.others =
        others.present() || !schema["properties"].present() ? &shape_at(others) : &Shape::nothing();
    shape.closed = others.value == Value::boolean(false);
    for (const auto& [name, field] : schema["properties"].members())
      shape.set_property({Key(name), &shape_at(field), false});
    for (const Field& name : schema["required"].elements()) {
      const Shape::Property* named = shape.property(name.text());
      shape.set_property({Key(name.text()), named != nullptr ? named->shape : &shape_at(others), true});
    }
  }

  /// Makes a reference a copy of its target, and then adds what may stand beside it.
  void complete(Draft& draft, std::size_t chain) {
    if (draft.complete) return;
    const Field& schema = draft.field;
    Shape& shape = *draft.shape;
    if (draft.target != nullptr) {
      if (chain == max_reference_chain) {
        schema["$ref"].refuse(std::string("the $ref ").append(quote(schema["$ref"].text())) +
                              " is in a loop of references, or a chain of more than " +
                              std::to_string(max_reference_chain));
      }
      if (const auto target = by_shape_.find(draft.target); target != by_shape_.end())
        complete(*target->second, chain + 1);
      shape = *draft.target;
    }
    draft.complete = true;
    shape.document = root_.value;
    shape.source = schema.value;
    if (schema["default"].present()) shape.fallback = schema["default"].value;
    const bool as_cell = schema["asCell"].flag();
    const bool as_stream = schema["asStream"].flag();
    if (as_cell && as_stream) schema.refuse("it cannot have both asCell and asStream");
    if (as_stream) {
      shape.handle = Shape::Handle::stream;
    } else if (as_cell || shape.handle == Shape::Handle::cell) {
      shape = shapes_.cell_of(shape);
    }
  }

  /// An `anyOf` that is its own option would be tried for ever on one value.
  void check_choices() const {
    std::map<const Shape*, std::size_t> heights;
    for (std::size_t round = 0; round <= max_choice_depth; ++round) {
      for (const Draft& draft : drafts_) {
        std::size_t& height = heights[draft.shape];
        for (const Shape* option : draft.shape->options) height = std::max(height, heights[option] + 1);
        if (height > max_choice_depth) {
          draft.field.refuse(std::string("anyOf includes itself, or is nested more than ")
                                 .append(std::to_string(max_choice_depth))
                                 .append(" deep"));
        }
      }
    }
  }

  Shapes& shapes_;
  Field root_;
  std::deque<Draft> drafts_;
  std::map<std::string, Shape*> by_place_;
  std::map<const Shape*, Draft*> by_shape_;
};

auto place_of(auto& properties, std::string_view key) {
  return std::ranges::lower_bound(properties, key, {},
                                  [](const Shape::Property& property) { return property.key.text(); });
}

}  // namespace

const Shape& Shape::anything() {
  static const Shape shape{.others = &shape, .items = &shape};
  return shape;
}

const Shape& Shape::nothing() {
  static const Shape shape{.types = 0, .others = &shape, .items = &shape, .source = Value::boolean(false)};
  return shape;
}

const Shape::Property* Shape::property(std::string_view key) const {
  const auto found = place_of(properties, key);
  return found != properties.end() && found->key.text() == key ? &*found : nullptr;
}

void Shape::set_property(Property property) {
  const auto place = place_of(properties, property.key.text());
  if (place != properties.end() && place->key == property.key) {
    *place = std::move(property);
  } else {
    properties.insert(place, std::move(property));
  }
}

const Shape& Shapes::compile(const Field& schema) { return Compiler(*this, schema).compile(); }

const Shape& Shapes::narrow(const Shape& shape, const Key& key) {
  if (!shape.options.empty()) {
    Shape choice{.document = shape.document, .source = shape.source};
    // Options are merged and kept distinct, or each step down a recursive schema would multiply them.
    std::vector<const Shape*> open(shape.options.rbegin(), shape.options.rend());
    std::set<const Shape*> seen;
    std::set<const Shape*> kept;
    while (!open.empty()) {
      const Shape& option = *open.back();
      open.pop_back();
      if (!seen.insert(&option).second) continue;
      open.insert(open.end(), option.options.rbegin(), option.options.rend());
      if (!option.options.empty()) continue;
      if (const Shape& part = narrow(option, key); !part.never() && kept.insert(&part).second)
        choice.options.push_back(&part);
    }
    if (choice.options.empty()) return Shape::nothing();
    return choice.options.size() == 1 ? *choice.options.front() : add(std::move(choice));
  }
  const bool object = (shape.types & object_type) != 0;
  if (const Shape::Property* named = shape.property(key.text()); named != nullptr && object)
    return *named->shape;
  if (key.index() != Key::no_index && (shape.types & array_type) != 0) {
    const Shape& element = shape.element(key.index());
    if (!object || &element != &Shape::anything()) return element;
  }
  return object ? *shape.others : Shape::nothing();
}

const Shape& Shapes::cell_of(const Shape& contents) {
  Shape& held = add(contents);
  held.handle = Shape::Handle::none;
  Shape& cell = add(held);
  cell.handle = Shape::Handle::cell;
  cell.contents = &held;
  return cell;
}

Types type_of(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::boolean:
      return boolean_type;
    case Value::Kind::integer:
    case Value::Kind::large_integer:
      return integer_type;
    case Value::Kind::real:
      return value.as_real() == std::trunc(value.as_real()) ? integer_type : fraction_type;
    case Value::Kind::string:
      return string_type;
    case Value::Kind::array:
      return array_type;
    case Value::Kind::object:
      return object_type;
    default:
      return null_type;
  }
}

Exact real_of(const Value& value) {
  if (value.kind() == Value::Kind::real) return value.as_real();
  return value.kind() == Value::Kind::integer ? static_cast<Exact>(value.as_integer())
                                              : static_cast<Exact>(value.as_natural());
}

std::string describe_types(std::uint8_t types) {
  std::string phrases;
  for (const TypeName& name : type_names) {
    if ((types & name.types) != name.types) continue;
    phrases.append(phrases.empty() ? "" : " or ").append(name.phrase);
    types ^= name.types;
  }
  return phrases;
}

}  // namespace weft::detail::patterns

namespace weft {

using detail::patterns::Shapes;

Schema::Schema() : shape_(std::shared_ptr<const void>(), &detail::patterns::Shape::anything()) {}

Schema::Schema(const Json& schema) {
  const auto shapes = std::make_shared<Shapes>();
  shape_ = {shapes, &shapes->compile({detail::to_value(schema)})};
}

Schema Schema::parse(std::string_view text) {
  Schema schema;
  detail::patterns::take_text(text, [&schema](const Json& json) { schema = Schema(json); });
  return schema;
}

Schema Schema::key(std::string_view name) const {
  const auto shapes = std::make_shared<Shapes>();
  shapes->origin = shape_;
  const detail::patterns::Shape& part = shapes->narrow(*shape_, detail::Key(name));
  // Only a choice makes new shapes.
  return detail::patterns::SchemaAccess::make(shape_->options.empty() ? shapes->origin : shapes, part,
                                              strict_);
}

bool Schema::takes_nothing() const { return shape_->never(); }

Schema Schema::strict() const { return detail::patterns::SchemaAccess::make(shape_, *shape_, true); }

}  // namespace weft
