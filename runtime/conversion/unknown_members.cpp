#include "runtime/conversion/unknown_members.hpp"

#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>
#include <optional>
#include <utility>

namespace weft::detail {
namespace {

/// The address of the first member of `held` that `known` lacks.
std::optional<Address> first_unknown(const Value& held, const Value& known, const Address& address) {
  if (held.kind() != known.kind()) return std::nullopt;
  for (std::size_t i = 0; i < held.size(); ++i) {
    if (held.is_array() && i == known.size()) break;
    const Value& counterpart = held.is_array() ? known.at(i) : known.member(held.key_at(i));
    if (!counterpart.absent() && !may_lose_members(held.at(i), counterpart)) continue;
    Address place = held.is_array() ? address.at(i) : address.key(held.key_at(i));
    if (counterpart.absent()) return place;
    if (auto found = first_unknown(held.at(i), counterpart, place)) return found;
  }
  return std::nullopt;
}

void carry_over(const Value& held, const Value& known, Value& next, const Address& address) {
  if (!held.is_container() || held.kind() != known.kind() || held.kind() != next.kind() || is_link(next))
    return;
  if (held.is_array()) {
    const std::optional<Address> unknown = first_unknown(held, known, address);
    if (!unknown) return;
    if (next != known) {
      throw Error(
          ErrorCode::wrong_type,
          "writing " + address.str() + " would lose " + unknown->str() + ", which its type does not know",
          {.address = unknown->str(), .hint = "write single elements, or add the member to the type"});
    }
    next = held;
    return;
  }
  for (std::size_t i = 0; i < held.size(); ++i) {
    const std::string_view key = held.key_at(i);
    const bool written = !next.member(key).absent();
    if (known.member(key).absent()) {
      if (!written) next.change(key) = held.at(i);
    } else if (written && held.at(i).is_container()) {
      carry_over(held.at(i), known.member(key), next.change(key), address.key(key));
    }
  }
}

}  // namespace

bool may_lose_members(const Value& held, const Value& next) {
  if (held.kind() != next.kind() || held.identical(next)) return false;
  for (std::size_t i = 0; i < held.size(); ++i) {
    if (held.is_array() && !held.at(i).is_container()) continue;
    if (next.size() == 0) return true;
    // The elements of an array have one type, so any of the new ones stands for those that have gone.
    const Value& counterpart =
        held.is_array() ? next.at(std::min(i, next.size() - 1)) : next.member(held.key_at(i));
    if (counterpart.absent() || may_lose_members(held.at(i), counterpart)) return true;
  }
  return false;
}

Value keep_unknown_members(const Value& held, Value next, RoundTrip round_trip, const Address& address) {
  if (round_trip == nullptr || !may_lose_members(held, next)) return next;
  Value known;
  try {
    known = to_value(round_trip(to_json(held)));
  } catch (const Json::exception&) {
    // What is there is no value of this type at all, so the write replaces it.
    return next;
  }
  carry_over(held, known, next, address);
  return next;
}

}  // namespace weft::detail
