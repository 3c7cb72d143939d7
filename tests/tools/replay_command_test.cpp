// The files that `weft replay` reads and writes, and what it tells of a run.

#include "tests/tools/replaying.hpp"

#include <weft/store.hpp>

#include <nlohmann/json.hpp>

namespace weft::cli::testing {
namespace {

class Suite {
 public:
  Suite() = default;
  Suite(const Suite&) = delete;
  Suite& operator=(const Suite&) = delete;
  ~Suite() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

 protected:
  /// Returns its path.
  std::string write(const std::string& name, const std::string& text) {
    const std::filesystem::path path = folder_ + "/" + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path, std::ios::binary) << text;
    return path;
  }

  std::string folder_ = scratch("suite");
};

constexpr const char* counter = R"j({"pattern": 1, "name": "counter", "state": {"count": 0},
  "nodes": {"add": {"handler": "add", "input": {"$": "state/count", "asCell": true}}},
  "result": {"count": {"$": "state/count"}, "add": {"$": "add"}},
  "implementations": {"add": {"lua": "set(input, get(input) + event) return get(input)"}}})j";

TEST_CASE_FIXTURE(Suite, "a folder stands for the scenarios in and below it, in order") {
  write("b.json", file_of(""));
  write("a/deep.JSON", file_of(""));
  write("counter.json", counter);
  write("load.json", R"({"experiment": 1, "steps": []})");
  write("notes.txt", "not JSON");
  write("._b.json", "not JSON");
  write(".git/old.json", "not JSON");
  const Replayed replayed = run_replay({.files = {folder_}});
  CHECK(replayed.code == 0);
  CHECK(replayed.out == "ok   " + folder_ + "/a/deep.JSON (0 checks)\nok   " + folder_ +
                            "/b.json (0 checks)\n2 of 2 scenarios held\n");

  write("broken.json", "{");
  write("misspelt.json", R"({"senario": 1, "steps": []})");
  const Replayed again = run_replay({.files = {folder_}});
  CHECK(again.code == 2);
  check_has(again.out, "2 of 4 scenarios held");

  write("none/counter.json", counter);
  const Replayed none = run_replay({.files = {folder_ + "/none"}});
  CHECK(none.code == 2);
  check_has(none.err, "there is no scenario file");
}

TEST_CASE_FIXTURE(Suite, "--junit has a case for each file, in which users' text is text") {
  const std::string good = write("good.json", file_of(""));
  write("<b>&\x1b\xff.json", file_of(R"j({"edit": "error(']]><x a=\"\\27\\u{FFFF}', 0)"})j"));
  write("bad.json", file_of(R"({"pul": "x"})"));
  const std::string report = folder_ + "/report.xml";
  CHECK(run_replay({.files = {folder_}, .junit = report}).code == 2);
  std::ostringstream read;
  read << std::ifstream(report).rdbuf();
  const std::string xml = read.str();
  check_has(xml, R"(<testsuite name="weft replay" tests="3" failures="1" errors="1" time=)");
  check_has(xml, "<testcase name=\"" + good + "\"");
  check_has(xml, "/&lt;b&gt;&amp;\\u001b\uFFFD.json\"");
  check_has(xml, R"(<failure message="1 failure, under seed 1">)");
  check_has(xml, R"(actual:   edit: ]]&gt;&lt;x a=&quot;\u001b\uffff)");
  check_has(xml, "<error message=\"" + folder_ + "/bad.json:2: &apos;pul&apos; is not a step");

  check_has(run_replay({.files = {folder_}, .junit = good}).err, "would overwrite an input");
}

