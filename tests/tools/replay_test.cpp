#include "tests/tools/replaying.hpp"

#include <nlohmann/json.hpp>

namespace weft::cli::testing {
namespace {

using Json = nlohmann::json;

TEST_CASE("text that is no scenario is refused with its line and cause") {
  check_outcome("", 2, ":1: the file is empty");
  check_outcome("[]", 2, "must be a scenario");
  check_outcome(std::string("\xFF\xFE{\0", 4), 2, "UTF-16");
  check_outcome(file_of("") + std::string("\0x", 2), 2, ":3: there is a NUL");
  check_outcome(R"({"scenario": 2, "steps": []})", 2, "'scenario' must be 1");
  check_outcome(R"({"scenario": 1})", 2, "needs the field 'steps'");
  check_outcome(R"({"scenario": 1, "steps": [], "lanes": "spaces"})", 2, "did you mean 'space'?");
  check_bad(R"({"pull": "x"},)", ":3: this is not JSON: a comma may not follow");
  check_bad("{\"set\": \"x\",\n\"value\": 1\n,\"value\": 2}", ":4: the field 'value' is repeated");
  check_bad("{\"pull\": \"\xFF\"}", ":2: this is not JSON");
  check_bad(R"({"set": "x", "value": 1e999})", ":2: this is not JSON");
  check_bad(R"({"set": "x", "value": )" + std::string(100'000, '['), "nested more than 512");
}

TEST_CASE("a bad step is refused with the nearest valid word") {
  check_bad(R"({"efect": "e", "run": ""})", ":2: 'efect' is not a step; did you mean 'effect'?");
  check_bad(R"({"set": "x", "vaule": 1})", "did you mean 'value'?");
  check_bad(R"({"set": "x"})", "needs the field 'value'");
  check_bad(R"({"pull": "x", "send": "y"})", "one verb");
  check_bad(R"({"on": "b"})", "no verb");
  check_bad(R"({"pull": "x@nowhere"})", "not an address");
  check_bad(R"({"compute": "a/b", "run": ""})", "whole document");
  check_bad(R"({"advance": -1})", "milliseconds");
  check_bad(R"({"stop": "crsh"})", "did you mean 'crash'?");
  check_bad(R"({"expect": {"valeus": {}}})", "did you mean 'values'?");
  check_bad(R"({"send": "s"}, {"expect": {"events": {"s": {"handeld": 1}}}})", "did you mean 'handled'?");
  check_bad(R"({"expect": {"runs": {"edit": {"min": 2, "max": 1}}}})", "greater");
  check_bad("{\"edit\": [\n\"local x = 1\",\n\"return x +* 2\"]}", ":4: the Lua does not compile");
  check_bad(R"({"repeat": 1e18, "steps": [{"pull": "x"}]})", "unrolls to more than");
  check_bad(R"({"repeat": 0, "steps": [{"pul": "x"}]})", "did you mean 'pull'?");
  check_bad(R"({"repeat": 9, "steps": [{"advance": 1e12}]})", "100 years");
}

TEST_CASE("the steps and claims about pieces are checked") {
  const std::string piece =
      R"({"pattern": "p", "is": {"nodes": {"n": {"lift": "f"}}, "implementations": {"f": ""}}}, {"piece": "a", "of": "p"},)";
  check_bad("{\"pattern\": \"p\", \"is\": {\"nodes\": {\n\"n\": {\"lift\": \"f\"}}}}",
            ":3: at /nodes/n/lift: there is no implementation named 'f'");
  check_bad(R"({"view": "v", "of": "x", "schema": {"$ref": "#/x"}})",
            ":2: at /$ref: the $ref '#/x' leads nowhere");
  check_bad(R"({"piece": "a", "of": "p"})", "no earlier step defines the pattern 'p'");
  check_bad(piece + R"({"halt": "b"})", "no piece or view is named 'b'");
  check_bad(piece + R"({"expect": {"runs": {"a.m": 0}}})", "no node or handler is named 'a.m'");
  check_outcome(file_of(piece + R"({"expect": {"registered": {"a.n": 0}}})"), 1, "actual:   1");
  check_outcome(file_of(piece + R"({"post": "a/x"}, {"expect": {"errors_among": ["a.n"]}})"), 1,
                "actual:   post: there is no stream at a/x");
}

TEST_CASE("a transition is named, and its state is compared") {
  const std::string go = R"({"transition": "go", "run": "", "priority": -1},)";
  check_bad(go + R"({"cancel": "og"})", "no transition is named 'og'; did you mean 'go'?");
  check_bad(go + R"({"expect": {"transitions": {"go": "publishd"}}})", "did you mean 'published'?");
  check_bad(R"({"transition": "go", "run": "", "priority": 0.5})", "a whole number");
  check_outcome(file_of(go + R"({"expect": {"transitions": {"go": "pending"}}})"), 1, "actual:   published");
  check_outcome(
      file_of(go + R"({"pull": "x", "on": "b"}, {"expect": {"transitions": {"go": "pending"}}, "on": "b"})"),
      1, "actual:   not started");
}

TEST_CASE("names are checked before anything runs") {
  const std::string total = R"j({"compute": "total", "run": "compute('row_' .. 1, print)"},)j"
                            "\n";
  check_bad(total + R"({"expect": {"runs": {"totl": 0}}})",
            ":3: no node or handler is named 'totl'; did you mean 'total'?");
  check_bad(total + R"({"expect": {"seen": {"total": []}}})", "no effect is named");
  check_bad(total + R"({"effect": "main:total", "run": ""})",
            ":3: there is already a node named 'total', from line 2");
  check_bad(total + R"({"effect": "total", "run": "", "after": 1}, {"advance": 1})",
            ":3: there is already a node");
  check_bad(total + R"({"remove": "row_1"})", "a child answers only to its parent");
  check_bad(R"({"handler": "h", "run": ""}, {"handler": "h", "run": ""})", "already a handler");
  check_bad(R"({"handler": "h", "run": ""}, {"gate": "h", "debounce": 1})", "takes no gate");
  check_bad(total + R"({"retry": "total"})", "no stream is named 'total'");
  check_bad(total + R"({"expect": {"set_aside": {"total": 0}}})", "no stream is named 'total'");
  check_bad(R"({"stop": "clean"}, {"pull": "x"})", "was stopped on line 2");
  check_bad(R"({"pull": "x"}, {"start": "fresh"})", "stop it first");
  CHECK(replay_text(file_of(total + R"({"expect": {"runs": {"row_7": 0}}})")).code == 0);
  CHECK(replay_text(file_of(total + R"({"remove": "nothing"})")).out.empty());
}

TEST_CASE("a boundary must exist, and be of a kind that takes the step") {
  const std::string tab = R"({"boundary": "tab", "kind": "offscreen"},)";
  check_bad(tab + R"({"effect": "e", "run": "", "in": "tba"})", "did you mean 'tab'?");
  check_bad(tab + R"({"flush": "tab"})", "only a manual or an interval");
  check_bad(tab + R"({"boundary": "tab", "kind": "idle"})", "already a boundary");
  check_bad(tab + R"({"expect": {"caught": {"tap": []}}})", "no boundary is named");
  check_bad(R"({"boundary": "b", "kind": "interval"})", "needs an 'every'");
  check_bad(R"({"effect": "e", "run": "", "track": ""})", "either 'run' or 'track'");
  check_outcome(file_of(R"({"boundary": "b", "kind": "suspense"}, {"expect": {"suspended": {"b": true}}})"),
                1, "actual:   false");
  check_outcome(file_of(R"({"boundary": "b", "kind": "error"}, {"expect": {"caught": {"b": ["edit"]}}})"), 1,
                "actual:   []");
}

TEST_CASE("every kind of expectation can fail, and says what it found") {
  const std::string setup = R"j({"set": "s", "value": 1}, {"compute": "c", "run": "return get('s')"},
    {"compute": "idle", "run": ""}, {"effect": "e", "run": "return get('c')"}, {"handler": "h", "run": ""},
    {"set": "s", "value": 2}, {"send": "h"},
    {"expect": )j";
  const auto fails = [&](const std::string& expect, const std::string& subject, const std::string& expected,
                         const std::string& actual) {
    check_outcome(file_of(setup + expect + "}"), 1,
                  ":5: " + subject + "\n  expected: " + expected + "\n  actual:   " + actual + "\n");
  };
  fails(R"({"values": {"c": 3}})", "values 'c'", "3", "2");
  fails(R"({"values": {"x": null}})", "values 'x'", "null", "nothing");
  fails(R"({"stored": {"c": "2"}})", "stored 'c'", "\"2\"", "2");
  fails(R"({"absent": ["s"]})", "absent 's'", "nothing", "2");
  fails(R"({"unstored": ["s"]})", "unstored 's'", "nothing", "2");
  fails(R"({"runs": {"c": {"max": 1}}})", "runs 'c'", "at most 1", "2");
  fails(R"({"seen": {"e": [1]}})", "seen 'e'", "[1]", "[1,2]");
  fails(R"({"last": {"e": 1}})", "last 'e'", "1", "2");
  fails(R"({"order": ["h", "c"]})", "order", R"(["h","c"])", R"(["c","c","h"])");
  fails(R"({"errors": ["c"]})", "errors", R"(["c"])", "[]");
  fails(R"({"live": ["idle"]})", "live 'idle'", "live", "dormant");
  fails(R"({"dormant": ["c"]})", "dormant 'c'", "dormant", "live");
  fails(R"({"causes": {"e": ["s"]}})", "causes 'e'", R"(["s"])", R"(["c"])");
  fails(R"({"non_settling": ["c"]})", "non_settling", R"(["c"])", "[]");
  fails(R"({"events": {"h": {"failed": 1}}})", "events 'h' failed", "1", "0");
  fails(R"({"set_aside": {"h": 1}})", "set_aside 'h'", "1", "0");
  fails(R"({"labels": {"s": ["hr"]}})", "labels 's'", R"(["hr"])", "[]");
}

TEST_CASE("an error that nothing accounts for fails the replay, even across a restart") {
  const std::string edit = R"j({"edit": "error('boom')"})j";
  check_outcome(file_of(edit), 1, "edit: lua:1: boom");
  check_outcome(file_of(R"({"expect": {"errors": []}},)" + edit), 1, "boom");
  check_outcome(file_of(edit + R"(, {"stop": "crash"}, {"start": "fresh"}, {"expect": {"errors": []}})"), 1,
                "boom");
  CHECK(replay_text(file_of(edit + R"(, {"expect": {"errors": ["edit"]}})")).code == 0);
}

TEST_CASE("a value too deep for a document is an outcome") {
  const std::string deep = std::string(200, '[') + std::string(200, ']');
  CHECK(replay_text(file_of(R"({"set": "x", "value": )" + deep + R"(}, {"expect": {"errors": ["set"]}})"))
            .code == 0);
}

TEST_CASE("a step that never rests, and a check that is never reached, fail") {
  // An audit gives up sooner than a plain replay, by the same count.
  check_outcome(
      R"j({"scenario": 1, "audit": true, "steps": [{"handler": "h", "run": "send('h')"}, {"send": "h"}]})j",
      1, "comes to rest");
  check_outcome(file_of(R"({"expect": {"absent": ["x"]}, "after": 5})"), 1, "the scenario ended at 0 ms");
}

TEST_CASE("comments, a byte-order mark and CRLF change nothing, not even the lines") {
  check_outcome(
      "\xEF\xBB\xBF// one\r\n{\"scenario\": 1, /* two\r\nthree */ \"steps\": [\r\n{\"expect\": {\"values\": "
      "{\"x\": 1\r\n}}}]}\r\n",
      1, ":4: values 'x'");
}

TEST_CASE("one file is narrated, and a terminal gets only text") {
  const std::string text =
      file_of(R"j({"effect": "e", "run": "print('\\27[2J') return get('s')"}, {"set": "s", "value": 2})j");
  const std::string out = replay_text(text).out;
  CHECK(out.find("e ran (s changed) and saw 2") != std::string::npos);
  CHECK(out.find("e printed: \\u001b[2J") != std::string::npos);
  CHECK(replay_text(text, {.files = {"missing.json"}}).out.find(" ran ") == std::string::npos);
}

TEST_CASE("a clean stop tells what it drops, and that is no failure") {
  const Replayed replayed = replay_text(file_of(R"j({"task": "slow", "run": "return 1", "takes": 9},
    {"handler": "h", "run": "get('slow')"}, {"send": "h"}, {"edit": "send('h')"}, {"stop": "clean"})j"));
  CHECK(replayed.code == 0);
  CHECK(replayed.out.find("shutdown: ") != std::string::npos);
  CHECK(replayed.out.find("waits in the store again") != std::string::npos);
}

TEST_CASE("--json gives a line for each file, and --trace gives the runs") {
  const std::string trace = scratch("trace.json");
  const Replayed replayed = replay_text(
      file_of(
          R"j({"compute": "main:c", "run": ""}, {"effect": "e", "run": ""}, {"send": "nobody", "on": "b"})j"),
      {.files = {"missing.json"}, .json = true, .trace = trace});
  CHECK(replayed.code == 2);
  const std::size_t newline = replayed.out.find('\n');
  CHECK(Json::parse(replayed.out.substr(0, newline)).at("ok") == false);
  const Json line = Json::parse(replayed.out.substr(newline));
  CHECK(line.at("ok") == false);
  CHECK(line.at("runtimes").at("a").at("runs").dump() == R"({"e":1,"main:c":0})");
  CHECK(line.at("runtimes").at("a").at("seen").dump() == R"({"e":[null]})");
  CHECK(line.at("runtimes").at("b").at("errors").dump() == R"(["nobody"])");
  CHECK(line.at("runtimes").at("b").at("codes").dump() == R"(["no_handler"])");

  const Json written = Json::parse(std::ifstream(trace));
  std::filesystem::remove(trace);
  std::string names;
  for (const Json& event : written.at("traceEvents"))
    names += event.value("cat", "") + ":" + event.value("name", "") + ";";
  CHECK(names.find("run:e;") != std::string::npos);
  CHECK(names.find("event:nobody failed;") != std::string::npos);
}

}  // namespace
}  // namespace weft::cli::testing
