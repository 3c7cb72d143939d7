#include "runtime/script/interpreter.hpp"

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <new>
#include <utility>

namespace weft::detail {
namespace {

constexpr int hooked_events = LUA_MASKCOUNT | LUA_MASKCALL;
constexpr int instructions_per_tick = 1000;
constexpr std::size_t bytes_per_instruction = 64;
/// One instruction can compare two huge strings, so the count alone does not bound a run's time.
constexpr std::int64_t max_processor_seconds = 10;
/// Closures can keep what their runs allocate, so the runs' own limits do not bound the whole.
constexpr std::size_t max_total_memory = std::size_t{2} << 30U;

/// Precedes each block, so that freeing one credits only the run that paid for it.
struct alignas(std::max_align_t) Payer {
  std::size_t depth;
  std::uint32_t serial;
};

std::exception_ptr over_limit(const std::string& what) {
  return std::make_exception_ptr(Error(ErrorCode::limit, "the script " + what));
}

using Work = std::function<void(lua_State*)>;

int call_protected(lua_State* lua, const Work& work) {
  lua_pushcfunction(lua, [](lua_State* inner) {
    const Work& passed = **static_cast<const Work**>(lua_touserdata(inner, 1));
    lua_pop(inner, 1);
    passed(inner);
    return 0;
  });
  const Work* pointer = &work;
  lua_pushlightuserdata(lua, static_cast<void*>(&pointer));
  return lua_pcall(lua, 1, 0, 0);
}

/// The text of the error on top of the stack. It must not allocate in Lua: nothing protects the caller.
std::string_view error_text(lua_State* lua) {
  return lua_type(lua, -1) == LUA_TSTRING ? string_at(lua, -1) : "the script threw a value with no text";
}

}  // namespace

std::string_view string_at(lua_State* lua, int index) {
  std::size_t size = 0;
  const char* text = luaL_checklstring(lua, index, &size);
  return {text, size};
}

void raise(lua_State* lua) {
  lua_error(lua);
  std::abort();
}

LuaFunction::LuaFunction(lua_State* lua, bool is_chunk, std::string fingerprint)
    : interpreter_(Interpreter::of(lua).shared_from_this()),
      reference_(luaL_ref(lua, LUA_REGISTRYINDEX)),
      is_chunk_(is_chunk),
      fingerprint_(std::move(fingerprint)) {}

Interpreter::Interpreter(std::uint64_t max_instructions, std::size_t max_memory)
    : max_instructions_(max_instructions), max_memory_(max_memory), main_(lua_newstate(allocate, this)) {
  if (main_ == nullptr) throw std::bad_alloc();
  *static_cast<Interpreter**>(lua_getextraspace(main_)) = this;
}

Interpreter::~Interpreter() { lua_close(main_); }

void* Interpreter::allocate(void* self, void* block, std::size_t old_size, std::size_t new_size) {
  Interpreter& interpreter = *static_cast<Interpreter*>(self);
  const std::vector<ScriptRun*>& runs = interpreter.runs_;
  Payer* header = block == nullptr ? nullptr : static_cast<Payer*>(block) - 1;
  if (header == nullptr) old_size = 0;
  const bool payer_runs =
      header != nullptr && header->depth < runs.size() && runs[header->depth]->serial == header->serial;
  ScriptRun* payer = payer_runs ? runs[header->depth] : nullptr;
  ScriptRun* run = runs.empty() ? nullptr : runs.back();

  if (new_size > old_size) {
    if (new_size > max_total_memory || interpreter.total_memory_ + new_size > max_total_memory)
      return nullptr;
    const std::size_t added = payer == run ? new_size - old_size : new_size;
    if (run != nullptr && run->memory + added > interpreter.max_memory_) return nullptr;
  }
  if (new_size == 0) {
    std::free(header);
  } else {
    void* moved = std::realloc(header, sizeof(Payer) + new_size);
    if (moved == nullptr) return nullptr;
    header = static_cast<Payer*>(moved);
  }
  interpreter.total_memory_ += new_size - old_size;
  if (payer != nullptr) payer->memory -= old_size;
  if (new_size == 0) return nullptr;

  *header = {.depth = runs.size() - 1, .serial = run == nullptr ? 0 : run->serial};
  if (run != nullptr) {
    run->memory += new_size;
    run->instructions += new_size / bytes_per_instruction;
  }
  return header + 1;
}

void Interpreter::on_hook(lua_State* lua, lua_Debug* where) {
  Interpreter& interpreter = of(lua);
  // Lua goes deeper into the native stack only by calling a function, be it for a metamethod or a callback.
  if (where->event != LUA_HOOKCOUNT) return interpreter.check_stack(lua);
  ScriptRun& run = interpreter.current();
  if (run.fatal) interpreter.end_run(lua, run.fatal);
  interpreter.charge(lua, instructions_per_tick);

  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  const std::int64_t now = (time.tv_sec * 1000) + (time.tv_nsec / 1'000'000);
  run.processor_ms += now - run.last_tick.value_or(now);
  run.last_tick = now;
  if (run.processor_ms > max_processor_seconds * 1000) {
    interpreter.end_run(lua, over_limit("ran for more than " + std::to_string(max_processor_seconds) + " s"));
  }
}

void Interpreter::prepare(ErrorCode code, const Work& work) {
  const std::scoped_lock lock(mutex_);
  const ThreadLocale locale(ThreadLocale::classic());
  const int status = call_protected(main_, work);
  if (status == LUA_OK) return;
  std::string message(error_text(main_));
  lua_pop(main_, 1);
  throw Error(status == LUA_ERRMEM ? ErrorCode::limit : code, std::move(message));
}

StackAllowance Interpreter::allow_stack() const {
  return StackAllowance(runs_.empty() ? nullptr : &current().stack);
}

lua_State* Interpreter::thread_for_next_run() {
  if (runs_.size() == threads_.size()) {
    prepare(ErrorCode::limit, [this](lua_State* lua) {
      lua_State* thread = lua_newthread(lua);
      luaL_ref(lua, LUA_REGISTRYINDEX);
      threads_.push_back(thread);
    });
  }
  return threads_[runs_.size()];
}

void Interpreter::run(ScriptHost& host, const Work& work) {
  const std::scoped_lock lock(mutex_);
  lua_State* lua = thread_for_next_run();
  const ThreadLocale locale(ThreadLocale::classic());
  ScriptRun run{.host = &host, .host_locale = locale.previous(), .stack = allow_stack(), .serial = ++serial_};
  runs_.push_back(&run);
  lua_sethook(lua, on_hook, hooked_events, instructions_per_tick);
  const int status = call_protected(lua, work);
  if (status != LUA_OK) classify_failure(lua, status);
  runs_.pop_back();
  // The time of this run is not its reader's.
  if (!runs_.empty()) current().last_tick.reset();
  luaL_unref(lua, LUA_REGISTRYINDEX, run.globals);

  const std::string text(status == LUA_OK ? "" : error_text(lua));
  lua_settop(lua, 0);
  if (run.fatal) std::rethrow_exception(run.fatal);
  if (status == LUA_OK) return;
  if (const auto known = run.errors.find(text); known != run.errors.end()) throw Error(known->second);
  throw Error(ErrorCode::thrown, text);
}

void Interpreter::release(int reference) {
  const std::scoped_lock lock(mutex_);
  luaL_unref(main_, LUA_REGISTRYINDEX, reference);
}

std::uint64_t Interpreter::instructions_left() const {
  return max_instructions_ - std::min(current().instructions, max_instructions_);
}

void Interpreter::charge(lua_State* lua, std::uint64_t instructions) const {
  if (instructions > instructions_left()) {
    end_run(lua, over_limit("ran more than " + std::to_string(max_instructions_) + " instructions"));
  }
  current().instructions += instructions;
}

void Interpreter::end_too_deep(lua_State* lua) const {
  end_run(lua, over_limit("is nested too deep for the stack that its thread has left"));
}

void Interpreter::charge_memory(lua_State* lua, std::size_t bytes) {
  ScriptRun& run = current();
  if (run.memory + bytes > max_memory_) lua_gc(lua, LUA_GCCOLLECT);
  if (run.memory + bytes > max_memory_) end_run(lua, out_of_memory());
  run.memory += bytes;
}

std::exception_ptr Interpreter::out_of_memory() const {
  return over_limit("needed more than " + std::to_string(max_memory_) + " bytes of memory");
}

void Interpreter::classify_failure(lua_State* lua, int status) const {
  ScriptRun& run = current();
  if (std::exchange(run.deliberate, false) || run.fatal) return;
  if (status == LUA_ERRMEM) {
    run.fatal = out_of_memory();
  } else if (status == LUA_ERRERR || error_text(lua).find("stack overflow") != std::string_view::npos) {
    run.fatal = over_limit("overflowed its stack");
  }
}

void Interpreter::end_run(lua_State* lua, std::exception_ptr reason) const {
  if (!current().fatal) current().fatal = std::move(reason);
  // A `__close` method may still run while the stack unwinds. This stops it at its first instruction.
  lua_sethook(lua, on_hook, hooked_events, 1);
  lua_pushnil(lua);
  raise(lua);
}

}  // namespace weft::detail
