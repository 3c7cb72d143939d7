#include "runtime/script/bounded_functions.hpp"

#include "runtime/script/interpreter.hpp"
#include "runtime/script/library.hpp"
#include "runtime/script/pattern_cost.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <numeric>
#include <span>

namespace weft::detail::bounded {
namespace {

void charge(lua_State* lua, std::uint64_t instructions) { Interpreter::of(lua).charge(lua, instructions); }

/// Charges for a loop from `first` to `last` inside a library function.
void charge_range(lua_State* lua, lua_Integer first, lua_Integer last) {
  if (last > first) charge(lua, (static_cast<std::uint64_t>(last) - static_cast<std::uint64_t>(first)) / 2);
}

/// Orders keys: booleans, then numbers, then strings by their bytes.
bool key_before(lua_State* lua, int left, int right) {
  const int type = lua_type(lua, left);
  if (type != lua_type(lua, right)) return type < lua_type(lua, right);
  if (type == LUA_TSTRING) return string_at(lua, left) < string_at(lua, right);
  if (type == LUA_TNUMBER) return lua_compare(lua, left, right, LUA_OPLT) != 0;
  return lua_toboolean(lua, left) < lua_toboolean(lua, right);
}

/// Replaces the key on top of the stack with the next one of the first argument, in Lua's own order.
bool next_key(lua_State* lua) {
  if (lua_next(lua, 1) == 0) return false;
  lua_pop(lua, 1);
  const int type = lua_type(lua, -1);
  if (type != LUA_TSTRING && type != LUA_TNUMBER && type != LUA_TBOOLEAN) {
    luaL_error(lua, "cannot go through a table in key order: one key is a %s", lua_typename(lua, type));
  }
  charge(lua, 1);
  return true;
}

/// Sorts items 1 to `size` of the table at `list`, by what `before` says of the two on top of the stack.
///
/// Lua's sort draws pivots from the clock, and the standard one may overrun on an inconsistent order.
template <class Before>
void merge_sort(lua_State* lua, int list, lua_Integer size, const Before& before) {
  if (size < 2) return;
  const auto count = static_cast<std::size_t>(size);
  charge(lua, count);
  charge(lua, count * static_cast<std::size_t>(std::bit_width(count)) / 2);
  lua_newtable(lua);
  const int items = lua_gettop(lua);
  for (lua_Integer i = 1; i <= size; ++i) {
    lua_geti(lua, list, i);
    lua_rawseti(lua, items, i);
  }
  const auto compare = [&](lua_Integer left, lua_Integer right) {
    lua_rawgeti(lua, items, left);
    lua_rawgeti(lua, items, right);
    const bool result = before();
    lua_settop(lua, items);
    return result;
  };
  auto* memory = static_cast<lua_Integer*>(lua_newuserdatauv(lua, 2 * count * sizeof(lua_Integer), 0));
  lua_rawseti(lua, items, 0);
  std::span<lua_Integer> order(memory, count);
  std::span<lua_Integer> merged(memory + count, count);
  std::iota(order.begin(), order.end(), 1);
  for (std::size_t width = 1; width < count; width *= 2, std::swap(order, merged)) {
    for (std::size_t from = 0; from < count; from += 2 * width) {
      const auto at = [&](std::size_t offset) { return order.data() + std::min(from + offset, count); };
      std::merge(at(0), at(width), at(width), at(2 * width), &merged[from], compare);
    }
  }
  for (std::size_t i = 0; i < count; ++i) {
    lua_rawgeti(lua, items, order[i]);
    lua_seti(lua, list, static_cast<lua_Integer>(i) + 1);
  }
  lua_pop(lua, 1);
}

/// The iterator of `pairs`. Its upvalues are the table, its sorted keys, and how many it has given.
int next_pair(lua_State* lua) {
  for (lua_Integer i = lua_tointeger(lua, lua_upvalueindex(3)) + 1;; ++i) {
    lua_settop(lua, 0);
    lua_pushinteger(lua, i);
    lua_replace(lua, lua_upvalueindex(3));
    if (lua_rawgeti(lua, lua_upvalueindex(2), i) == LUA_TNIL) return 1;
    lua_pushvalue(lua, 1);
    if (lua_rawget(lua, lua_upvalueindex(1)) != LUA_TNIL) return 2;
  }
}

/// The length of the first argument. A `__len` could give the library another answer than it gave here.
lua_Integer plain_length(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  luaL_argcheck(lua, luaL_getmetafield(lua, 1, "__len") == LUA_TNIL, 1, "a table with __len");
  return luaL_len(lua, 1);
}

/// `table.insert` and `table.remove`, which shift the items if they are given that many arguments.
int shift(lua_State* lua, int arguments) {
  if (lua_gettop(lua) >= arguments && !lua_isnil(lua, 2)) {
    charge_range(lua, luaL_checkinteger(lua, 2) / 4, plain_length(lua) / 4);
  }
  return original(lua);
}

/// `table.concat` and `table.unpack`, whose range starts at that argument.
int walk(lua_State* lua, int first) {
  charge_range(lua, luaL_optinteger(lua, first, 1), luaL_optinteger(lua, first + 1, plain_length(lua)));
  return original(lua);
}

/// The subject and the pattern of a call, and its start if `init` is the number of that argument.
PatternSearch search_of(lua_State* lua, std::optional<int> init) {
  PatternSearch search{.subject = string_at(lua, 1), .pattern = string_at(lua, 2)};
  const auto size = static_cast<lua_Integer>(search.subject.size());
  const lua_Integer start = init ? luaL_optinteger(lua, *init, 1) : 1;
  search.start = static_cast<std::size_t>(std::max<lua_Integer>(start < 0 ? size + start + 1 : start, 1) - 1);
  return search;
}

/// Charges for a search, and returns the number of its matches.
std::uint64_t charge_search(lua_State* lua, const PatternSearch& search) {
  const Interpreter& interpreter = Interpreter::of(lua);
  const PatternCost cost = pattern_cost(search, interpreter.instructions_left(), interpreter.current().stack);
  if (cost.too_deep) interpreter.end_too_deep(lua);
  charge(lua, cost.steps);
  return cost.matches;
}

/// The iterator of `gmatch`. It drops Lua's at the end, which would search the tail again at each call.
int next_match(lua_State* lua) {
  lua_settop(lua, 0);
  if (lua_isnil(lua, lua_upvalueindex(1))) return 0;
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_pushnil(lua);
  lua_replace(lua, lua_upvalueindex(1));
  lua_pushvalue(lua, 1);
  lua_call(lua, 0, LUA_MULTRET);
  if (lua_gettop(lua) > 1) lua_copy(lua, 1, lua_upvalueindex(1));
  return lua_gettop(lua) - 1;
}

}  // namespace

int original(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(1))(lua); }

