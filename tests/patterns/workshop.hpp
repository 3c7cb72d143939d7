#pragma once

#include "tests/runtime/rig.hpp"

#include <weft/pattern.hpp>

#include <functional>
#include <optional>
#include <string>

namespace weft::test {

/// JSON in which ' stands for ", which spares a test the raw strings.
Json json(std::string text);
/// A pattern named `p` with those fields.
Pattern pattern(const std::string& fields);
/// The code and message of the `Error` that it throws, or "none".
std::string refusal(const std::function<void()>& action);
/// The text with the hash taken out of each id.
std::string unhashed(std::string text);

/// The implementations that the tests name. All have that version.
Registry implementations(const std::string& version = "1");

/// The pieces of a rig's runtime. Each step waits for it to come to rest.
class Workshop {
 public:
  explicit Workshop(Rig& rig, Registry registry = implementations())
      : rig_(rig), pieces_(rig.runtime(), std::move(registry)) {}

  Pieces& pieces() { return pieces_; }
  Future<> start(const Address& piece, const Pattern& of, const Json& argument = Json::object());
  Future<> resume(const Address& piece);
  void stop(const Address& piece);
  Future<> link(const Address& source, const Address& target);
  /// Restarts the runtime, and resumes nothing.
  void restart(Registry registry = implementations());

  /// An effect named `view`, which reads all that is at an address, links and all.
  void view(const Address& address);
  /// Sends to the stream that the value at `address` names.
  Future<Outcome> send(const Address& address, const Json& payload = nullptr, SendOptions options = {});
  /// All that is at an address, links and all, with no hashes.
  std::string whole(const Address& address);

  /// As the rig's, with no hashes.
  std::string ran() { return unhashed(rig_.ran()); }
  std::string errors() { return unhashed(rig_.errors()); }
  std::string nodes() { return unhashed(rig_.nodes()); }

 private:
  Future<> settled(Future<> done);

  Rig& rig_;
  Pieces pieces_;
};

}  // namespace weft::test
