#include "serve/json_rpc.hpp"

#include "piece/visit.hpp"
#include "scenario/wording.hpp"

#include <weft/source.hpp>

namespace weft::cli {
namespace {

bool is_valid_id(const Json& id) { return id.is_string() || id.is_number() || id.is_null(); }

/// Why a message is no request; empty if it is one.
std::string fault_in_request(const Json& message) {
  if (!message.is_object()) return "a request is an object";
  const auto version = message.find("jsonrpc");
  if (version == message.end() || *version != "2.0") return R"(a request needs "jsonrpc": "2.0")";
  if (!message.contains("method") || !message["method"].is_string())
    return "a request needs a method, as a string";
  if (message.contains("id") && !is_valid_id(message["id"])) return "a request's id is a string or a number";
  for (const auto& member : message.items()) {
    const std::string& name = member.key();
    if (name != "jsonrpc" && name != "method" && name != "id" && name != "params")
      return "a request has no member " + quote(name) + "; it may belong in params";
  }
  return {};
}

}  // namespace

Json parse_message(std::string_view line) {
  try {
    return Source::parse(line).json();
  } catch (const SyntaxError& error) {
    throw RpcError(RpcCode::parse_error, error.cause());
  }
}

RpcRequest take_request(Json& message) {
  if (const std::string fault = fault_in_request(message); !fault.empty())
    throw RpcError(RpcCode::invalid_request, fault);
  return {message["method"].get<std::string>(),
          message.contains("params") ? std::move(message["params"]) : Json::object()};
}

std::optional<Json> answer_id(const Json& message) {
  const auto id = message.find("id");
  if (id == message.end() && fault_in_request(message).empty()) return std::nullopt;
  return std::optional<Json>(std::in_place, id != message.end() && is_valid_id(*id) ? *id : Json());
}

Json error_object(const RpcError& error) { return {{"code", error.code()}, {"message", error.what()}}; }

Json error_object(const Error& error) {
  const Error shown = as_users_error(error);
  Json data = {{"code", to_string(shown.code())}};
  if (!shown.node().empty()) data["node"] = shown.node();
  if (!shown.address().empty()) data["address"] = shown.address();
  return {{"code", is_bad_call(shown) ? RpcCode::invalid_params : RpcCode::failed},
          {"message", shown.what()},
          {"data", std::move(data)}};
}

std::string answer_text(const Json& id, std::string_view outcome, const Json& content) {
  std::string text = R"({"jsonrpc":"2.0","id":)";
  return text.append(terminal_json(id))
      .append(",\"")
      .append(outcome)
      .append("\":")
      .append(terminal_json(content))
      .append("}");
}

std::string notification_text(std::string_view method, const Json& params) {
  std::string text = R"({"jsonrpc":"2.0","method":")";
  return text.append(method).append(R"(","params":)").append(terminal_json(params)).append("}");
}

}  // namespace weft::cli
