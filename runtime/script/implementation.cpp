// Lua as the implementation of a pattern's node. There a handle is an address, so `get`, `set`, `push` and
// `send` take it as it is.

#include "runtime/patterns/program.hpp"
#include "runtime/script/chunk.hpp"
#include "runtime/script/host_functions.hpp"
#include "runtime/script/lua_json.hpp"

#include <set>

namespace weft::detail::patterns {
namespace {

/// What the runtime keeps for a document or a piece that a script makes, and what making it takes.
constexpr std::size_t bytes_per_creation = 1024;

class CallHost final : public TxScriptHost {
 public:
  explicit CallHost(weft::Call& given) : TxScriptHost(given.tx), call(given) {}

  /// The value, with the address of each handle in the handle's place.
  Json adopt(Projection projection) {
    for (auto& [pointer, cell] : projection.cells) {
      const std::string address = cell.address().str();
      projection.value[Json::json_pointer(pointer)] = address;
      cells_.try_emplace(address, std::move(cell));
    }
    for (const auto& [pointer, stream] : projection.streams)
      projection.value[Json::json_pointer(pointer)] = *streams_.insert(stream.name().str()).first;
    return std::move(projection.value);
  }

  /// At or below a handle, a read goes through the handle's schema.
  std::optional<Json> find(const Address& address) override {
    const std::vector<std::string> steps = usable(address).path();
    std::string text = address.str();
    for (std::size_t kept = steps.size();; text.erase(text.rfind('/')), --kept) {
      if (const auto handle = cells_.find(text); handle != cells_.end()) {
        SchemaCell cell = handle->second;
        for (; kept < steps.size(); ++kept) cell = cell.key(steps[kept]);
        std::optional<Projection> found = cell.project(tx());
        return found ? std::optional<Json>(std::in_place, adopt(*std::move(found))) : std::nullopt;
      }
      if (kept == 0) return TxScriptHost::find(address);
    }
  }
  void set(const Address& address, const Json& value) override { TxScriptHost::set(usable(address), value); }
  void push(const Address& address, const Json& item) override { TxScriptHost::push(usable(address), item); }
  void erase(const Address& address) override { TxScriptHost::erase(usable(address)); }
  Duration now() override { return call.now(); }

  weft::Call& call;

 private:
  [[nodiscard]] const Address& usable(const Address& address) const {
    if (streams_.empty() || !streams_.contains(address.document().str())) return address;
    throw Error(ErrorCode::bad_argument,
                address.document().str() + " is a stream, which can only be sent to");
  }

  std::map<std::string, SchemaCell> cells_;
  std::set<std::string> streams_;
};

/// Does `work` with the run's call, in the host's locale.
template <class Work>
auto with_call(lua_State* lua, const Work& work) {
  Interpreter& interpreter = Interpreter::of(lua);
  interpreter.charge_memory(lua, bytes_per_creation);
  // A child's closure can keep one of these functions, and call it in a run that is no call.
  auto* host = dynamic_cast<CallHost*>(interpreter.current().host);
  if (host == nullptr) throw Error(ErrorCode::bad_argument, "only a handler's own run can do that");
  const ThreadLocale locale(interpreter.current().host_locale);
  return work(host->call);
}

int give(lua_State* lua, const Address& address) {
  push_json(lua, address.str());
  return 1;
}

int create(lua_State* lua) {
  const std::optional<Json> value = json_at(lua, 1);
  if (!value) return luaL_argerror(lua, 1, "a document needs a value");
  return give(lua, with_call(lua, [&](weft::Call& call) { return call.create(*value); }));
}

int start(lua_State* lua) {
  const std::string_view pattern = string_at(lua, 1);
  const Json argument = json_at(lua, 2).value_or(Json::object());
  return give(lua, with_call(lua, [&](weft::Call& call) { return call.start(pattern, argument); }));
}

int stop(lua_State* lua) {
  const std::string_view piece = string_at(lua, 1);
  with_call(lua, [&](weft::Call& call) { call.stop(piece); });
  return 0;
}

template <lua_CFunction Function>
int guarded(lua_State* lua) {
  return translate_exceptions(lua, Function);
}

}  // namespace

LuaCompiler make_lua_compiler() {
  return [interpreter = open_interpreter({})](std::string_view text) -> Registry::Code {
    return [function =
                compile_chunk(*interpreter, "input, event, create, start, stop", text)](weft::Call& call) {
      CallHost host(call);
      const Json input = host.adopt(std::move(call.input));
      const Json event = host.adopt(std::move(call.event));
      return run_function(*function, host, [&](lua_State* lua) {
        push_json(lua, input);
        push_json(lua, event);
        luaL_checkstack(lua, 3, nullptr);
        for (const lua_CFunction given : {guarded<create>, guarded<start>, guarded<stop>})
          lua_pushcfunction(lua, given);
      });
    };
  };
}

}  // namespace weft::detail::patterns
