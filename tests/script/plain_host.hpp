#pragma once

#include <weft/script.hpp>

#include <map>
#include <string>
#include <vector>

namespace weft {

/// A host over plain data, which lists the fingerprints of the children that it is given.
class PlainHost final : public ScriptHost {
 public:
  std::optional<Json> find(const Address& address) override {
    named_before_read = named.size();
    const auto found = data.find(address.str());
    return found == data.end() ? std::nullopt : std::optional<Json>(std::in_place, found->second);
  }
  std::optional<Json> peek(const Address& address) override { return find(address); }
  std::optional<std::vector<std::string>> keys(const Address& /*address*/) override { return std::nullopt; }
  std::optional<std::size_t> size(const Address& /*address*/) override { return std::nullopt; }
  bool pending(const Address& /*task*/) override { return false; }
  bool suspended(const std::string& /*boundary*/) override { return false; }
  void set(const Address& address, const Json& value) override { data[address.str()] = value; }
  void push(const Address& address, const Json& item) override { data[address.str()].push_back(item); }
  void erase(const Address& address) override { data.erase(address.str()); }
  void send(const Address& /*stream*/, const Json& /*payload*/) override {}
  void compute(const Address& /*output*/, const Script& body) override {
    named.push_back(body.fingerprint());
  }
  void effect(const std::string& /*name*/, const Script& body) override {
    named.push_back(body.fingerprint());
  }
  [[nodiscard]] bool keeps_children() const override { return true; }
  Duration now() override { return {}; }
  void log(const std::string& /*text*/) override {}
  Tx::State state() override { return Tx::State::open; }

  std::map<std::string, Json> data;
  std::vector<std::string> named;
  /// How many children it had been given at the latest read.
  std::size_t named_before_read = 0;
};

}  // namespace weft
