// The public functions on JSON values.

#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <weft/weft.hpp>

#include <algorithm>

namespace weft {

Json link(const Address& target) { return detail::to_json(detail::make_link(target, false)); }
Json redirect(const Address& target) { return detail::to_json(detail::make_link(target, true)); }
bool equal(const Json& left, const Json& right) { return detail::to_value(left) == detail::to_value(right); }

bool detail::too_deep(const Json& json) {
  const auto deeper_than = [](const auto& self, const Json& part, std::size_t room) -> bool {
    if (!part.is_structured()) return false;
    return room == 0 ||
           std::ranges::any_of(part, [&](const Json& inner) { return self(self, inner, room - 1); });
  };
  return deeper_than(deeper_than, json, max_depth);
}

const Address& detail::unplaced() {
  static const Address address("(value)");
  return address;
}

const Json& detail::deep_stand_in() {
  static const Json deep = Json::parse(std::string(max_depth + 1, '[') + std::string(max_depth + 1, ']'));
  return deep;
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
