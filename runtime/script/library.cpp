#include "runtime/script/library.hpp"

#include "runtime/script/bounded_functions.hpp"
#include "runtime/script/interpreter.hpp"

#include <initializer_list>

namespace weft::detail {
namespace {

// Their addresses are keys of the registry.
constexpr char environment_key = 'e';
constexpr char array_key = 'a';
constexpr char names_key = 'n';

using bounded::original;

// Errors.

/// `error`, whose message is its first argument, and a failing `assert`.
int throw_argument(lua_State* lua, int message) {
  ScriptRun& run = Interpreter::of(lua).current();
  run.deliberate = true;
  // An input's error is known by its text, so it must not gain a position.
  if (lua_type(lua, message) != LUA_TSTRING || !run.errors.contains(string_at(lua, message)))
    return original(lua);
  lua_settop(lua, message);
  raise(lua);
}

int error(lua_State* lua) { return throw_argument(lua, 1); }
int assert_true(lua_State* lua) {
  return lua_toboolean(lua, 1) != 0 ? lua_gettop(lua) : throw_argument(lua, 2);
}

/// Calls the function at `base`, and leaves there what `pcall` returns.
bool try_call(lua_State* lua, int base) {
  const Interpreter& interpreter = Interpreter::of(lua);
  const int status = lua_pcall(lua, lua_gettop(lua) - base, LUA_MULTRET, 0);
  if (status != LUA_OK) interpreter.classify_failure(lua, status);
  luaL_checkstack(lua, 2, nullptr);
  if (interpreter.current().fatal) interpreter.end_run(lua, nullptr);
  lua_pushboolean(lua, status == LUA_OK ? 1 : 0);
  lua_insert(lua, base);
  return status == LUA_OK;
}

int pcall(lua_State* lua) {
  luaL_checkany(lua, 1);
  try_call(lua, 1);
  return lua_gettop(lua);
}

/// Calls the handler after the stack has unwound. Lua would call it before, where the limits may be off.
int xpcall(lua_State* lua) {
  luaL_checktype(lua, 2, LUA_TFUNCTION);
  lua_pushvalue(lua, 2);
  lua_remove(lua, 2);
  lua_insert(lua, 1);
  if (!try_call(lua, 2)) {
    lua_pushvalue(lua, 1);
    lua_insert(lua, -2);
    lua_call(lua, 1, 1);
  }
  return lua_gettop(lua) - 1;
}

// Metatables and text.

int getmetatable(lua_State* lua) {
  // Any other metatable is shared between runs.
  if (lua_istable(lua, 1) && !is_marked_as_array(lua, 1)) return original(lua);
  lua_pushnil(lua);
  return 1;
}

int setmetatable(lua_State* lua) {
  // A finalizer would run outside its run and with no limits, and a weak table shows when the collector ran.
  for (const char* field : {"__gc", "__mode"}) {
    if (!lua_istable(lua, 2)) break;
    lua_pushstring(lua, field);
    if (lua_rawget(lua, 2) != LUA_TNIL) luaL_error(lua, "%s is not available in a body", field);
    lua_pop(lua, 1);
  }
  return original(lua);
}

/// Makes `__mode` an ordinary key, since nothing can see it being added to a metatable that is in use.
///
/// Lua keeps one copy of each short string. The collector looks in a metatable for the copy of "__mode" that
/// the state made when it opened, by its address. Once that copy has other letters, the "__mode" of a script
/// is a new string, which the collector does not know.
void disable_weak_tables(lua_State* lua) {
  constexpr std::string_view key = "__mode";
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the interpreter's allocator owns the bytes.
  char* letters = const_cast<char*>(lua_pushlstring(lua, key.data(), key.size()));
  constexpr std::string_view no_text = "\xff\xc0\xf9\xc1\xfe\xf5";
  no_text.copy(letters, key.size());
  lua_pop(lua, 1);
}

int tostring(lua_State* lua) {
  luaL_checkany(lua, 1);
  push_text(lua, 1);
  return 1;
}

// Globals.

void push_globals(lua_State* lua) {
  ScriptRun& run = Interpreter::of(lua).current();
  if (run.globals == LUA_NOREF) {
    lua_newtable(lua);
    run.globals = luaL_ref(lua, LUA_REGISTRYINDEX);
  }
  lua_rawgeti(lua, LUA_REGISTRYINDEX, run.globals);
}

int set_global(lua_State* lua) {
  push_globals(lua);
  lua_replace(lua, 1);
  lua_rawset(lua, 1);
  return 0;
}

/// Its upvalue is the table of what every run starts with.
int get_global(lua_State* lua) {
  constexpr int name = 2;
  if (Interpreter::of(lua).current().globals != LUA_NOREF) {
    push_globals(lua);
    lua_pushvalue(lua, name);
    if (lua_rawget(lua, -2) != LUA_TNIL) return 1;
  }
  lua_pushvalue(lua, name);
  if (lua_rawget(lua, lua_upvalueindex(1)) != LUA_TTABLE) return 1;

  // A library is copied at its first use, so that the run may change it.
  const int library = lua_gettop(lua);
  lua_createtable(lua, 0, 32);
  for (lua_pushnil(lua); lua_next(lua, library) != 0; lua_rawset(lua, library + 1)) {
    lua_pushvalue(lua, -2);
    lua_insert(lua, -2);
  }
  push_globals(lua);
  lua_pushvalue(lua, name);
  lua_pushvalue(lua, library + 1);
  lua_rawset(lua, -3);
  lua_pop(lua, 1);
  return 1;
}

/// Pushes a table with only the named parts of one of Lua's libraries.
void push_library(lua_State* lua, lua_CFunction open, std::initializer_list<const char*> kept,
                  std::initializer_list<luaL_Reg> replaced) {
  lua_newtable(lua);
  lua_pushcfunction(lua, open);
  lua_call(lua, 0, 1);
  for (const char* name : kept) {
    lua_getfield(lua, -1, name);
    lua_setfield(lua, -3, name);
  }
  for (const auto& [name, function] : replaced) {
    lua_getfield(lua, -1, name);
    lua_pushcclosure(lua, function, 1);
    lua_setfield(lua, -3, name);
  }
  lua_pop(lua, 1);
}

void push_standard_globals(lua_State* lua) {
  push_library(lua, luaopen_base,
               {"_VERSION", "ipairs", "rawequal", "rawget", "rawlen", "rawset", "select", "tonumber", "type"},
               {{"assert", assert_true},
                {"error", error},
                {"getmetatable", getmetatable},
                {"next", bounded::next},
                {"pairs", bounded::pairs},
                {"pcall", pcall},
                {"setmetatable", setmetatable},
                {"tostring", tostring},
                {"xpcall", xpcall}});
  push_library(lua, luaopen_math,
               {"abs",  "acos", "asin", "atan", "ceil",       "cos",  "deg",        "exp",  "floor",
                "fmod", "huge", "log",  "max",  "maxinteger", "min",  "mininteger", "modf", "pi",
                "rad",  "sin",  "sqrt", "tan",  "tointeger",  "type", "ult"},
               {});
  lua_setfield(lua, -2, "math");
  push_library(lua, luaopen_table, {"pack"},
               {{"concat", bounded::concat},
                {"insert", bounded::insert},
                {"move", bounded::move},
                {"remove", bounded::remove},
                {"sort", bounded::sort},
                {"unpack", bounded::unpack}});
  lua_setfield(lua, -2, "table");
  push_library(lua, luaopen_utf8, {"char", "charpattern", "codepoint", "codes", "len", "offset"}, {});
  lua_setfield(lua, -2, "utf8");
  push_library(lua, luaopen_string,
               {"byte", "char", "len", "lower", "pack", "packsize", "reverse", "sub", "unpack", "upper"},
               {{"find", bounded::find},
                {"format", bounded::format},
                {"gmatch", bounded::gmatch},
                {"gsub", bounded::gsub},
                {"match", bounded::match},
                {"rep", bounded::rep}});

  // The methods of strings must be the bounded ones too.
  lua_pushliteral(lua, "");
  lua_getmetatable(lua, -1);
  lua_pushvalue(lua, -3);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 2);
  lua_setfield(lua, -2, "string");
}

/// Enters each function of the table on top of the stack, and of the tables in it, in the table at `names`.
void enter_names(lua_State* lua, int names, const std::string& prefix) {
  luaL_checkstack(lua, 4, nullptr);
  for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) {
    const std::string name = prefix + lua_tostring(lua, -2);
    if (lua_istable(lua, -1)) enter_names(lua, names, name + ".");
    if (!lua_isfunction(lua, -1)) continue;
    lua_pushvalue(lua, -1);
    lua_pushlstring(lua, name.data(), name.size());
    lua_rawset(lua, names);
  }
}

}  // namespace

