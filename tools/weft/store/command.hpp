#pragma once

#include <optional>
#include <string>

namespace weft::cli {

/// One call of `weft store`, as it was typed.
struct StoreCommand {
  std::string url;
  std::string verb;
  std::optional<std::string> address;
  std::optional<std::string> json;
  /// There were other arguments too.
  bool surplus = false;
  /// Whose instances of `@user` documents an address means.
  std::string user = "default";
  /// For `compact`: erases the documents that pieces can no longer reach. Null in a build that runs no
  /// pieces.
  void (*collect)(const std::string& url, const std::string& user) = nullptr;
  /// The options `--json`, `--id` and `--all`.
  bool as_json = false;
  std::optional<std::string> id;
  bool all = false;
};

/// Returns the exit code: 1 if the store fails or the value is absent, and 2 if the call or its input is bad.
int run(const StoreCommand& command);

}  // namespace weft::cli
