#pragma once

// The messages of JSON-RPC 2.0.

#include <weft/error.hpp>
#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace weft::cli {

enum class RpcCode : int {
  parse_error = -32700,
  invalid_request = -32600,
  method_not_found = -32601,
  invalid_params = -32602,
  /// The request was sound, and weft could not carry it out.
  failed = -32000,
};

/// A message that breaks the protocol.
class RpcError : public std::runtime_error {
 public:
  RpcError(RpcCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] RpcCode code() const { return code_; }

 private:
  RpcCode code_;
};

struct RpcRequest {
  std::string method;
  Json params;
};

/// Throws `RpcError` if the line is not JSON, or repeats a key.
Json parse_message(std::string_view line);
/// Takes a message apart. Throws `RpcError` if it is no request.
RpcRequest take_request(Json& message);
/// The id to answer a message with, which is null if it has no valid one. Nothing for a notification.
std::optional<Json> answer_id(const Json& message);

Json error_object(const RpcError& error);
Json error_object(const Error& error);

// Each of these gives the text of a message, on one line.

/// `outcome` is "result" or "error".
std::string answer_text(const Json& id, std::string_view outcome, const Json& content);
std::string notification_text(std::string_view method, const Json& params);

}  // namespace weft::cli