void open_library(lua_State* lua, const luaL_Reg* host_functions) {
  disable_weak_tables(lua);
  lua_newtable(lua);
  const int names = lua_gettop(lua);
  lua_newtable(lua);
  lua_rawsetp(lua, LUA_REGISTRYINDEX, &array_key);

  // The environment is no table, so that `rawset` cannot leave anything in it.
  lua_newuserdatauv(lua, 0, 0);
  lua_newtable(lua);
  push_standard_globals(lua);
  luaL_setfuncs(lua, host_functions, 0);
  enter_names(lua, names, "");
  lua_pushlightuserdata(lua, nullptr);
  lua_setfield(lua, -2, "null");
  lua_pushvalue(lua, -3);
  lua_setfield(lua, -2, "_G");
  lua_pushcclosure(lua, get_global, 1);
  lua_setfield(lua, -2, "__index");
  lua_pushcfunction(lua, set_global);
  lua_setfield(lua, -2, "__newindex");
  lua_setmetatable(lua, -2);
  lua_rawsetp(lua, LUA_REGISTRYINDEX, &environment_key);
  lua_rawsetp(lua, LUA_REGISTRYINDEX, &names_key);
}

std::string_view library_name(lua_State* lua, int index) {
  lua_pushvalue(lua, index);
  lua_rawgetp(lua, LUA_REGISTRYINDEX, &names_key);
  lua_insert(lua, -2);
  const std::string_view name = lua_rawget(lua, -2) == LUA_TSTRING ? string_at(lua, -1) : "";
  lua_pop(lua, 2);
  return name;
}

