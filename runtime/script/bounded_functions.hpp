#pragma once

#include <lua.hpp>

/// Stand-ins for the functions of Lua's library that loop in C, or whose results vary from run to run. They
/// charge the run for their work. Each is a closure whose upvalue is the function that it replaces.
namespace weft::detail::bounded {

/// Carries on in the function that the caller replaces. Sharing the frame keeps its error messages.
int original(lua_State* lua);

int next(lua_State* lua);
int pairs(lua_State* lua);

int concat(lua_State* lua);
int insert(lua_State* lua);
int move(lua_State* lua);
int remove(lua_State* lua);
int sort(lua_State* lua);
int unpack(lua_State* lua);

int find(lua_State* lua);
int format(lua_State* lua);
int gmatch(lua_State* lua);
int gsub(lua_State* lua);
int match(lua_State* lua);
int rep(lua_State* lua);

}  // namespace weft::detail::bounded
