#include "actors/persistence/stores/postgres/postgres_url.hpp"

#include "messages/data/json_text.hpp"
#include "messages/data/value_json.hpp"

#include <weft/error.hpp>

#include <libpq-fe.h>

#include <memory>
#include <utility>

namespace weft::detail {
namespace {

[[noreturn]] void refuse_url() {
  throw Error(
      ErrorCode::store, "the PostgreSQL URL is malformed",
      {.hint = "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE?NAME=VALUE, and percent-encode any "
               "'@', '/', '?', '&' or '%' inside a part"});
}

}  // namespace

/// The URL is checked here, because libpq's complaints quote it. So would the server's, if a stray '@' or '/'
/// made part of the password pass for a host or a database.
PostgresUrl::PostgresUrl(std::string url) : text(std::move(url)) {
  const std::string_view rest = std::string_view(text).substr(text.find("//") + 2);
  const std::size_t at = rest.rfind('@');
  if (at != std::string_view::npos && rest.find_first_of("@/?") != at) refuse_url();
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(text.c_str(), nullptr), PQconninfoFree);
  if (!options) refuse_url();
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val == nullptr) continue;
    const std::string_view key = option->keyword;
    const std::string_view value = option->val;
    if (key == "port" && value.find_first_not_of("0123456789,") != std::string_view::npos) refuse_url();
    if (key == "dbname") write_string(name += ' ', printable(value));
    if (key.starts_with("host") && value.find(',') != std::string_view::npos) several_hosts = true;
    if (key == "target_session_attrs") chooses_server = true;
  }
}

}  // namespace weft::detail
