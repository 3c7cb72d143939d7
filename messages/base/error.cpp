#include <weft/error.hpp>

#include <array>
#include <cstddef>
#include <utility>

namespace weft {

struct Error::Parts {
  ErrorCode code;
  std::string message;
  Context context;
  std::string line;
};

std::string_view to_string(ErrorCode code) {
  constexpr auto names = std::to_array<std::string_view>(
      {"thrown",    "bad_argument", "bad_address",    "bad_value",  "bad_path",       "bad_link",
       "absent",    "unset",        "wrong_type",     "two_spaces", "narrower_scope", "write_surface",
       "clearance", "name_taken",   "no_handler",     "lane_full",  "limit",          "conflict",
       "refused",   "store",        "would_deadlock", "stopped",    "id_reused",      "crashed",
       "cycle",     "timed_out"});
  static_assert(names.size() == static_cast<std::size_t>(ErrorCode::timed_out) + 1);
  return names.at(static_cast<std::size_t>(code));
}

Error::Error(ErrorCode code, std::string message) : Error(code, std::move(message), {}) {}

Error::Error(ErrorCode code, std::string message, Context context) {
  std::string line = context.node.empty() ? message : context.node + ": " + message;
  if (!context.hint.empty()) line += " (" + context.hint + ")";
  parts_ =
      std::make_shared<const Parts>(Parts{code, std::move(message), std::move(context), std::move(line)});
}

ErrorCode Error::code() const noexcept { return parts_->code; }
const std::string& Error::message() const noexcept { return parts_->message; }
const std::string& Error::node() const noexcept { return parts_->context.node; }
const std::string& Error::address() const noexcept { return parts_->context.address; }
const std::string& Error::hint() const noexcept { return parts_->context.hint; }
const char* Error::what() const noexcept { return parts_->line.c_str(); }

bool Error::operator==(const Error& other) const noexcept {
  return code() == other.code() && message() == other.message() && parts_->context == other.parts_->context;
}

}  // namespace weft