int next(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  constexpr int previous = 2;
  constexpr int least = 3;
  lua_settop(lua, previous);
  lua_settop(lua, least + 1);
  while (next_key(lua)) {
    const bool later = lua_isnil(lua, previous) || key_before(lua, previous, -1);
    if (later && (lua_isnil(lua, least) || key_before(lua, -1, least))) lua_copy(lua, -1, least);
  }
  if (lua_isnil(lua, least)) return 1;
  lua_pushvalue(lua, least);
  lua_rawget(lua, 1);
  return 2;
}

int pairs(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  if (luaL_getmetafield(lua, 1, "__pairs") != LUA_TNIL) return original(lua);
  lua_settop(lua, 1);
  lua_newtable(lua);
  lua_Integer size = 0;
  lua_pushnil(lua);
  while (next_key(lua)) {
    lua_pushvalue(lua, -1);
    lua_rawseti(lua, 2, ++size);
  }
  merge_sort(lua, 2, size, [lua] { return key_before(lua, -2, -1); });
  lua_pushinteger(lua, 0);
  lua_pushcclosure(lua, next_pair, 3);
  return 1;
}

int sort(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  if (!lua_isnoneornil(lua, 2)) luaL_checktype(lua, 2, LUA_TFUNCTION);
  lua_settop(lua, 2);
  merge_sort(lua, 1, luaL_len(lua, 1), [lua] {
    if (lua_isnil(lua, 2)) return lua_compare(lua, -2, -1, LUA_OPLT) != 0;
    lua_pushvalue(lua, 2);
    lua_insert(lua, -3);
    lua_call(lua, 2, 1);
    return lua_toboolean(lua, -1) != 0;
  });
  return 0;
}

int move(lua_State* lua) {
  charge_range(lua, luaL_checkinteger(lua, 2), luaL_checkinteger(lua, 3));
  return original(lua);
}

int format(lua_State* lua) {
  const std::string_view text = string_at(lua, 1);
  int argument = 1;
  for (std::size_t at = text.find('%'); at < text.size(); at = text.find('%', at + 1)) {
    at = text.find_first_not_of("-+ #.0123456789", at + 1);
    if (at == std::string_view::npos) break;
    if (text[at] == '%') continue;
    luaL_argcheck(lua, text[at] != 'p', 1, "%p is not available in a body");
    if (++argument > lua_gettop(lua) || text[at] != 's') continue;
    push_text(lua, argument);
    lua_replace(lua, argument);
  }
  return original(lua);
}

int rep(lua_State* lua) {
  charge_range(lua, 0, luaL_checkinteger(lua, 2) / 4);
  return original(lua);
}

int match(lua_State* lua) {
  charge_search(lua, search_of(lua, 3));
  return original(lua);
}

int find(lua_State* lua) {
  const PatternSearch search = search_of(lua, 3);
  const bool special = search.pattern.find_first_of("^$*+?.([%-") != std::string_view::npos;
  if (special && lua_toboolean(lua, 4) == 0) return match(lua);
  // A plain search compares the whole text wherever it finds the first letter.
  const std::string_view text = search.pattern;
  for (std::size_t at = search.start; !text.empty(); ++at) {
    at = search.subject.find(text[0], at);
    if (at == std::string_view::npos) break;
    charge(lua, 1 + (text.size() / 64));
    if (search.subject.substr(at).starts_with(text)) break;
  }
  return original(lua);
}

int gmatch(lua_State* lua) {
  PatternSearch search = search_of(lua, 3);
  search.anchors = false;
  search.max_matches = std::numeric_limits<std::uint64_t>::max();
  charge_search(lua, search);
  original(lua);
  lua_pushcclosure(lua, next_match, 1);
  return 1;
}

int gsub(lua_State* lua) {
  PatternSearch search = search_of(lua, std::nullopt);
  search.max_matches =
      static_cast<std::uint64_t>(std::max<lua_Integer>(luaL_optinteger(lua, 4, LUA_MAXINTEGER), 0));
  const std::uint64_t matches = charge_search(lua, search);
  if (lua_type(lua, 3) == LUA_TSTRING) charge(lua, matches * (lua_rawlen(lua, 3) / 8));
  return original(lua);
}

int insert(lua_State* lua) { return shift(lua, 3); }
int remove(lua_State* lua) { return shift(lua, 2); }
int concat(lua_State* lua) { return walk(lua, 3); }
int unpack(lua_State* lua) { return walk(lua, 2); }

}  // namespace weft::detail::bounded
