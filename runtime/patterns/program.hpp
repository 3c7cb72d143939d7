#pragma once

#include "runtime/patterns/blueprint.hpp"

#include <weft/pattern.hpp>

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail::patterns {

/// What all the pieces of one `Pieces` have in common.
struct Setting {
  PiecesOptions options;
  /// The runtime is a simulation's, so its clock stands in for the wall clock.
  bool simulated;
};

/// A blueprint whose implementations have been found. It is immutable, and all its pieces share it.
struct Program {
  /// What one node runs.
  struct Routine {
    Registry::Code code{};
    Schema input{};
    std::optional<Schema> event{};
    /// Of its code, its wiring and its schemas (S6). Empty if the code has no version.
    std::string fingerprint{};
  };

  std::shared_ptr<const Blueprint> blueprint;
  /// By `NodePlan::number`.
  std::vector<Routine> routines;
  Setting setting;
};

/// Throws `bad_argument` for a syntax error.
using LuaCompiler = std::function<Registry::Code(std::string_view text)>;
/// One with a sandbox of its own. It is defined in runtime/script/, or else in without_lua.cpp.
LuaCompiler make_lua_compiler();

/// Makes programs from one registry, and shares those that are in use. Any thread may call it.
class Library {
 public:
  Library(Registry registry, Setting setting) : registry_(std::move(registry)), setting_(setting) {}

  /// Throws `bad_argument`, with the place, for an unknown implementation or a Lua syntax error.
  std::shared_ptr<const Program> link(const std::shared_ptr<const Blueprint>& blueprint);
  /// Null if no program of that version is in use.
  std::shared_ptr<const Program> find(const std::string& version);

 private:
  /// Those that one link has found, by the pattern that holds them, or null, and their names.
  using Implementations = std::map<std::pair<const Graph*, std::string>, Program::Routine>;

  /// A routine that is not yet fitted to a node.
  const Program::Routine& implementation(const std::shared_ptr<const Blueprint>& blueprint,
                                         const Graph& graph, const Field& name, Implementations& found);
  Registry::Code compile(const std::string& lua, const Field& place, const Field& name);

  const Registry registry_;
  const Setting setting_;
  std::mutex mutex_;
  LuaCompiler lua_;
  std::map<std::string, std::weak_ptr<const Program>> programs_;
};

}  // namespace weft::detail::patterns
