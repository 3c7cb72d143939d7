#pragma once

#include <lua.hpp>

#include <string_view>

namespace weft::detail {

/// Builds the environment from the safe parts of Lua's library and from `host_functions`.
void open_library(lua_State* lua, const luaL_Reg* host_functions);
/// Pushes the `_ENV` of every script. It stands for the globals of whichever run is using it.
void push_environment(lua_State* lua);

/// The name, such as "math.floor", of the function at that place on the stack. Empty if no library has it.
std::string_view library_name(lua_State* lua, int index);

/// Pushes what `tostring` gives, which is never an address, and returns it.
std::string_view push_text(lua_State* lua, int index);

/// Marks the table on top of the stack, so that it is an array even when it is empty.
void mark_as_array(lua_State* lua);
bool is_marked_as_array(lua_State* lua, int index);

}  // namespace weft::detail
