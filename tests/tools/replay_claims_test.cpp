// What a scenario can claim, how a failed claim is shown, and the files that check nothing by mistake.

#include "tests/tools/replaying.hpp"

#include <nlohmann/json.hpp>

namespace weft::cli::testing {
namespace {

using Json = nlohmann::json;

std::string expecting(const std::string& claims) { return R"(, {"expect": {)" + claims + "}}"; }

TEST_CASE("an error is claimed by where it began, its code and a part of its text") {
  const std::string steps = R"j({"edit": "error('out of stock', 0)"}, {"send": "nobody"})j";
  const auto first = [&](const std::string& claim) {
    return steps + expecting(R"("errors": [)" + claim + R"(, "nobody"])");
  };
  check_holds(first(R"({"node": "edit", "code": "thrown", "text": "of stock"})"));
  check_holds(first(R"({"text": "stock"})"));
  check_fails(first(R"({"code": "limit"})"), R"([{"code":"limit"},"nobody"])",
              R"([{"code":"thrown"},"nobody"] (edit: out of stock [thrown]))");
  check_fails(first(R"({"node": "edit", "text": "sold"})"), R"([{"node":"edit","text":"sold"},"nobody"])",
              R"([{"node":"edit","text":"out of stock"},"nobody"] (edit: out of stock [thrown]))");
  check_outcome(file_of(first(R"({"node": "nobody", "code": "thrown"})")), 1, "errors");
  check_outcome(file_of(steps + expecting(R"("errors": [{"code": "thrown"}])")), 1, "[no_handler]");

  check_holds(steps + expecting(R"("errors_among": [{"code": "no_handler"}, {"text": "stock"}])"));
  check_fails(steps + expecting(R"("errors_among": [{"code": "no_handler"}])"),
              R"(only errors of [{"code":"no_handler"}])", "edit: out of stock [thrown]");

  check_bad(first(R"({"code": "throwm"})"), "did you mean 'thrown'?");
  check_bad(first(R"({"node": "edti"})"), "did you mean 'edit'?");
  check_bad(first("{}"), "needs 'node', 'code' or 'text'");
}

TEST_CASE("a handler's results are those of the attempts that were handled") {
  const std::string steps = R"j({"handler": "add", "run": [
      "if event == 0 then error('no') end", "if event == 9 then return end",
      "set('n', (get('n') or 0) + event) return get('n')"]},
    {"pull": "n"}, {"network": "hold"}, {"send": "add", "event": 1, "id": "once"},
    {"set": "n", "value": 10, "on": "b"}, {"network": "release"},
    {"send": "add", "event": 1, "id": "once"}, {"send": "add", "event": 0}, {"send": "add", "event": 9},
    {"edit": "send('add', 2)", "on": "b"}, {"advance": 20000}, {"expect": {"errors": ["add"]}})j";
  check_holds(steps + expecting(R"("results": {"add": [11, null, 13]})"));
  check_fails(steps + expecting(R"("results": {"add": [1]})"), "[1]", "[11,null,13]");
  check_bad(steps + expecting(R"("results": {"ad": []})"), "no stream is named 'ad'");
}

TEST_CASE("numbers may be off by a tolerance, at any depth") {
  const std::string steps = R"j({"effect": "e", "run": "set('x', {sum = {0.1 + 0.2}}) return 1000.5"},
    {"handler": "h", "run": "return 1 / 3"}, {"send": "h"})j";
  check_fails(steps + expecting(R"("values": {"x/sum/0": 0.3})"), "0.3", "0.30000000000000004");
  check_holds(steps +
              expecting(R"("values": {"x": {"sum": [0.3]}}, "stored": {"x/sum": [0.3]}, "tolerance": 1e-9)"));
  check_holds(steps +
              expecting(R"("tolerance": {"relative": 0.001}, "seen": {"e": [1000]}, "last": {"e": 1001},
                                   "results": {"h": [0.3333]})"));
  check_fails(steps + expecting(R"("values": {"x": {"sum": [0.31]}}, "tolerance": 0.001)"),
              "at /sum/0: 0.31, within 0.001", "at /sum/0: 0.30000000000000004");
  check_fails(steps + expecting(R"("last": {"e": "1000.5"}, "tolerance": 9)"), R"("1000.5")", "1000.5");
  check_bad(steps + expecting(R"("last": {"e": 1}, "tolerance": -1)"), "a number, 0 or more");
  check_bad(steps + expecting(R"("runs": {"e": 1}, "tolerance": 1)"), "'tolerance' is for");
}

