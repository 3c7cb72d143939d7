#pragma once

#include <weft/script.hpp>

#include <lua.hpp>

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// The children that one run of a script has named. It passes each to the host with a fingerprint.
///
/// A closure shares its variables with its parent, which may go on to change them:
///
///     local rate
///     compute('gross', function() return get('net') * rate end)
///     rate = get('rate')
///
/// So a child is looked at again before its parent reads it, and when its parent ends. If its fingerprint no
/// longer holds, the host is given the child again, with the new one.
class NamedChildren {
 public:
  /// These pop the child's function. Of two children with one name, the first counts.
  void add_computation(lua_State* lua, const Address& output);
  void add_effect(lua_State* lua, const std::string& name);

  /// Call the first before each read of an address, and the second for any other read.
  void before_read(lua_State* lua, const Address& address);
  void count_read() { ++reads_; }
  /// Call this when the script has returned or thrown.
  void finish(lua_State* lua);

 private:
  struct Child {
    /// Only a computation has one.
    std::optional<Address> output;
    std::string name;
    std::shared_ptr<const LuaFunction> function{};
    /// How many reads the run had made when the host was last given the child, counting those of the child.
    std::size_t reads = 0;
  };

  /// The bytes that one fingerprint may look at. Once a run's fingerprints have looked at `bytes_per_run`,
  /// each gets only the least, so that many children of one large table do not take quadratic time.
  static constexpr std::size_t most_bytes = std::size_t{256} << 10U;
  static constexpr std::size_t least_bytes = std::size_t{4} << 10U;
  static constexpr std::size_t bytes_per_run = std::size_t{16} << 20U;

  void add(lua_State* lua, Child child);
  void review(lua_State* lua, Child& child);
  /// These are for the function on top of the stack, which `hand_over` pops.
  std::string fingerprint(lua_State* lua);
  void hand_over(lua_State* lua, Child& child, std::string fingerprint) const;

  std::vector<Child> children_;
  /// Places in `children_`, by whether the child is a computation and by its name.
  std::map<std::pair<bool, std::string>, std::size_t> places_;
  std::size_t reads_ = 0;
  std::size_t bytes_left_ = bytes_per_run;
};

}  // namespace weft::detail
