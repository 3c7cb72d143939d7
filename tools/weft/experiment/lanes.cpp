#include "experiment/lanes.hpp"

#include <algorithm>
#include <iterator>

namespace weft::cli {
namespace {

/// A key function is given its event, and can reach nothing.
class SealedHost final : public ScriptHost {
 public:
  std::optional<Json> find(const Address& /*address*/) override { refuse(); }
  std::optional<Json> peek(const Address& /*address*/) override { refuse(); }
  std::optional<std::vector<std::string>> keys(const Address& /*address*/) override { refuse(); }
  std::optional<std::size_t> size(const Address& /*address*/) override { refuse(); }
  bool pending(const Address& /*task*/) override { refuse(); }
  bool suspended(const std::string& /*boundary*/) override { refuse(); }
  void set(const Address& /*address*/, const Json& /*value*/) override { refuse(); }
  void push(const Address& /*address*/, const Json& /*item*/) override { refuse(); }
  void erase(const Address& /*address*/) override { refuse(); }
  void send(const Address& /*stream*/, const Json& /*payload*/) override { refuse(); }
  void compute(const Address& /*output*/, const Script& /*body*/) override { refuse(); }
  void effect(const std::string& /*name*/, const Script& /*body*/) override { refuse(); }
  Duration now() override { refuse(); }
  void log(const std::string& /*text*/) override {}
  Tx::State state() override { return Tx::State::open; }

 private:
  [[noreturn]] static void refuse() {
    throw Error(ErrorCode::bad_argument, "a 'lane_key' or 'lane_keys' can use only 'stream' and 'event'");
  }
};

std::optional<Json> call_lane_function(const Body& function, const Address& stream, const Json& payload) {
  SealedHost host;
  const Json event{{"stream", stream.str()}, {"payload", payload}};
  return function.script.run(host, &event);
}

std::string lane_name(const Json& key) { return key.is_string() ? key.get<std::string>() : key.dump(); }

std::vector<std::string> lane_names(const Json& keys) {
  // Lua's empty list is also its empty object.
  if (!keys.is_array() && keys != Json::object())
    throw Error(ErrorCode::wrong_type, "'lane_keys' must return a list, such as {event.from, event.to}");
  std::vector<std::string> names;
  std::ranges::transform(keys, std::back_inserter(names), lane_name);
  return names;
}

}  // namespace

void apply(const LanePolicy& policy, read::Bodies& bodies, Options& options) {
  options.lanes = policy.lanes;
  if (policy.key) {
    options.lane_key = [key = recompiled(*policy.key, bodies)](const Address& stream, const Json& payload) {
      return lane_name(call_lane_function(*key, stream, payload).value_or(""));
    };
  }
  if (policy.keys) {
    options.lane_keys = [keys = recompiled(*policy.keys, bodies)](const Address& stream,
                                                                  const Json& payload) {
      return lane_names(call_lane_function(*keys, stream, payload).value_or(nullptr));
    };
  }
}

}  // namespace weft::cli
