#include "runtime/script/linked_lua.hpp"

#include <weft/error.hpp>

#include <lua.hpp>

#include <memory>
#include <new>

namespace weft::detail {
namespace {

/// Raises an error, and sets the flag that it is given if that comes as an exception. It has no object with a
/// destructor, so a `longjmp` does no harm.
int raise_and_watch(lua_State* lua) {
  auto* unwound = static_cast<bool*>(lua_touserdata(lua, 1));
  try {
    return lua_error(lua);
  } catch (...) {
    *unwound = true;
    throw;
  }
}

bool errors_unwind() {
  const std::unique_ptr<lua_State, decltype(&lua_close)> lua(luaL_newstate(), lua_close);
  if (!lua) throw std::bad_alloc();
  bool unwound = false;
  lua_pushcfunction(lua.get(), raise_and_watch);
  lua_pushlightuserdata(lua.get(), &unwound);
  lua_pcall(lua.get(), 1, 0, 0);
  return unwound;
}

}  // namespace

void check_linked_lua() {
  static const bool usable = lua_version(nullptr) == LUA_VERSION_NUM && errors_unwind();
  if (usable) return;
  throw Error(ErrorCode::bad_argument,
              "this program is linked with a Lua that is not 5.4 built as C++, so an error in a script would "
              "not unwind C++ frames",
              {.hint = "link lua5.4-c++ in place of lua5.4, or before it"});
}

}  // namespace weft::detail
