#include "runtime/patterns/fit.hpp"

#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

namespace weft::detail::patterns {
namespace {

std::size_t characters_in(std::string_view text) {
  const auto begins_one = [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; };
  return static_cast<std::size_t>(std::ranges::count_if(text, begins_one));
}

/// Why a measure is out of bounds; empty if it is not.
std::string out_of_bounds(Exact measure, const Shape::Bounds& bounds, const char* unit) {
  if (measure >= bounds.least && measure <= bounds.most) return {};
  const auto shown = [](Exact number) {
    constexpr Exact past_integers = 0x1p64L;
    if (number != std::trunc(number) || std::abs(number) >= past_integers)
      return Json(static_cast<double>(number)).dump();
    return std::string(number < 0 ? "-" : "")
        .append(std::to_string(static_cast<std::uint64_t>(std::abs(number))));
  };
  const bool low = measure < bounds.least;
  return std::string(low ? "expected at least " : "expected at most ")
      .append(shown(low ? bounds.least : bounds.most))
      .append(unit)
      .append(", but found ")
      .append(shown(measure));
}

bool holds_link(const Value& value) {
  for (std::size_t i = 0; i < value.size(); ++i) {
    if (holds_link(value.at(i))) return true;
  }
  return is_link(value);
}

struct WrittenFault {
  /// The JSON Pointer of the part at fault.
  std::string pointer;
  std::string why;
};

std::optional<WrittenFault> written_fault(const Value& value, const Shape& shape);

std::optional<WrittenFault> fault_in_options(const Value& value, const Shape& shape) {
  std::optional<WrittenFault> deepest;
  for (const Shape* option : shape.options) {
    if (option->never()) continue;
    std::optional<WrittenFault> fault = written_fault(value, *option);
    if (!fault) return std::nullopt;
    if (!deepest || fault->pointer.size() > deepest->pointer.size()) deepest = std::move(fault);
  }
  if (deepest && !deepest->why.ends_with(no_option_fits)) deepest->why.append(no_option_fits);
  return deepest;
}

std::optional<WrittenFault> fault_in_member(const Value& object, std::size_t index, const Shape& shape) {
  if (const Shape::Property* named = shape.property(object.key_at(index)))
    return written_fault(object.at(index), *named->shape);
  if (shape.closed) return WrittenFault{"", "the schema allows no member of that name"};
  return written_fault(object.at(index), *shape.others);
}

std::optional<WrittenFault> written_fault(const Value& value, const Shape& shape) {
  if (&shape == &Shape::anything() || shape.never() || shape.handle == Shape::Handle::stream ||
      is_link(value) || value == shape.fallback)
    return std::nullopt;
  if (!shape.options.empty()) return fault_in_options(value, shape);
  std::string why = outer_fault(value, shape);
  // `enum` judges what a read gives, which is the value itself only if nothing is left out or followed.
  if (why.empty() && (!value.is_container() || (shape.takes_whole() && !holds_link(value))))
    why = choice_fault(value, shape);
  if (!why.empty()) return WrittenFault{"", std::move(why)};
  for (std::size_t i = 0; i < value.size(); ++i) {
    std::optional<WrittenFault> fault =
        value.is_array() ? written_fault(value.at(i), shape.element(i)) : fault_in_member(value, i, shape);
    if (!fault) continue;
    fault->pointer.insert(0,
                          value.is_array() ? pointer_step(std::to_string(i)) : pointer_step(value.key_at(i)));
    return fault;
  }
  return std::nullopt;
}

bool constrains(const Shape& shape) {
  return !shape.never() && (shape.types != all_types || !shape.takes_whole() || !shape.options.empty() ||
                            !shape.allowed.absent() || shape.number != Shape::Bounds{} ||
                            shape.length != Shape::Bounds{} || shape.count != Shape::Bounds{});
}

}  // namespace

std::string outer_fault(const Value& value, const Shape& shape) {
  const Types type = type_of(value);
  if ((shape.types & type) == 0)
    return std::string("expected ")
        .append(describe_types(shape.types))
        .append(", but found ")
        .append(kind_of(value));
  if (type == integer_type || type == fraction_type) return out_of_bounds(real_of(value), shape.number, "");
  if (type == array_type) return out_of_bounds(static_cast<Exact>(value.size()), shape.count, " items");
  if (type != string_type || shape.length == Shape::Bounds{}) return {};
  return out_of_bounds(static_cast<Exact>(characters_in(value.as_string())), shape.length, " characters");
}

std::string choice_fault(const Value& value, const Shape& shape) {
  if (shape.allowed.absent()) return {};
  for (std::size_t i = 0; i < shape.allowed.size(); ++i) {
    if (shape.allowed.at(i) == value) return {};
  }
  return std::string("expected one of ").append(quote(to_json(shape.allowed).dump()));
}

void throw_misfit(const std::string& address, const std::string& why) {
  throw Error(ErrorCode::wrong_type, address + " does not fit its schema: " + why, {.address = address});
}

void check_written_parts(const Value& value, const Shape& shape, std::string_view name) {
  if (const std::optional<WrittenFault> fault = written_fault(value, shape))
    throw_misfit(std::string(name).append(fault->pointer), fault->why);
}

bool has_constrained_option(const Shape& shape) {
  std::set<const Shape*> seen;
  std::vector<const Shape*> open{&shape};
  while (!open.empty()) {
    const Shape& next = *open.back();
    open.pop_back();
    if (!seen.insert(&next).second) continue;
    if (constrains(*next.others)) return true;
    for (const Shape::Property& property : next.properties) {
      if (!property.required && constrains(*property.shape)) return true;
      open.push_back(property.shape);
    }
    open.push_back(next.items);
    open.insert(open.end(), next.options.begin(), next.options.end());
    open.insert(open.end(), next.leading_items.begin(), next.leading_items.end());
  }
  return false;
}

}  // namespace weft::detail::patterns
