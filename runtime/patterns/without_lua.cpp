#include "runtime/patterns/program.hpp"

namespace weft::detail::patterns {

LuaCompiler make_lua_compiler() {
  throw Error(ErrorCode::bad_argument, "it is Lua, and this weft was built with WEFT_LUA off");
}

}  // namespace weft::detail::patterns
