#pragma once

#include "piece/follower.hpp"
#include "piece/sender.hpp"
#include "serve/json_rpc.hpp"
#include "serve/watches.hpp"

#include <cstdint>
#include <functional>

namespace weft::cli {

/// What the methods of `weft serve` do. docs/serve.md describes each.
class Methods {
 public:
  /// Requests of one kind take effect in the order in which they start. Those of different kinds may not.
  enum class Kind : std::uint8_t { read, write, event };
  /// Waits for the end of a request that has started, and gives its result or throws its `Error`.
  using Result = std::function<Json()>;

  struct Method {
    std::string_view name;
    Kind kind;
    std::vector<std::string> required;
    std::vector<std::string> optional;
    Result (Methods::*start)(const Json& params);
  };

  Methods(Visit& visit, Follower& follower, Watches& watches)
      : visit_(visit), follower_(follower), watches_(watches), sender_(visit) {}

  /// Throws `RpcError` if there is no such method, or it takes other params.
  static const Method& find(const RpcRequest& request);
  /// Forgets what it has learnt of the store, which other processes may change from here on.
  void end_round();

 private:
  Result get(const Json& params);
  Result set(const Json& params);
  Result send(const Json& params);
  Result watch(const Json& params);
  Result unwatch(const Json& params);
  Address address_in(const Json& params);

  Visit& visit_;
  Follower& follower_;
  Watches& watches_;
  Sender sender_;
  bool caught_up_ = false;
};

}  // namespace weft::cli
