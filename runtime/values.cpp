// The public functions on JSON values.

#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <weft/weft.hpp>

#include <algorithm>
#include <ranges>
#include <set>

namespace weft {
namespace {

/// Compares JSON with what comes of converting it to a type and back.
class RoundTrip {
 public:
  explicit RoundTrip(const Json& taken) : whole_(taken) {}

  /// Whether a number was truncated or wrapped. `steps` then leads to it, last step first.
  bool loses(const Json& given, const Json& taken) {
    if (given.is_array() && taken.is_array()) {
      for (std::size_t i = 0; i < std::min(given.size(), taken.size()); ++i) {
        if (loses(given[i], taken[i])) return under(std::to_string(i));
      }
    } else if (given.is_object() && taken.is_object()) {
      for (const auto& [key, member] : given.get_ref<const Json::object_t&>()) {
        if (const auto found = taken.find(key); found != taken.end() && loses(member, *found))
          return under(key);
      }
    }
    return given.is_number() && taken.is_number_integer() && !equal(given, taken) && mangled(given, taken);
  }

  std::vector<std::string> steps;

 private:
  bool under(std::string step) {
    steps.push_back(std::move(step));
    return true;
  }

  bool mangled(const Json& given, const Json& taken) {
    if (given.is_number_float()) return !detail::fits<std::int64_t>(given) || !elsewhere(given);
    // Wrapping keeps the low bits. A conversion that clamps or scales a number means to.
    return given.get<std::uint8_t>() == taken.get<std::uint8_t>() && !elsewhere(given);
  }

  /// A set or an unordered map gives its elements back in another order.
  bool elsewhere(const Json& number) {
    if (integers_.empty()) gather(whole_);
    return integers_.contains({number.get<double>() < 0, number.get<std::int64_t>()});
  }
  void gather(const Json& json) {
    if (json.is_number_integer()) integers_.emplace(json.get<double>() < 0, json.get<std::int64_t>());
    if (!json.is_structured()) return;
    for (const Json& part : json) gather(part);
  }

  const Json& whole_;
  /// Each as its sign and its bits.
  std::set<std::pair<bool, std::int64_t>> integers_;
};

}  // namespace

Json link(const Address& target) { return detail::to_json(detail::make_link(target, false)); }
Json redirect(const Address& target) { return detail::to_json(detail::make_link(target, true)); }
bool equal(const Json& left, const Json& right) { return detail::to_value(left) == detail::to_value(right); }

bool detail::has_wide_number(const Json& json) {
  if (json.is_structured()) return std::ranges::any_of(json, has_wide_number);
  return json.is_number() && !(fits<std::int8_t>(json) && fits<std::uint8_t>(json));
}

void detail::check_integers_kept(const Json& given, const Json& taken, const Address& address) {
  RoundTrip trip(taken);
  if (!trip.loses(given, taken)) return;
  Address place = address;
  for (const std::string& step : trip.steps | std::views::reverse) place = place.key(step);
  throw_wrong_type(place, out_of_range);
}

void detail::throw_absent(const Address& address) {
  throw Error(ErrorCode::absent, "there is nothing at " + address.str(),
              {.address = address.str(), .hint = "use find() where it may be absent"});
}

void detail::throw_wrong_type(const Address& address, const char* reason) {
  throw Error(ErrorCode::wrong_type,
              "the value of " + address.str() + " is not of the expected type: " + reason,
              {.address = address.str()});
}

}  // namespace weft
