#pragma once

// Bodies written in Lua 5.4. They need a build with the CMake option WEFT_LUA.

#include <weft/tx.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

namespace detail {
class Interpreter;
class LuaFunction;
}  // namespace detail

class ScriptHost;

/// A Lua body. Pass it to `Runtime::compute`, `effect`, `handler` or `edit`.
///
/// It is cheap to copy and keeps its sandbox alive. A run returns what the script returned, or nothing for
/// nil. A script's own error is thrown as `thrown`, and an input's error as it came.
class Script {
 public:
  explicit Script(std::shared_ptr<const detail::LuaFunction> function) : function_(std::move(function)) {}

  std::optional<Json> operator()(Tx& tx) const;
  std::optional<Json> operator()(Tx& tx, const Json& event) const;
  /// Runs it against any host. Without `event`, the script finds nil there.
  std::optional<Json> run(ScriptHost& host, const Json* event = nullptr) const;

  /// For a child that a script has named, a digest of its code and of the values that it keeps. It is empty
  /// if those cannot be told, and for a script that was compiled.
  [[nodiscard]] const std::string& fingerprint() const;

 private:
  std::shared_ptr<const detail::LuaFunction> function_;
};

/// What one run may use. A run that it sets off by a read has an allowance of its own.
struct ScriptLimits {
  /// Work that a library function does counts as instructions too.
  std::uint64_t instructions = 20'000'000;
  std::size_t memory_bytes = std::size_t{64} << 20U;
};

/// Compiles scripts. They have no files, processes, loading of code or randomness, and share no state.
///
/// Any thread may use a sandbox and its scripts, but they run one at a time, so give each runtime its own.
class Sandbox {
 public:
  /// Throws `bad_argument` if the program is linked with a Lua other than 5.4 built as C++.
  explicit Sandbox(ScriptLimits limits = {});

  /// Throws `bad_argument` for a syntax error, with a message that begins "lua:LINE:", and `limit` for text
  /// that is nested too deep for the thread's stack.
  [[nodiscard]] Script compile(std::string_view text) const;

 private:
  std::shared_ptr<detail::Interpreter> interpreter_;
};

/// All that a script can reach. Implement it to try a script on plain data. The calls are those of `Tx`.
class ScriptHost {
 public:
  virtual ~ScriptHost() = default;

  virtual std::optional<Json> find(const Address& address) = 0;
  virtual std::optional<Json> peek(const Address& address) = 0;
  virtual std::optional<std::vector<std::string>> keys(const Address& address) = 0;
  virtual std::optional<std::size_t> size(const Address& address) = 0;
  virtual bool pending(const Address& task) = 0;
  virtual bool suspended(const std::string& boundary) = 0;
  virtual void set(const Address& address, const Json& value) = 0;
  virtual void push(const Address& address, const Json& item) = 0;
  virtual void erase(const Address& address) = 0;
  virtual void send(const Address& stream, const Json& payload) = 0;
  /// For `send` with a delay. A host that does not override it refuses such a call with `bad_argument`.
  virtual void send_later(const Address& stream, const Json& payload, Duration after);
  virtual void compute(const Address& output, const Script& body) = 0;
  virtual void effect(const std::string& name, const Script& body) = 0;
  /// Whether the host keeps children from one run to the next. If so, each comes with a fingerprint, and is
  /// named again, with a new one, if the run goes on to change the values that the child keeps.
  [[nodiscard]] virtual bool keeps_children() const { return false; }
  virtual Duration now() = 0;
  virtual void log(const std::string& text) = 0;
  /// A script may catch an `Error` from these calls while this is `open`, and nothing else.
  virtual Tx::State state() = 0;
};

/// The host that passes every call to a transaction. Derive from it to watch or change some of them.
class TxScriptHost : public ScriptHost {
 public:
  explicit TxScriptHost(Tx& tx) : tx_(tx) {}

  std::optional<Json> find(const Address& address) override;
  std::optional<Json> peek(const Address& address) override;
  std::optional<std::vector<std::string>> keys(const Address& address) override;
  std::optional<std::size_t> size(const Address& address) override;
  bool pending(const Address& task) override;
  bool suspended(const std::string& boundary) override;
  void set(const Address& address, const Json& value) override;
  void push(const Address& address, const Json& item) override;
  void erase(const Address& address) override;
  void send(const Address& stream, const Json& payload) override;
  void send_later(const Address& stream, const Json& payload, Duration after) override;
  void compute(const Address& output, const Script& body) override;
  void effect(const std::string& name, const Script& body) override;
  [[nodiscard]] bool keeps_children() const override { return true; }
  Duration now() override;
  void log(const std::string& text) override;
  Tx::State state() override;

 protected:
  [[nodiscard]] Tx& tx() const { return tx_; }

 private:
  Tx& tx_;
};

}  // namespace weft