TEST_CASE("a failure shows where two long values differ") {
  const auto differ = [](const Json& expected, const Json& actual, const std::string& left,
                         const std::string& right) {
    const Json set{{"set", "x"}, {"value", actual}};
    check_fails(set.dump() + expecting(R"("values": {"x": )" + expected.dump() + "}"), left, right);
  };
  const Json rows{{"a/b", Json::array_t(900, Json{{"qty", 1}})}};
  Json other = rows;
  other["a/b"][876]["qty"] = 2;
  differ(rows, other, "at /a~1b/876/qty: 1", "at /a~1b/876/qty: 2");
  other = rows;
  other["a/b"].erase(899);
  differ(rows, other, R"(at /a~1b/899: {"qty":1})", "at /a~1b/899: nothing");
  other = rows;
  other["z"] = nullptr;
  differ(rows, other, "at /z: nothing", "at /z: null");
  const std::string start(3000, 'x');
  const std::string shown = "at character 3001: ...\"" + std::string(20, 'x');
  differ(start + "é!", start + "è!", shown + "é!\"", shown + "è!\"");
  differ(start, start + "y", shown + "\"", shown + "y\"");
  check_fails(R"j({"effect": "e", "run": "return {('x'):rep(3000), 1}"})j" +
                  expecting(R"("seen": {"e": [[")" + start + R"(", 2]]})"),
              "at /0/1: 2", "at /0/1: 1");
}

TEST_CASE("a step may be on several runtimes") {
  const std::string race = R"j({"handler": "add", "run": "set('n', (get('n') or 0) + 1)", "on": ["a", "b"]},
    {"effect": "view", "run": "return get('n')", "on": ["a", "b"]},
    {"repeat": 2, "on": ["a", "b"], "steps": [{"send": "add", "wait": false}, {"advance": 1000}]})j";
  check_holds(race +
              R"(, {"expect": {"last": {"view": 4}, "events": {"add": {"handled": 2}}}, "on": ["a", "b"]})");
  check_holds(race + R"j(, {"effect": "time", "run": "return now()"})j" +
              expecting(R"("last": {"time": 2000})"));
  check_outcome(file_of(race + R"(, {"set": "x@local", "value": 1},
                                  {"expect": {"values": {"x@local": 1}}, "on": ["a", "b"]})"),
                1, "values 'x@local' on b");
  check_bad(R"({"pull": "x", "on": []})", "a list of 1 to 1000");
  check_bad(R"({"pull": "x", "on": ["a", "a"]})", "twice");
}

TEST_CASE("an expectation on a runtime that no other step names is refused, unless it is about the store") {
  const std::string steps = R"({"set": "x", "value": 1, "on": "alice"}, {"advance": 1, "on": "alcie"},)"
                            "\n";
  check_bad(
      steps + R"({"expect": {"errors": []}, "on": "alcie"})",
      ":3: this expectation is on the runtime 'alcie', which no other step names; did you mean 'alice'?");
  check_bad(steps + R"({"expect": {"absent": ["x"]}})", "the runtime 'a', which no other step names");
  check_bad(steps + R"({"expect": {"unstored": ["x@user"]}, "on": "alcie"})", "no other step names");
  check_holds(steps + R"({"expect": {"stored": {"x": 1}}, "on": "anyone"})");
}

TEST_CASE("a hold of a space that nothing uses fails") {
  const auto holding = [](const std::string& space) {
    return R"({"network": "hold", "space": ")" + space + R"j("}, {"edit": "set('ba' .. 'nk:x', 1)"})j";
  };
  check_holds(holding("bank"));
  check_fails(holding("bnak"), "it has something to hold",
              "nothing is written or sent in that space; did you mean 'bank'?");
}

TEST_CASE("a reject that never fires fails") {
  const std::string job =
      R"j({"handler": "job", "run": "set('x', event)"}, {"compute": "c", "run": "return get('y') and 1"},
    {"effect": "e", "run": "get('c')"}, {"set": "y", "value": 1},)j"
      "\n";
  const std::string reject = R"({"reject": "job", "with": "conflict"})";
  const std::string send = R"({"send": "job", "event": 1})";
  const auto never = [&](const std::string& steps) {
    check_outcome(file_of(job + steps), 1, "it never fired");
  };
  never(send + "," + reject);
  never(reject + R"(, {"network": "hold"},)" + send);
  never(reject + R"(, {"stop": "clean"}, {"start": "resume"},)" + send);
  never(R"({"reject": "job", "with": "conflict", "on": "b"},)" + send);
  never(R"({"reject": "c", "with": "conflict"}, {"set": "unread", "value": 2})");
  never(R"({"reject": "set", "with": "refusal"}, {"set": "z@local", "value": 2})");
  never(R"j({"handler": "bad", "run": "error('no')"}, {"reject": "bad", "with": "refusal"}, {"send": "bad"},
    {"expect": {"errors": ["bad"]}})j");

  check_holds(job + R"({"network": "hold"},)" + send + "," + reject +
              R"(, {"network": "hold", "traffic": "incoming"})");
  check_holds(job + reject + "," + send);
  check_holds(job + R"({"network": "hold"},)" + send + "," + reject + R"(, {"network": "release"})");
  check_holds(job + reject + R"(, {"network": "hold", "traffic": "incoming"},)" + send +
              R"(, {"stop": "crash"})");
  check_holds(job + reject + R"(, {"reject": "job", "with": "conflict", "times": 0})");
}

}  // namespace
}  // namespace weft::cli::testing
