#include "serve/methods.hpp"

#include "piece/references.hpp"
#include "scenario/wording.hpp"

#include <algorithm>

namespace weft::cli {
namespace {

[[noreturn]] void refuse_params(const std::string& why) { throw RpcError(RpcCode::invalid_params, why); }

void check_params(const Methods::Method& method, const Json& params) {
  if (!params.is_object()) refuse_params(R"(params go by name, as in {"address": "board/lines"})");
  for (const auto& param : params.items()) {
    if (std::ranges::count(method.required, param.key()) + std::ranges::count(method.optional, param.key()) !=
        0)
      continue;
    std::vector<std::string> known = method.required;
    known.insert(known.end(), method.optional.begin(), method.optional.end());
    refuse_params(std::string(method.name) + " has no param " + quote(param.key()) +
                  suggestion(param.key(), known));
  }
  for (const std::string& name : method.required) {
    if (!params.contains(name)) refuse_params(std::string(method.name) + " needs the param " + quote(name));
  }
}

const std::string& text_param(const Json& params, const char* name) {
  const Json& param = params.at(name);
  if (!param.is_string()) refuse_params("the param " + quote(name) + " must be a string");
  return param.get_ref<const std::string&>();
}

/// Whether a write to that place in a piece's result lands in its argument or its state. A write to
/// a node's output would be lost when the node next runs.
bool is_writable(const Json& pattern, const Address& address) {
  const ResultPart part = result_part(pattern, address.path());
  if (!part.is_wire()) return false;
  const auto& wire = part.json->at("$").get_ref<const std::string&>();
  const std::string head = wire.substr(0, wire.find('/'));
  return head == "argument" || head == "state";
}

}  // namespace

const Methods::Method& Methods::find(const RpcRequest& request) {
  static const std::vector<Method> methods{
      {"get", Kind::read, {"address"}, {}, &Methods::get},
      {"set", Kind::write, {"address", "value"}, {}, &Methods::set},
      {"send", Kind::event, {"address"}, {"event", "id"}, &Methods::send},
      {"watch", Kind::read, {"address"}, {}, &Methods::watch},
      {"unwatch", Kind::read, {"watch"}, {}, &Methods::unwatch}};
  const auto method = std::ranges::find(methods, request.method, &Method::name);
  if (method == methods.end()) {
    std::vector<std::string> names;
    names.reserve(methods.size());
    for (const Method& known : methods) names.emplace_back(known.name);
    throw RpcError(RpcCode::method_not_found,
                   "there is no method " + quote(request.method) + suggestion(request.method, names));
  }
  check_params(*method, request.params);
  return *method;
}

void Methods::end_round() {
  sender_.forget();
  caught_up_ = false;
}

/// The address may be that of a piece which the client has just made with `weft piece new`.
Address Methods::address_in(const Json& params) {
  Address address = stored_address(text_param(params, "address"));
  if (!caught_up_ && !visit_.resumed().contains(owner_of(address).str())) {
    follower_.catch_up();
    caught_up_ = true;
  }
  return address;
}

Methods::Result Methods::get(const Json& params) {
  const Address address = address_in(params);
  // Only the first attempt is checked. After a conflict the runtime has caught up, and a value that another
  // process keeps changing would conflict for ever.
  const auto read = visit_.runtime.edit([address, checked = false](Tx& tx) mutable {
    std::optional<Json> value = SchemaCell(address).find(tx);
    if (!std::exchange(checked, true)) have_store_confirm(tx);
    return value;
  });
  return [read, address] {
    std::optional<Json> value = read.get();
    if (!value)
      throw Error(ErrorCode::absent, "there is nothing at " + address.str(), {.address = address.str()});
    return *std::move(value);
  };
}

Methods::Result Methods::set(const Json& params) {
  const Address address = address_in(params);
  if (const auto pattern = visit_.pattern_of(address.document());
      pattern && !is_writable(*pattern, address)) {
    throw Error(ErrorCode::bad_argument,
                address.str() + " is not wired to the argument or the state of its piece",
                {.address = address.str(), .hint = "send an event to one of its handlers"});
  }
  return [written = visit_.runtime.set(address, params.at("value"))] {
    written.get();
    return Json();
  };
}

Methods::Result Methods::send(const Json& params) {
  const auto id = params.contains("id") ? std::optional(text_param(params, "id")) : std::nullopt;
  return [sent = sender_.send(address_in(params), params.value("event", Json()), id)] {
    Outcome outcome = sent.get();
    if (outcome.error) throw Error(*outcome.error);
    if (outcome.state == EventState::cancelled) throw Error(ErrorCode::stopped, "the event was cancelled");
    Json result = Json::object();
    result["state"] = outcome.state == EventState::duplicate ? "duplicate" : "handled";
    if (outcome.result) result["result"] = *std::move(outcome.result);
    return result;
  };
}

Methods::Result Methods::watch(const Json& params) {
  return [number = watches_.add(address_in(params))] { return Json(number); };
}

Methods::Result Methods::unwatch(const Json& params) {
  if (!params.at("watch").is_number_unsigned())
    refuse_params("the param 'watch' must be a number that watch gave");
  watches_.remove(params.at("watch").get<std::uint64_t>());
  return [] { return Json(); };
}

}  // namespace weft::cli