TEST_CASE_FIXTURE(Suite, "a pattern is loaded from a file beside the scenario") {
  const auto loading = [&](const std::string& file) {
    return run_replay(
        {.files = {write("tests/use.json", file_of(R"({"pattern": "p", "file": ")" + file + R"("},
      {"piece": "c", "of": "p"}, {"post": "c/add", "event": 2}, {"post": "c/add", "event": 3},
      {"expect": {"values": {"c/count": 5}, "results": {"c.add": [2, 5]}}})"))}});
  };
  write("counter.json", std::string("\xEF\xBB\xBF// Adds.\r\n") + counter);
  const Replayed replayed = loading("../counter.json");
  CHECK(replayed.code == 0);
  check_has(replayed.out, "c.add wrote c.cells/state/count = 5\n");
  check_has(replayed.out, "c.add returned 5\n");

  write("tests/bad.json", "{\"pattern\": 1, \"name\": \"p\",\n\n\"nodes\": {\"n\": {\"lift\": \"f\"}}}");
  check_has(loading("bad.json").err, "use.json:2: " + folder_ + "/tests/bad.json:3: at /nodes/n/lift");
  check_has(loading("gone.json").err, "gone.json: cannot read the file: No such file");
  check_has(loading("/dev/null").err, "not a regular file");
  check_bad(R"({"pattern": "p"})", "either 'is' or 'file'");
}

TEST_CASE_FIXTURE(Suite, "each of several seeds starts from what the store held at first") {
  const auto adding = [&](int total) {
    return write("add.json", file_of(R"j({"handler": "add", "run": "set('n', (get('n') or 0) + 1)"},
      {"send": "add", "id": "click-)j" +
                                     std::to_string(total) + R"("},
      {"expect": {"events": {"add": {"handled": 1}}, "stored": {"n": )" +
                                     std::to_string(total) + "}}}"));
  };
  const std::string store = folder_ + "/app.db";
  for (const int total : {1, 2}) {
    const Replayed replayed = run_replay({.files = {adding(total)}, .seeds = 3, .store = store});
    CHECK(replayed.err == "");
    CHECK(read_store(store, "n").value_or(nullptr) == total);
  }
  // A failure leaves the store as it was, so that its seed can be tried again.
  CHECK(run_replay({.files = {adding(9)}, .seeds = 3, .store = store}).code == 1);
  CHECK(read_store(store, "n").value_or(nullptr) == 2);
}

TEST_CASE("--why on a document says who wrote it") {
  const std::string file = file_of(R"j({"set": "cart", "value": {"qty": 1, "price": 2}},
    {"handler": "add", "run": "set('cart/qty', event)"}, {"effect": "e", "run": "set('copy', get('cart/qty')) get('void')"},
    {"compute": "c", "run": "set('side', 1)", "writes": ["side"]}, {"pull": "side"}, {"pull": "cart", "on": "b"},
    {"advance": 5}, {"send": "add", "event": 3},
    {"reject": "edit", "with": "refusal"}, {"edit": "set('lost', 1)"}, {"expect": {"errors": ["edit"]}})j");
  const auto why = [&](const std::string& name) { return replay_text(file, {.seeds = 2, .why = {name}}); };
  check_has(why("cart/qty").out, "cart/qty was last written by event add, after line 5, at 5 ms\n");
  check_has(why("cart").out, "cart was last written by event add (cart/qty), after line 5, at 5 ms\n");
  check_has(why("cart").out, "[b] cart was changed in the store by another runtime");
  check_has(why("cart/price").out, "cart/price was last written by the host's set (cart), after line 2\n");
  check_has(why("main:copy").out, "main:copy was last written by effect e, after line 5");
  check_has(why("side").out, "side was last written by computation c, after line 4\n");
  check_has(why("lost").out,
            "lost was put back when the store rejected a commit, after line 6, at 5 ms; before "
            "that it was last written by an edit");
  check_has(why("void").out, "void is read, but nothing has written it\n");
  CHECK(why("crat").code == 2);
  check_has(why("crat").err, "did you mean 'cart'?");
}

TEST_CASE("the narration shows what each run wrote or returned") {
  const std::string out =
      replay_text(file_of(R"j({"compute": "c", "run": "return {1}"}, {"compute": "none", "run": ""},
    {"task": "t", "run": "return 7", "takes": 1}, {"effect": "e", "run": "set('x', get('c')) get('none') return pending('t')"},
    {"handler": "h", "run": "push('log', event) delete('x/0') return 'done'"}, {"edit": "send('h', '\\27')"},
    {"edit": "for i = 1, 8 do set('k' .. i, i) end"}, {"edit": "set('never', 1) error('no')"})j"))
          .out;
  check_has(out, "c ran (first run) and returned [1]\n");
  check_has(out, "none ran (first run) and returned nothing\n");
  check_has(out, "t started (first run) and will give 7\n");
  check_has(out, "e ran (first run), wrote x = [1] and saw true\n");
  check_has(out, "edit ran and sent h \"\\u001b\"\n");
  check_has(out, "h ran (for an event), pushed \"\\u001b\" to log, deleted x/0 and returned \"done\"\n");
  check_has(out, "wrote k5 = 5 and made 3 more changes\n");
  check_has(out, "edit failed\n");
}

}  // namespace
}  // namespace weft::cli::testing
