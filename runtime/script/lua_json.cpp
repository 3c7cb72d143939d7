#include "runtime/script/lua_json.hpp"

#include "messages/base/limits.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/script/interpreter.hpp"
#include "runtime/script/library.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace weft::detail {
namespace {

[[noreturn]] void refuse(const std::string& what) {
  throw Error(ErrorCode::bad_value, "a document cannot hold " + what);
}

Json convert(lua_State* lua, std::size_t room);

/// The string at `index`. A table can hold one string many times over, so each copy is paid for.
std::string copy_string(lua_State* lua, int index) {
  const std::string_view text = string_at(lua, index);
  if (!is_utf8(text)) refuse("invalid UTF-8");
  Interpreter::of(lua).charge_memory(lua, sizeof(std::string) + text.size());
  return std::string(text);
}

Json convert_table(lua_State* lua, std::size_t room) {
  if (room == 0)
    refuse("a table that contains itself, or is nested more than " + std::to_string(max_depth) + " deep");
  Interpreter::of(lua).check_stack(lua);
  luaL_checkstack(lua, 4, nullptr);
  // The keys are judged and sorted first, so that Lua's order cannot decide which fault is reported.
  std::vector<std::string> names;
  lua_Integer size = 0;
  lua_Integer highest = 0;
  for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1), ++size) {
    if (lua_type(lua, -2) == LUA_TSTRING) names.push_back(copy_string(lua, -2));
    const lua_Integer index = lua_isinteger(lua, -2) != 0 ? lua_tointeger(lua, -2) : 0;
    highest = std::max(highest, index > 0 ? index : LUA_MAXINTEGER);
  }
  if (highest == size && (size > 0 || is_marked_as_array(lua, -1))) {
    Json::array_t array;
    for (lua_Integer i = 1; i <= size; ++i) {
      lua_rawgeti(lua, -1, i);
      array.push_back(convert(lua, room - 1));
      lua_pop(lua, 1);
    }
    return array;
  }
  if (std::cmp_not_equal(names.size(), size)) refuse("a table whose keys are neither 1..n nor all strings");
  std::ranges::sort(names);
  Json::object_t object;
  for (std::string& name : names) {
    lua_pushlstring(lua, name.data(), name.size());
    lua_rawget(lua, -2);
    object.emplace_hint(object.end(), std::move(name), convert(lua, room - 1));
    lua_pop(lua, 1);
  }
  return object;
}

/// Converts the value on top of the stack.
Json convert(lua_State* lua, std::size_t room) {
  Interpreter::of(lua).charge(lua, 1);
  Interpreter::of(lua).charge_memory(lua, 2 * sizeof(Json));
  switch (lua_type(lua, -1)) {
    case LUA_TLIGHTUSERDATA:
      return nullptr;
    case LUA_TBOOLEAN:
      return lua_toboolean(lua, -1) != 0;
    case LUA_TNUMBER:
      if (lua_isinteger(lua, -1) != 0) return static_cast<std::int64_t>(lua_tointeger(lua, -1));
      if (!std::isfinite(lua_tonumber(lua, -1))) refuse("NaN or an infinity");
      return lua_tonumber(lua, -1);
    case LUA_TSTRING:
      return copy_string(lua, -1);
    case LUA_TTABLE:
      return convert_table(lua, room);
    default:
      refuse(std::string("a ") + luaL_typename(lua, -1));
  }
}

void push_string(lua_State* lua, const std::string& text) { lua_pushlstring(lua, text.data(), text.size()); }

}  // namespace

void push_json(lua_State* lua, const Json& value) {
  Interpreter::of(lua).check_stack(lua);
  luaL_checkstack(lua, 3, nullptr);
  if (value.is_array()) {
    lua_createtable(lua, static_cast<int>(value.size()), 0);
    mark_as_array(lua);
    lua_Integer index = 0;
    for (const Json& item : value) {
      push_json(lua, item);
      lua_rawseti(lua, -2, ++index);
    }
  } else if (value.is_object()) {
    lua_createtable(lua, 0, static_cast<int>(value.size()));
    for (const auto& [key, member] : value.get_ref<const Json::object_t&>()) {
      push_string(lua, key);
      push_json(lua, member);
      lua_rawset(lua, -3);
    }
  } else if (value.is_string()) {
    push_string(lua, value.get_ref<const std::string&>());
  } else if (value.is_boolean()) {
    lua_pushboolean(lua, value.get<bool>() ? 1 : 0);
  } else if (value.is_number_float() ||
             (value.is_number_unsigned() && !std::in_range<lua_Integer>(value.get<std::uint64_t>()))) {
    lua_pushnumber(lua, value.get<double>());
  } else if (value.is_number()) {
    lua_pushinteger(lua, value.get<std::int64_t>());
  } else {
    lua_pushlightuserdata(lua, nullptr);
  }
}

std::optional<Json> json_at(lua_State* lua, int index) {
  if (lua_isnoneornil(lua, index)) return std::nullopt;
  lua_pushvalue(lua, index);
  std::optional<Json> value(std::in_place, convert(lua, max_depth));
  lua_pop(lua, 1);
  return value;
}

}  // namespace weft::detail
