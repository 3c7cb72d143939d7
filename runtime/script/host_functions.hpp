#pragma once

#include <lua.hpp>

#include <functional>

namespace weft::detail {

/// The functions by which a script reaches its `ScriptHost`, as `luaL_setfuncs` takes them.
const luaL_Reg* host_functions();

/// Calls `work`, and turns what it throws into a Lua error. Lua itself would swallow a C++ exception.
int translate_exceptions(lua_State* lua, const std::function<int(lua_State*)>& work);

/// Pushes a value as a person would want to read it: a table as JSON where it can be.
void push_description(lua_State* lua, int index);

}  // namespace weft::detail
