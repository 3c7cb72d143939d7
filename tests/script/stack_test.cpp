#include "messages/base/stack.hpp"

#include "tests/script/plain_host.hpp"

#include <doctest/doctest.h>
#include <pthread.h>
#include <ucontext.h>

#include <functional>

namespace weft {
namespace {

constexpr std::size_t kib = 1024;
using Work = std::function<void()>;

void on_thread(std::size_t stack_bytes, Work work) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  REQUIRE(pthread_attr_setstacksize(&attributes, stack_bytes) == 0);
  const auto start = [](void* given) -> void* {
    (*static_cast<Work*>(given))();
    return nullptr;
  };
  pthread_t thread{};
  REQUIRE(pthread_create(&thread, &attributes, start, &work) == 0);
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
}

TEST_CASE("the stack that is left is that of the calling thread") {
  std::size_t left = 0;
  on_thread(4096 * kib, [&] { left = detail::stack_left(); });
  CHECK(left < 4096 * kib);
  CHECK(left > 2048 * kib);
}

// The sanitizers give threads larger stacks than were asked for, and do not follow a change of stack.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

/// Runs `work` on a stack from the heap, and returns how many bytes of that it used.
std::size_t on_fibre(Work work) {
  static Work pending;
  pending = std::move(work);
  std::string stack(2048 * kib, '?');
  ucontext_t caller{};
  ucontext_t fibre{};
  getcontext(&fibre);
  fibre.uc_stack = {.ss_sp = stack.data(), .ss_flags = 0, .ss_size = stack.size()};
  fibre.uc_link = &caller;
  makecontext(&fibre, [] { pending(); }, 0);
  swapcontext(&caller, &fibre);
  return stack.size() - stack.find_first_not_of('?');
}

/// What a script returns, or else the message of its error.
std::string outcome_of(const std::string& text) {
  PlainHost host;
  try {
    return Sandbox().compile(text).run(host).value_or(nullptr).dump();
  } catch (const Error& error) {
    return std::string(to_string(error.code())) + ": " + error.message();
  }
}

std::string repeated(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

/// Scripts that each take more native stack than a small thread allows, and that `pcall` must not save.
std::vector<std::string> deep_scripts() {
  std::vector<std::string> scripts;
  for (const std::string body : {
           "string.gsub('a', 'a', dive)",
           "string.gsub('a', 'a', setmetatable({}, {__index = dive}))",
           "table.sort({1, 2}, dive)",
           "table.concat(setmetatable({}, {__index = dive}), '', 1, 1)",
           "return setmetatable({}, {__index = dive}).x",
           "return setmetatable({}, {__concat = dive}) .. 'x'",
           "return ('%s'):format(setmetatable({}, {__tostring = dive}))",
           "print(setmetatable({}, {__tostring = dive}))",
           "local c <close> = setmetatable({}, {__close = dive})",
           "for _ in dive do end",
           "pcall(dive)",
           "xpcall(error, dive)",
           "string.find(('a'):rep(190), ('a?'):rep(190)) pcall(dive)",
           "local t = {} for i = 1, 120 do t = {t} end send('x', t) pcall(dive)",
       })
    scripts.push_back("local function dive() " + body + " end pcall(dive) return 'caught'");
  return scripts;
}

TEST_CASE("endless nesting in a script ends at a limit on a stack of any size") {
  for (const std::size_t size : {80 * kib, 256 * kib, 8192 * kib}) {
    for (const std::string& script : deep_scripts()) {
      CAPTURE(size);
      CAPTURE(script);
      std::string outcome;
      on_thread(size, [&] { outcome = outcome_of(script); });
      CHECK(outcome.substr(0, 6) == "limit:");
    }
  }
}

TEST_CASE("text that is nested too deep for the stack is refused, and compiles on a larger one") {
  const std::string text = repeated("local function f() ", 190) + repeated("end ", 190) + "return 1";
  std::string outcome;
  on_thread(64 * kib, [&] { outcome = outcome_of(text); });
  CHECK(outcome == "limit: the script's text is nested too deep for the stack that its thread has left");
  CHECK(outcome_of(text) == "1");
}

TEST_CASE("a script works on a fibre, and stays within the stack that a fibre is assumed to have") {
  std::string outcome;
  on_fibre([&] { outcome = outcome_of("return (('ab'):gsub('.', function(c) return c:upper() end))"); });
  CHECK(outcome == R"("AB")");
  for (const std::string& script : deep_scripts()) {
    CAPTURE(script);
    CHECK(on_fibre([&] { outcome = outcome_of(script); }) < detail::assumed_stack_bytes);
    CHECK(outcome.substr(0, 6) == "limit:");
  }
}

#endif

}  // namespace
}  // namespace weft
