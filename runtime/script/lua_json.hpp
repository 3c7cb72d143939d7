#pragma once

#include <weft/options.hpp>

#include <lua.hpp>

#include <optional>

namespace weft::detail {

void push_json(lua_State* lua, const Json& value);
/// The value at that place on the stack, or nothing for nil. Throws `bad_value` if JSON has no form for it.
std::optional<Json> json_at(lua_State* lua, int index);

}  // namespace weft::detail
