#include "runtime/script/closure_digest.hpp"

#include "messages/data/digest.hpp"
#include "runtime/script/interpreter.hpp"
#include "runtime/script/library.hpp"

#include <algorithm>
#include <bit>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

namespace weft::detail {
namespace {

/// Writes down what a function reaches, breadth first, so that depth takes no native stack. Each table,
/// closure and variable is numbered when it is first met, which ends cycles and tells sharing from equality.
///
/// A value that waits its turn is kept on Lua's stack, and is known by its place there.
class ClosureWalk {
 public:
  ClosureWalk(lua_State* lua, std::size_t max_bytes) : lua_(lua), left_(max_bytes) {}

  /// Returns false if the content cannot be told.
  bool walk_from(int function) {
    if (!write_value(function)) return false;
    // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
    for (std::size_t next = 0; next < objects_.size(); ++next) {
      const int object = objects_[next];
      if (!(lua_istable(lua_, object) ? write_table(object) : write_closure(object))) return false;
    }
    return true;
  }

  [[nodiscard]] std::string text() const { return digest_.str(); }
  [[nodiscard]] std::size_t left() const { return left_; }

 private:
  /// What each part counts for, besides its text.
  static constexpr std::size_t bytes_per_part = 8;

  bool spend(std::size_t bytes) {
    if (bytes + bytes_per_part > left_) return false;
    left_ -= bytes + bytes_per_part;
    return true;
  }
  bool write(std::string_view part) {
    if (!spend(part.size())) return false;
    digest_.add(part);
    return true;
  }
  bool has_room() { return lua_checkstack(lua_, 4) != 0; }

  /// The type and content of a value that has no parts.
  std::optional<std::string> plain_text(int index) {
    switch (lua_type(lua_, index)) {
      case LUA_TNIL:
        return "nil";
      case LUA_TBOOLEAN:
        return lua_toboolean(lua_, index) != 0 ? "true" : "false";
      case LUA_TLIGHTUSERDATA:
        return "null";
      case LUA_TUSERDATA:
        return "globals";
      case LUA_TNUMBER:
        if (lua_isinteger(lua_, index) != 0) return "i" + std::to_string(lua_tointeger(lua_, index));
        return "r" + std::to_string(std::bit_cast<std::uint64_t>(lua_tonumber(lua_, index)));
      case LUA_TSTRING:
        // One that is cut here is too long to be written.
        return std::string("s").append(string_at(lua_, index).substr(0, left_));
      default:
        return std::nullopt;
    }
  }

  /// The number of a table, closure or variable, and whether it is met for the first time.
  std::pair<std::string, bool> number_of(const void* identity) {
    const auto [entry, fresh] = numbers_.try_emplace(identity, numbers_.size());
    return {"#" + std::to_string(entry->second), fresh};
  }

  bool write_value(int index) {
    if (const std::optional<std::string> text = plain_text(index)) return write(*text);
    if (lua_iscfunction(lua_, index) != 0) {
      const std::string_view name = has_room() ? library_name(lua_, index) : "";
      return !name.empty() && write("library") && write(name);
    }
    const auto [number, fresh] = number_of(lua_topointer(lua_, index));
    if (fresh) objects_.push_back(index);
    return write(number);
  }

  bool write_table(int table) {
    std::vector<std::pair<std::string, int>> members;
    if (!has_room()) return false;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0;) {
      std::optional<std::string> key = plain_text(-2);
      if (!key || !spend(key->size()) || !has_room()) return false;
      lua_insert(lua_, -2);
      members.emplace_back(*std::move(key), lua_gettop(lua_) - 1);
    }
    std::ranges::sort(members);
    if (!write("table of " + std::to_string(members.size()))) return false;
    for (const auto& [key, value] : members) {
      digest_.add(key);
      if (!write_value(value)) return false;
    }
    if (!has_room()) return false;
    if (is_marked_as_array(lua_, table)) return write("array");
    return lua_getmetatable(lua_, table) == 0 ? write("plain") : write_value(lua_gettop(lua_));
  }

  bool write_closure(int closure) {
    if (!has_room() || !write("closure") || !write_code(closure)) return false;
    for (int i = 1; has_room(); ++i) {
      if (lua_getupvalue(lua_, closure, i) == nullptr) return true;
      const int value = lua_gettop(lua_);
      if (!write(number_of(lua_upvalueid(lua_, closure, i)).first) || !write_value(value)) return false;
    }
    return false;
  }

  /// The names and lines of the code are kept, since its errors show them.
  bool write_code(int closure) {
    const lua_Writer append = [](lua_State* /*lua*/, const void* bytes, std::size_t size, void* self) {
      ClosureWalk& walk = *static_cast<ClosureWalk*>(self);
      if (walk.code_.size() + size > walk.left_) return 1;
      walk.code_.append(static_cast<const char*>(bytes), size);
      return 0;
    };
    code_.clear();
    lua_pushvalue(lua_, closure);
    const bool whole = lua_dump(lua_, append, this, 0) == 0;
    lua_pop(lua_, 1);
    return whole && write(code_);
  }

  lua_State* lua_;
  std::size_t left_;
  Digest digest_{"lua closure"};
  std::unordered_map<const void*, std::size_t> numbers_;
  std::vector<int> objects_;
  std::string code_;
};

}  // namespace

ClosureDigest digest_closure(lua_State* lua, std::size_t max_bytes) {
  const int function = lua_gettop(lua);
  ClosureWalk walk(lua, max_bytes);
  const bool told = walk.walk_from(function);
  lua_settop(lua, function);
  if (!told) return {.text = "", .cost = max_bytes};
  return {.text = walk.text(), .cost = max_bytes - walk.left()};
}

}  // namespace weft::detail
