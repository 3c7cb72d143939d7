#pragma once

#include "runtime/script/interpreter.hpp"

#include <weft/script.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

namespace weft::detail {

std::shared_ptr<Interpreter> open_interpreter(const ScriptLimits& limits);

/// `locals` names, with commas between, the values that each run is given. Throws `bad_argument` for a syntax
/// error.
std::shared_ptr<const LuaFunction> compile_chunk(Interpreter& interpreter, std::string_view locals,
                                                 std::string_view text);

/// Runs a chunk, for which `push_locals` is called, or a closure.
std::optional<Json> run_function(const LuaFunction& function, ScriptHost& host,
                                 const std::function<void(lua_State*)>& push_locals);

}  // namespace weft::detail
