#include "runtime/script/host_functions.hpp"

#include "runtime/script/interpreter.hpp"
#include "runtime/script/library.hpp"
#include "runtime/script/lua_json.hpp"

#include <weft/script.hpp>

#include <array>
#include <chrono>

namespace weft::detail {
namespace {

/// What the host may keep for one call, apart from the values in it.
constexpr std::size_t bytes_per_call = 64;
constexpr std::uint64_t instructions_per_call = 10;

NamedChildren& children(lua_State* lua) { return Interpreter::of(lua).current().children; }

Address address_at(lua_State* lua, int index) { return {string_at(lua, index)}; }

/// The address in the first argument of a read.
Address source(lua_State* lua) {
  Address address = address_at(lua, 1);
  children(lua).before_read(lua, address);
  return address;
}

/// The address in the first argument of a call that the host will remember.
Address target(lua_State* lua) {
  Interpreter::of(lua).charge_memory(lua, bytes_per_call + string_at(lua, 1).size());
  return address_at(lua, 1);
}

int give(lua_State* lua, const std::optional<Json>& value) {
  if (value) {
    push_json(lua, *value);
  } else {
    lua_pushnil(lua);
  }
  return 1;
}

int get(lua_State* lua) { return give(lua, call_host(lua, &ScriptHost::find, source(lua))); }
int peek(lua_State* lua) { return give(lua, call_host(lua, &ScriptHost::peek, source(lua))); }

int keys(lua_State* lua) {
  const auto found = call_host(lua, &ScriptHost::keys, source(lua));
  return found ? give(lua, Json(*found)) : give(lua, std::nullopt);
}

int len(lua_State* lua) {
  const auto found = call_host(lua, &ScriptHost::size, source(lua));
  return found ? give(lua, Json(*found)) : give(lua, std::nullopt);
}

int pending(lua_State* lua) { return give(lua, Json(call_host(lua, &ScriptHost::pending, source(lua)))); }

int suspended(lua_State* lua) {
  children(lua).count_read();
  return give(lua, Json(call_host(lua, &ScriptHost::suspended, std::string(string_at(lua, 1)))));
}

int erase(lua_State* lua) {
  call_host(lua, &ScriptHost::erase, target(lua));
  return 0;
}

int set(lua_State* lua) {
  luaL_checkany(lua, 2);
  const std::optional<Json> value = json_at(lua, 2);
  if (!value) return erase(lua);
  call_host(lua, &ScriptHost::set, target(lua), *value);
  return 0;
}

int push(lua_State* lua) {
  const std::optional<Json> item = json_at(lua, 2);
  if (!item) return luaL_argerror(lua, 2, "an array cannot hold nil; JSON's null is `null`");
  call_host(lua, &ScriptHost::push, target(lua), *item);
  return 0;
}

int send(lua_State* lua) {
  // Some 285 years, which a `Duration` can still hold.
  constexpr lua_Number longest_delay = 9e12;
  const std::chrono::duration<lua_Number, std::milli> delay(luaL_optnumber(lua, 3, 0));
  luaL_argcheck(lua, delay.count() >= 0 && delay.count() <= longest_delay, 3,
                "a delay is from 0 to 9e12 milliseconds");
  const Address stream = target(lua);
  const Json payload = json_at(lua, 2).value_or(nullptr);
  if (delay.count() == 0) {
    call_host(lua, &ScriptHost::send, stream, payload);
  } else {
    call_host(lua, &ScriptHost::send_later, stream, payload, std::chrono::round<Duration>(delay));
  }
  return 0;
}

int link_to(lua_State* lua) { return give(lua, link(address_at(lua, 1))); }
int redirect_to(lua_State* lua) { return give(lua, redirect(address_at(lua, 1))); }

void push_child(lua_State* lua) {
  luaL_checktype(lua, 2, LUA_TFUNCTION);
  Interpreter::of(lua).charge_memory(lua, bytes_per_call + string_at(lua, 1).size());
  lua_pushvalue(lua, 2);
}

int compute(lua_State* lua) {
  push_child(lua);
  children(lua).add_computation(lua, address_at(lua, 1));
  return 0;
}

int effect(lua_State* lua) {
  push_child(lua);
  children(lua).add_effect(lua, std::string(string_at(lua, 1)));
  return 0;
}

int now(lua_State* lua) {
  const Duration time = call_host(lua, &ScriptHost::now);
  const auto whole = std::chrono::duration_cast<std::chrono::milliseconds>(time);
  if (whole == time) {
    lua_pushinteger(lua, whole.count());
  } else {
    lua_pushnumber(lua, std::chrono::duration<double, std::milli>(time).count());
  }
  return 1;
}

int print(lua_State* lua) {
  std::string line;
  for (int i = 1; i <= lua_gettop(lua); ++i) {
    push_description(lua, i);
    Interpreter::of(lua).charge_memory(lua, bytes_per_call + lua_rawlen(lua, -1));
    line.append(i > 1 ? "\t" : "").append(string_at(lua, -1));
    lua_pop(lua, 1);
  }
  call_host(lua, &ScriptHost::log, line);
  return 0;
}

int array(lua_State* lua) {
  const int size = lua_gettop(lua);
  lua_createtable(lua, size, 0);
  mark_as_array(lua);
  lua_insert(lua, 1);
  for (int i = size; i > 0; --i) lua_rawseti(lua, 1, i);
  return 1;
}

template <lua_CFunction Function>
int guarded(lua_State* lua) {
  Interpreter::of(lua).charge(lua, instructions_per_call);
  return translate_exceptions(lua, Function);
}

}  // namespace

const luaL_Reg* host_functions() {
  static constexpr auto functions = std::to_array<luaL_Reg>({
      {"array", array},
      {"compute", guarded<compute>},
      {"delete", guarded<erase>},
      {"effect", guarded<effect>},
      {"get", guarded<get>},
      {"keys", guarded<keys>},
      {"len", guarded<len>},
      {"link", guarded<link_to>},
      {"now", guarded<now>},
      {"peek", guarded<peek>},
      {"pending", guarded<pending>},
      {"print", guarded<print>},
      {"push", guarded<push>},
      {"redirect", guarded<redirect_to>},
      {"send", guarded<send>},
      {"set", guarded<set>},
      {"suspended", guarded<suspended>},
      {nullptr, nullptr},
  });
  return functions.data();
}

int translate_exceptions(lua_State* lua, const std::function<int(lua_State*)>& work) {
  const Interpreter& interpreter = Interpreter::of(lua);
  ScriptRun& run = interpreter.current();
  if (run.fatal) interpreter.end_run(lua, nullptr);
  std::string text;
  try {
    return work(lua);
  } catch (const Error& error) {
    if (run.host->state() != Tx::State::open) run.fatal = std::current_exception();
    text = error.what();
    run.errors.insert_or_assign(text, error);
  } catch (void*) {  // NOLINT(misc-throw-by-value-catch-by-reference): Lua throws its own errors as pointers.
    throw;
  } catch (...) {
    run.fatal = std::current_exception();
  }
  if (run.fatal) interpreter.end_run(lua, nullptr);
  // The failed call may have left the stack full.
  lua_settop(lua, 0);
  Interpreter::of(lua).charge_memory(lua, bytes_per_call + (2 * text.size()));
  lua_pushlstring(lua, text.data(), text.size());
  run.deliberate = true;
  raise(lua);
}

void push_description(lua_State* lua, int index) {
  const int top = lua_gettop(lua);
  std::optional<Json> value;
  try {
    if (lua_istable(lua, index) && luaL_getmetafield(lua, index, "__tostring") == LUA_TNIL)
      value = json_at(lua, index);
  } catch (const Error&) {
    value.reset();
  }
  lua_settop(lua, top);
  if (value) {
    const std::string text = value->dump();
    lua_pushlstring(lua, text.data(), text.size());
  } else {
    push_text(lua, index);
  }
}

}  // namespace weft::detail
