#include <weft/script.hpp>
#include <weft/simulation.hpp>

#include <doctest/doctest.h>

#include <string>
#include <vector>

namespace weft {
namespace {

constexpr ScriptLimits small{.instructions = 200'000, .memory_bytes = 1U << 20U};

class Scripts {
 protected:
  /// What a script returns as an edit, as JSON text, or else the code of its error.
  std::string run(const std::string& text) {
    try {
      const std::optional<Json> result = runtime_.edit(sandbox_.compile(text)).get();
      return result ? result->dump() : "nil";
    } catch (const Error& error) {
      return std::string(to_string(error.code()));
    }
  }
  void compute(const std::string& name, const std::string& text) {
    scope_.add(runtime_.compute(name, sandbox_.compile(text)));
  }

  std::vector<Error> errors_;
  std::vector<std::string> printed_;
  Sandbox sandbox_{small};
  Simulation simulation_;
  Runtime runtime_ = simulation_.start({
      .on_error = [this](const Error& error) { errors_.push_back(error); },
      .on_console = [this](const std::string& /*node*/,
                           const std::string& text) { printed_.push_back(text); },
  });
  Scope scope_;
};

TEST_CASE_FIXTURE(Scripts, "values keep their kind on the way through Lua") {
  const Json value =
      Json::parse(R"({"a":[],"b":{},"c":[null,false,1.5,"x\u0000y"],"d":{"1":-9223372036854775808}})");
  runtime_.set("doc", value);
  CHECK(run("return get('doc')") == value.dump());
  CHECK(run("return {{}, array(), array(1, 2), null}") == "[{},[],[1,2],null]");
  CHECK(run("local t = get('doc/c') for i = 4, 1, -1 do t[i] = nil end return t") == "[]");
  CHECK(run("return {get('doc/c/0') == null, get('doc/z') == nil, keys('doc/b'), len('doc')}") ==
        "[true,true,[],4]");
  CHECK(run("return keys('doc/c')") == "nil");
  CHECK(run("set('doc/a', nil) push('doc/new', 1) return {keys('doc'), get('doc/new')}") ==
        R"([["b","c","d","new"],[1]])");
}

TEST_CASE_FIXTURE(Scripts, "a value that JSON cannot hold is refused") {
  for (const std::string value :
       {"0/0", "1/0", "print", "{1, x = 2}", "{[2] = 1}", "{[1.5] = 1}", "'\\xff'", "_G"}) {
    CAPTURE(value);
    CHECK(run("return " + value) == "bad_value");
  }
  CHECK(run("local t = {} t.t = t set('x', t)") == "bad_value");
}

TEST_CASE_FIXTURE(Scripts, "there are no files, processes, loaders, coroutines or dice") {
  CHECK(run("return {io, os, require, load, loadfile, dofile, package, debug, coroutine, collectgarbage, "
            "math.random, math.randomseed, string.dump, ('').dump, getmetatable('')}") == "{}");
  CHECK(run("setmetatable({}, {__gc = print})") == "thrown");
  CHECK_THROWS_AS((void)sandbox_.compile("\x1bLua"), Error);
}

TEST_CASE_FIXTURE(Scripts, "a table stays strong however its metatable comes by __mode") {
  CHECK(run("setmetatable({}, {__mode = 'v'})") == "thrown");
  for (const std::string route : {"meta.__mode = 'kv'", "rawset(meta, '__' .. 'mode', 'kv')",
                                  "setmetatable({}, {__newindex = meta}).__mode = 'kv'"}) {
    CAPTURE(route);
    CHECK(run("local meta = {} local t = setmetatable({}, meta) " + route +
              " t[1] = {} for i = 1, 99 do local _ = ('x'):rep(999):rep(50) end return {#t, meta.__mode}") ==
          R"([1,"kv"])");
  }
}

TEST_CASE_FIXTURE(Scripts, "nothing that a run changes outlives it") {
  const std::string meddle =
      "n = (n or 0) + 1 _G.m = (m or 0) + 1 math.pi = math.pi // 1 + 1 local up = ('a'):upper() string.upper "
      "= nil "
      "local result = {n, m, math.pi, up} _ENV = nil return result";
  const Script script = sandbox_.compile(meddle);
  for (int i = 0; i < 2; ++i) CHECK(runtime_.edit(script).get()->dump() == R"([1,1,4.0,"A"])");
  CHECK(run("rawset(_G, 'x', 1)") == "thrown");
  CHECK(run("return getmetatable(array())") == "nil");
}

TEST_CASE_FIXTURE(Scripts, "a nested run neither sees nor disturbs its reader's globals") {
  compute("inner", "local before = g g = 'inner' return before == nil");
  CHECK(run("g = 'outer' return {get('inner'), g}") == R"([true,"outer"])");
}

TEST_CASE_FIXTURE(Scripts, "a child keeps its upvalues, and has fresh globals at each run") {
  compute("parent",
          "local k = 10 compute('child', function() g = (g or 0) + 1 return k * get('s') + g end) return "
          "get('child')");
  runtime_.set("s", 1);
  CHECK(run("return get('parent')") == "11");
  runtime_.set("s", 2);
  CHECK(run("return get('parent')") == "21");
}

TEST_CASE_FIXTURE(Scripts, "keys come in order, sorting is stable, and no address shows") {
  const std::string table = "local t, out = {b = 1, [10] = 1, a = 1, [2] = 1, [true] = 1, B = 1}, {} ";
  CHECK(run(table + "for k in pairs(t) do out[#out + 1] = k t.a = nil end return out") ==
        R"([true,2,10,"B","b"])");
  CHECK(run(table + "for k in next, t do out[#out + 1] = k end return out") == R"([true,2,10,"B","a","b"])");
  CHECK(run("local t = {'bb', 'c', 'aa', 'a', 'dd'} table.sort(t, function(x, y) return #x < #y end) return "
            "t") == R"(["c","a","bb","aa","dd"])");
  CHECK(run("local t = {3, 1, 2} table.sort(t, function() return true end) table.sort(t) return t") ==
        "[1,2,3]");
  CHECK(run("return ('%s %s %5.1f%% %s'):format({}, print, 2, null) .. tostring({})") ==
        R"("table function   2.0% nulltable")");
  CHECK(run("return ('%p'):format({})") == "thrown");
  run("print('a', 1, {x = {true}}, nil)");
  CHECK(printed_ == std::vector<std::string>{"a\t1\t{\"x\":[true]}\tnil"});
}

TEST_CASE_FIXTURE(Scripts, "the string and table functions do their ordinary work") {
  CHECK(run("return {('k = v1'):match('^(%w+)%s*=%s*(%w+)$')}") == R"(["k","v1"])");
  CHECK(run("return {('a.b'):find('.', 1, true), ('f(a(b))'):match('%b()'), ('x ab'):find('%f[%w]a')}") ==
        R"j([2,"(a(b))",3,3])j");
  CHECK(run("return {('abab'):gsub('(a)(b)', '%2%1')}") == R"(["baba",2])");
  CHECK(run("local t = {} for k, v in ('a=1,b=2'):gmatch('(%w)=(%d)') do t[k] = v end return t") ==
        R"({"a":"1","b":"2"})");
  CHECK(run("local t = {1, 2} table.insert(t, 1, 0) table.insert(t, 3) table.remove(t, 2) return "
            "table.concat(t, '-'):rep(2, '|')") == R"("0-2-3|0-2-3")");
  CHECK(run("return {xpcall(error, function(e) return e .. '!' end, 'x', 0)}") == R"([false,"x!"])");
  for (const std::string pattern : {"%", "[a", "[^", "(", ")", "%b", "%f", "%1", "[%"}) {
    CAPTURE(pattern);
    CHECK(run("return ('a'):match('" + pattern + "')") == "thrown");
  }
}

TEST_CASE_FIXTURE(Scripts, "no way of passing a limit can be caught") {
  for (const std::string excess : {
           "while true do end",
           "local t = 'x' while true do t = t .. t end",
           "local t = {} while true do t[#t + 1] = {} end",
           "local function f() return 1 + f() end f()",
           "local function f() pcall(f) end f()",
           "string.rep('x', 1 << 30)",
           "string.rep('', 1 << 60)",
           "table.move({}, 1, 1 << 60, 2)",
           "table.concat(setmetatable({}, {__index = rawlen}), '', 1, 1 << 60)",
           "table.sort(setmetatable({}, {__len = function() return 1 << 30 end}))",
           "string.find(('a'):rep(40), ('a?'):rep(40) .. ('a'):rep(40) .. 'b')",
           "string.gsub(('a'):rep(999), '.-.-.-.-b', '')",
           "for _ in string.gmatch(('a'):rep(999), '[^b]*(.*)%1%1b') do end",
           "string.find(('a'):rep(90000), ('a'):rep(9000) .. 'b', 1, true)",
           "local t = {} for i = 1, 60 do t = {t, t} end set('x', t)",
           "local s = ('x'):rep(9999) for i = 1, 999 do send('s', s) end",
           "local c <close> = setmetatable({}, {__close = function() ::a:: goto a end}) while true do end",
       }) {
    CAPTURE(excess);
    CHECK(run("pcall(function() " + excess + " end) return 'caught'") == "limit");
    CHECK(run("xpcall(function() " + excess + " end, function() while true do end end)") == "limit");
  }
  CHECK(run("return (pcall(error, 'stack overflow'))") == "false");
}

TEST_CASE_FIXTURE(Scripts, "each nested run has limits of its own, and garbage does not count") {
  const std::string spend = "local s = ('x'):rep(300000) local t = s .. 'y' for i = 1, 90000 do end ";
  compute("c0", "return 0");
  for (int i = 1; i <= 5; ++i)
    compute("c" + std::to_string(i), spend + "return get('c" + std::to_string(i - 1) + "') + #t - #s");
  CHECK(run("return get('c5')") == "5");
  CHECK(run("local s = ('x'):rep(50000) for i = 1, 99 do local t = s .. i end return 1") == "1");
  compute("hog", "while true do end");
  CHECK(run("return (pcall(get, 'hog'))") == "false");
}

TEST_CASE_FIXTURE(Scripts, "a chain deeper than Lua's C stack runs, and pcall cannot keep an abandoned run") {
  compute("c0", "return 0");
  for (int i = 1; i <= 600; ++i) {
    compute("c" + std::to_string(i), "local ok, v = pcall(get, 'c" + std::to_string(i - 1) +
                                         "') if not ok then print(v) end return v + 1");
  }
  CHECK(run("return get('c600')") == "600");
  CHECK(printed_.empty());
}

TEST_CASE_FIXTURE(Scripts, "a broken write surface cannot be caught") {
  compute("rogue", "pcall(set, 'elsewhere', 1) print('went on')");
  CHECK(run("return get('rogue')") == "write_surface");
  CHECK(printed_.empty());
}

TEST_CASE_FIXTURE(Scripts, "an input's error leaves as it came, unless the script makes a new one") {
  compute("origin", "error('boom')");
  run("get('origin')");
  run("local ok, e = pcall(get, 'origin') error(e)");
  run("assert(pcall(get, 'origin'))");
  run("local ok, e = pcall(get, 'origin') error('mine: ' .. e)");
  simulation_.settle();
  REQUIRE(errors_.size() == 4);
  CHECK(errors_[0].node() == "origin");
  CHECK(errors_[0].message() == "lua:1: boom");
  CHECK(errors_[1] == errors_[0]);
  CHECK(errors_[2] == errors_[0]);
  CHECK(errors_[3].node() == "edit");
}

TEST_CASE_FIXTURE(Scripts, "a handler and its children have the payload as event") {
  scope_.add(runtime_.handler(
      "h", sandbox_.compile("compute('kept', function() return event.n end) return event.n + 1")));
  CHECK(runtime_.send("h", {{"n", 1}}).get().result == Json(2));
  CHECK(run("return {get('kept'), event == nil}") == "[1,true]");
}

}  // namespace
}  // namespace weft
