#pragma once

#include <string>

namespace weft::detail {

/// A `postgresql://` URL that has been checked.
struct PostgresUrl {
  /// Throws an `Error` (`store`) that does not quote the URL, if that is malformed.
  explicit PostgresUrl(std::string url);

  std::string text;
  /// For messages. It holds no password.
  std::string name = "the PostgreSQL store";
  bool several_hosts = false;
  /// It has a `target_session_attrs`.
  bool chooses_server = false;
};

}  // namespace weft::detail
