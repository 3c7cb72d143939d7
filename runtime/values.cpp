// The public functions on JSON values.

#include "messages/link.hpp"
#include "messages/value_json.hpp"

#include <weft/weft.hpp>

namespace weft {

Json link(const Address& target) { return detail::to_json(detail::make_link(target, false)); }
Json redirect(const Address& target) { return detail::to_json(detail::make_link(target, true)); }
bool equal(const Json& left, const Json& right) { return detail::to_value(left) == detail::to_value(right); }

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
