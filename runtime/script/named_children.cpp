#include "runtime/script/named_children.hpp"

#include "runtime/script/closure_digest.hpp"
#include "runtime/script/interpreter.hpp"

#include <algorithm>

namespace weft::detail {

void NamedChildren::add_computation(lua_State* lua, const Address& output) {
  add(lua, {.output = output, .name = output.str()});
}

void NamedChildren::add_effect(lua_State* lua, const std::string& name) {
  add(lua, {.output = std::nullopt, .name = name});
}

void NamedChildren::add(lua_State* lua, Child child) {
  if (!Interpreter::of(lua).current().host->keeps_children()) return hand_over(lua, child, "");
  std::pair key(child.output.has_value(), child.name);
  if (places_.contains(key)) return lua_pop(lua, 1);
  hand_over(lua, child, fingerprint(lua));
  places_.emplace(std::move(key), children_.size());
  children_.push_back(std::move(child));
}

void NamedChildren::before_read(lua_State* lua, const Address& address) {
  if (children_.empty()) return;
  if (const auto place = places_.find({true, address.document().str()}); place != places_.end()) {
    Child& child = children_[place->second];
    review(lua, child);
    ++child.reads;
  }
  count_read();
}

void NamedChildren::finish(lua_State* lua) {
  for (Child& child : children_) review(lua, child);
}

void NamedChildren::review(lua_State* lua, Child& child) {
  luaL_checkstack(lua, 2, nullptr);
  child.function->push(lua);
  std::string current = fingerprint(lua);
  // A child with no fingerprint is judged by what its parent read before naming it, so that must be all that
  // the child's values can have come from.
  if (current == child.function->fingerprint() && (!current.empty() || child.reads == reads_))
    return lua_pop(lua, 1);
  hand_over(lua, child, std::move(current));
}

std::string NamedChildren::fingerprint(lua_State* lua) {
  ClosureDigest digest = digest_closure(lua, std::clamp(bytes_left_, least_bytes, most_bytes));
  bytes_left_ -= std::min(digest.cost, bytes_left_);
  return std::move(digest.text);
}

void NamedChildren::hand_over(lua_State* lua, Child& child, std::string fingerprint) const {
  child.function = std::make_shared<const LuaFunction>(lua, false, std::move(fingerprint));
  child.reads = reads_;
  if (child.output) {
    call_host(lua, &ScriptHost::compute, *child.output, Script(child.function));
  } else {
    call_host(lua, &ScriptHost::effect, child.name, Script(child.function));
  }
}

}  // namespace weft::detail
