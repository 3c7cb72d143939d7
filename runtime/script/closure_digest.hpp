#pragma once

#include <lua.hpp>

#include <cstddef>
#include <string>

namespace weft::detail {

struct ClosureDigest {
  /// Empty if the content cannot be told.
  std::string text;
  /// The bytes that were looked at. For an empty digest it is all that was allowed, since where a walk gives
  /// up depends on Lua's own order of keys.
  std::size_t cost = 0;
};

/// A digest of the function on top of the stack: its code and all that its upvalues reach, by content. It is
/// the same in every process, and leaves out the globals, which belong to a run.
///
/// The content cannot be told if it passes `max_bytes`, or holds an iterator of the library's or a table with
/// a table or a function for a key.
ClosureDigest digest_closure(lua_State* lua, std::size_t max_bytes);

}  // namespace weft::detail