void push_environment(lua_State* lua) { lua_rawgetp(lua, LUA_REGISTRYINDEX, &environment_key); }

std::string_view push_text(lua_State* lua, int index) {
  const int type = lua_type(lua, index);
  const bool custom = type == LUA_TTABLE && luaL_getmetafield(lua, index, "__tostring") != LUA_TNIL;
  if (custom) lua_pop(lua, 1);
  if (type == LUA_TLIGHTUSERDATA) {
    lua_pushliteral(lua, "null");
  } else if (!custom && (type == LUA_TTABLE || type == LUA_TFUNCTION || type == LUA_TUSERDATA)) {
    lua_pushstring(lua, lua_typename(lua, type));
  } else {
    luaL_tolstring(lua, index, nullptr);
  }
  return string_at(lua, -1);
}

void mark_as_array(lua_State* lua) {
  lua_rawgetp(lua, LUA_REGISTRYINDEX, &array_key);
  lua_setmetatable(lua, -2);
}

bool is_marked_as_array(lua_State* lua, int index) {
  if (lua_getmetatable(lua, index) == 0) return false;
  lua_rawgetp(lua, LUA_REGISTRYINDEX, &array_key);
  const bool marked = lua_rawequal(lua, -1, -2) != 0;
  lua_pop(lua, 2);
  return marked;
}

}  // namespace weft::detail
