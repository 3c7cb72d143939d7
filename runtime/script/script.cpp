#include <weft/script.hpp>

#include "runtime/script/host_functions.hpp"
#include "runtime/script/interpreter.hpp"
#include "runtime/script/library.hpp"
#include "runtime/script/lua_json.hpp"

namespace weft {
namespace {

/// Calls the function on the stack, and leaves its result. What it throws leaves as a string.
void call(lua_State* lua) {
  const detail::Interpreter& interpreter = detail::Interpreter::of(lua);
  const int status = lua_pcall(lua, lua_gettop(lua) - 1, 1, 0);
  if (status == LUA_OK) return;
  interpreter.classify_failure(lua, status);
  if (!interpreter.current().fatal) detail::push_description(lua, 1);
  interpreter.current().deliberate = true;
  detail::raise(lua);
}

}  // namespace

Sandbox::Sandbox(ScriptLimits limits)
    : interpreter_(std::make_shared<detail::Interpreter>(limits.instructions, limits.memory_bytes)) {
  interpreter_->prepare(ErrorCode::limit,
                        [](lua_State* lua) { detail::open_library(lua, detail::host_functions()); });
}

Script Sandbox::compile(std::string_view text) const {
  // As locals, these two belong to one run and to the closures that it makes.
  const std::string chunk = std::string("local _ENV, event = ...; ").append(text);
  std::shared_ptr<const detail::LuaFunction> function;
  interpreter_->prepare(ErrorCode::bad_argument, [&](lua_State* lua) {
    if (luaL_loadbufferx(lua, chunk.data(), chunk.size(), "=lua", "t") != LUA_OK) detail::raise(lua);
    // A chunk's upvalue is Lua's own globals, which the local `_ENV` hides.
    lua_pushnil(lua);
    lua_setupvalue(lua, -2, 1);
    function = std::make_shared<const detail::LuaFunction>(lua, true);
  });
  return Script(std::move(function));
}

std::optional<Json> Script::run(ScriptHost& host, const Json* event) const {
  // The run may drop the last other owner of its own code.
  const std::shared_ptr<const detail::LuaFunction> function = function_;
  std::optional<Json> result;
  function->interpreter().run(host, [&](lua_State* lua) {
    function->push(lua);
    if (function->is_chunk()) {
      detail::push_environment(lua);
      if (event != nullptr) detail::push_json(lua, *event);
    }
    call(lua);
    detail::translate_exceptions(lua, [&result](lua_State* inner) {
      result = detail::json_at(inner, 1);
      return 0;
    });
  });
  return result;
}

std::optional<Json> Script::operator()(Tx& tx) const {
  TxScriptHost host(tx);
  return run(host);
}

std::optional<Json> Script::operator()(Tx& tx, const Json& event) const {
  TxScriptHost host(tx);
  return run(host, &event);
}

std::optional<Json> TxScriptHost::find(const Address& address) { return tx_.find(address); }
std::optional<Json> TxScriptHost::peek(const Address& address) { return tx_.peek(address); }
std::optional<std::vector<std::string>> TxScriptHost::keys(const Address& address) {
  return tx_.keys(address);
}
std::optional<std::size_t> TxScriptHost::size(const Address& address) { return tx_.size(address); }
bool TxScriptHost::pending(const Address& task) { return tx_.pending(task); }
bool TxScriptHost::suspended(const std::string& boundary) { return tx_.suspended(boundary); }
void TxScriptHost::set(const Address& address, const Json& value) { tx_.set(address, value); }
void TxScriptHost::push(const Address& address, const Json& item) { tx_.push(address, item); }
void TxScriptHost::erase(const Address& address) { tx_.erase(address); }
void TxScriptHost::send(const Address& stream, const Json& payload) { tx_.send(stream, payload); }
void TxScriptHost::compute(const Address& output, const Script& body) {
  tx_.compute(output, body, {.fingerprint = child_fingerprint});
}
void TxScriptHost::effect(const std::string& name, const Script& body) { tx_.effect(name, body); }
Duration TxScriptHost::now() { return tx_.now(); }
void TxScriptHost::log(const std::string& text) { tx_.log(text); }
Tx::State TxScriptHost::state() { return tx_.state(); }

}  // namespace weft
