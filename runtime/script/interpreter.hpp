#pragma once

#include "runtime/script/named_children.hpp"
#include "runtime/script/stack_allowance.hpp"
#include "runtime/script/thread_locale.hpp"

#include <weft/error.hpp>

#include <lua.hpp>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail {

/// What one run of a script has used, and what has gone wrong in it.
struct ScriptRun {
  ScriptHost* host = nullptr;
  locale_t host_locale = nullptr;
  StackAllowance stack;
  std::uint32_t serial = 0;
  std::uint64_t instructions = 0;
  std::size_t memory = 0;
  std::int64_t processor_ms = 0;
  std::optional<std::int64_t> last_tick{};
  /// The registry entry of its globals, made at the first use.
  int globals = LUA_NOREF;
  /// Whether the Lua error in flight was raised on purpose, and so is not one of Lua's own limits.
  bool deliberate = false;
  /// Once set, the run ends with this, whatever the script does.
  std::exception_ptr fatal{};
  /// The host's errors, by the text that the script saw, so that each can leave as it came.
  std::map<std::string, Error, std::less<>> errors{};
  NamedChildren children{};
};

/// One Lua state, and the runs that are nested in it.
///
/// Scripts share the state, since opening one costs as much as fifty small runs, and a child's closure must
/// outlive the run that made it. They cannot meet there: `library.hpp` gives each run its own globals.
class Interpreter : public std::enable_shared_from_this<Interpreter> {
 public:
  Interpreter(std::uint64_t max_instructions, std::size_t max_memory);
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;
  ~Interpreter();

  static Interpreter& of(lua_State* lua) { return **static_cast<Interpreter**>(lua_getextraspace(lua)); }

  /// Calls `work` outside any run. A Lua error in it is thrown as an `Error` with that code.
  void prepare(ErrorCode code, const std::function<void(lua_State*)>& work);
  /// An allowance for work that begins here. Only `work` may call this.
  [[nodiscard]] StackAllowance allow_stack() const;
  /// Calls `work` as a new run, and throws what ended it.
  void run(ScriptHost& host, const std::function<void(lua_State*)>& work);
  /// Frees an entry of the registry.
  void release(int reference);

  // The rest is for functions that a script has called.

  [[nodiscard]] ScriptRun& current() const { return *runs_.back(); }
  /// Counts work that is done outside Lua's own instructions.
  void charge(lua_State* lua, std::uint64_t instructions) const;
  /// Counts memory that the run hands to its host.
  void charge_memory(lua_State* lua, std::size_t bytes);
  [[nodiscard]] std::uint64_t instructions_left() const;
  /// Ends the run if it has used its share of the native stack. Each recursion must pass through here.
  void check_stack(lua_State* lua) const {
    if (current().stack.spent()) end_too_deep(lua);
  }
  [[noreturn]] void end_too_deep(lua_State* lua) const;
  /// Call this after a protected call has failed. It makes the failure fatal if it came from a limit.
  void classify_failure(lua_State* lua, int status) const;
  /// Ends the run. No `pcall` can stop this.
  [[noreturn]] void end_run(lua_State* lua, std::exception_ptr reason) const;

 private:
  static void* allocate(void* self, void* block, std::size_t old_size, std::size_t new_size);
  static void on_hook(lua_State* lua, lua_Debug* where);
  lua_State* thread_for_next_run();
  [[nodiscard]] std::exception_ptr out_of_memory() const;

  std::uint64_t max_instructions_;
  std::size_t max_memory_;
  std::recursive_mutex mutex_;
  std::size_t total_memory_ = 0;
  std::uint32_t serial_ = 0;
  std::vector<ScriptRun*> runs_;
  /// One for each depth of nesting, because Lua stops a thread at 200 nested C calls.
  std::vector<lua_State*> threads_;
  lua_State* main_ = nullptr;
};

/// A function that the registry keeps alive.
class LuaFunction {
 public:
  /// Pops the function. A chunk takes its environment and the event as arguments; a closure has them already.
  LuaFunction(lua_State* lua, bool is_chunk, std::string fingerprint = {});
  LuaFunction(const LuaFunction&) = delete;
  LuaFunction& operator=(const LuaFunction&) = delete;
  ~LuaFunction() { interpreter_->release(reference_); }

  [[nodiscard]] Interpreter& interpreter() const { return *interpreter_; }
  [[nodiscard]] bool is_chunk() const { return is_chunk_; }
  [[nodiscard]] const std::string& fingerprint() const { return fingerprint_; }
  void push(lua_State* lua) const { lua_rawgeti(lua, LUA_REGISTRYINDEX, reference_); }

 private:
  std::shared_ptr<Interpreter> interpreter_;
  int reference_;
  bool is_chunk_;
  std::string fingerprint_;
};

/// Calls a method of the current run's host, in the host's locale.
template <class Method, class... Arguments>
auto call_host(lua_State* lua, Method method, const Arguments&... arguments) {
  const ScriptRun& run = Interpreter::of(lua).current();
  const ThreadLocale locale(run.host_locale);
  return (run.host->*method)(arguments...);
}

/// The string at that place on the stack, which must be a string or a number.
std::string_view string_at(lua_State* lua, int index);
/// Raises the value on top of the stack.
[[noreturn]] void raise(lua_State* lua);

}  // namespace weft::detail
