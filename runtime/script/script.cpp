#include <weft/script.hpp>

#include "runtime/script/chunk.hpp"
#include "runtime/script/host_functions.hpp"
#include "runtime/script/library.hpp"
#include "runtime/script/linked_lua.hpp"
#include "runtime/script/lua_json.hpp"

namespace weft {
namespace {

/// Calls the function on the stack, and leaves its result. What it throws leaves as a string.
void call(lua_State* lua) {
  const detail::Interpreter& interpreter = detail::Interpreter::of(lua);
  const int status = lua_pcall(lua, lua_gettop(lua) - 1, 1, 0);
  if (status != LUA_OK) interpreter.classify_failure(lua, status);
  detail::translate_exceptions(lua, [&interpreter](lua_State* inner) {
    interpreter.current().children.finish(inner);
    return 0;
  });
  if (status == LUA_OK) return;
  detail::push_description(lua, 1);
  interpreter.current().deliberate = true;
  detail::raise(lua);
}

/// Gives Lua's parser its text a little at a time. The parser recurses, and calls no hook, so this is the
/// only place to look at the stack.
struct ParserFeed {
  std::string_view rest;
  detail::StackAllowance stack;
  bool too_deep = false;

  static const char* next(lua_State* /*lua*/, void* self, std::size_t* size) {
    // Each level of nesting takes at least one byte of text, and less than 1 KiB of stack.
    constexpr std::size_t bytes_at_once = 8;
    ParserFeed& feed = *static_cast<ParserFeed*>(self);
    feed.too_deep = feed.too_deep || feed.stack.spent();
    const std::string_view piece = feed.rest.substr(0, feed.too_deep ? 0 : bytes_at_once);
    feed.rest.remove_prefix(piece.size());
    *size = piece.size();
    return piece.data();
  }
};

}  // namespace

std::shared_ptr<detail::Interpreter> detail::open_interpreter(const ScriptLimits& limits) {
  check_linked_lua();
  auto interpreter = std::make_shared<Interpreter>(limits.instructions, limits.memory_bytes);
  interpreter->prepare(ErrorCode::limit, [](lua_State* lua) { open_library(lua, host_functions()); });
  return interpreter;
}

std::shared_ptr<const detail::LuaFunction> detail::compile_chunk(Interpreter& interpreter,
                                                                 std::string_view locals,
                                                                 std::string_view text) {
  // As locals, these belong to one run and to the closures that it makes.
  const std::string chunk = std::string("local _ENV, ").append(locals).append(" = ...; ").append(text);
  std::shared_ptr<const LuaFunction> function;
  interpreter.prepare(ErrorCode::bad_argument, [&](lua_State* lua) {
    ParserFeed feed{.rest = chunk, .stack = interpreter.allow_stack()};
    const int status = lua_load(lua, ParserFeed::next, &feed, "=lua", "t");
    if (feed.too_deep) return;
    if (status != LUA_OK) raise(lua);
    // A chunk's upvalue is Lua's own globals, which the local `_ENV` hides.
    lua_pushnil(lua);
    lua_setupvalue(lua, -2, 1);
    function = std::make_shared<const LuaFunction>(lua, true);
  });
  if (!function)
    throw Error(ErrorCode::limit,
                "the script's text is nested too deep for the stack that its thread has left");
  return function;
}

std::optional<Json> detail::run_function(const LuaFunction& function, ScriptHost& host,
                                         const std::function<void(lua_State*)>& push_locals) {
  std::optional<Json> result;
  function.interpreter().run(host, [&](lua_State* lua) {
    function.push(lua);
    if (function.is_chunk()) {
      push_environment(lua);
      push_locals(lua);
    }
    call(lua);
    translate_exceptions(lua, [&result](lua_State* inner) {
      result = json_at(inner, 1);
      return 0;
    });
  });
  return result;
}

Sandbox::Sandbox(ScriptLimits limits) : interpreter_(detail::open_interpreter(limits)) {}

Script Sandbox::compile(std::string_view text) const {
  return Script(detail::compile_chunk(*interpreter_, "event", text));
}

std::optional<Json> Script::run(ScriptHost& host, const Json* event) const {
  // The run may drop the last other owner of its own code.
  const std::shared_ptr<const detail::LuaFunction> function = function_;
  return detail::run_function(*function, host, [event](lua_State* lua) {
    if (event != nullptr) detail::push_json(lua, *event);
  });
}

const std::string& Script::fingerprint() const { return function_->fingerprint(); }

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

void ScriptHost::send_later(const Address& stream, const Json& /*payload*/, Duration /*after*/) {
  throw Error(ErrorCode::bad_argument, "an event cannot be delayed here", {.address = stream.str()});
}

void TxScriptHost::send_later(const Address& stream, const Json& payload, Duration after) {
  tx_.send(stream, payload, {.after = after});
}

void TxScriptHost::compute(const Address& output, const Script& body) {
  tx_.compute(output, body, {.fingerprint = body.fingerprint()});
}
void TxScriptHost::effect(const std::string& name, const Script& body) {
  tx_.effect(name, body, {.fingerprint = body.fingerprint()});
}
Duration TxScriptHost::now() { return tx_.now(); }
void TxScriptHost::log(const std::string& text) { tx_.log(text); }
Tx::State TxScriptHost::state() { return tx_.state(); }

}  // namespace weft
