// Values, addresses, links and labels: V1-V6 and L1-L3.

#include "tests/runtime/rig.hpp"

#include <limits>

namespace weft::test {
namespace {

Json nested(int depth) {
  Json value = 0;
  for (int level = 0; level < depth; ++level) value = Json::array({std::move(value)});
  return value;
}

TEST_CASE_FIXTURE(Simulated, "numbers are compared by exact value") {
  set("n", 1);
  watch("view", reads("n"));
  set("n", 1.0);
  set("n", 1U);
  CHECK(ran() == "view");
  set("n", -1);
  set("n", std::numeric_limits<std::uint64_t>::max());
  set("n", 9007199254740993);
  set("n", 9007199254740992.0);
  CHECK(ran() == "view view view view");
  set("n", 9007199254740992);
  set("n", 0);
  set("n", -0.0);
  CHECK(ran() == "view");
}

TEST_CASE_FIXTURE(Simulated, "a value that JSON cannot hold is refused at the write") {
  const std::vector<Json> bad{std::numeric_limits<double>::quiet_NaN(),
                              Json::array({std::numeric_limits<double>::infinity()}),
                              "\xff",
                              Json::object({{"\xc3", 1}}),
                              Json::binary({1}),
                              nested(129)};
  handle("log", appends("log"));
  for (const Json& value : bad) {
    CHECK(code_of(set("x", value)) == "bad_value");
    CHECK(code_of(edit([value](Tx& tx) { tx.send("log", value); })) == "bad_value");
    CHECK(outcome_of(send("log", value)) == "failed:bad_value");
    CHECK(errors() == "set:bad_value edit:bad_value log:bad_value");
  }
  CHECK(held("x") == "absent");
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Simulated, "the path counts towards the limit on nesting") {
  CHECK(code_of(set("x", nested(128))) == "none");
  CHECK(code_of(set("y/a", nested(127))) == "none");
  CHECK(code_of(set("z/a", nested(128))) == "bad_value");
  CHECK(errors() == "set:bad_value");
  CHECK(stored("z") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a write makes parents as objects, appends at the end, and pads nothing") {
  set("d/a/0", 1);
  set("d/list", Json::array({1}));
  set("d/list/1", 2);
  CHECK(code_of(set("d/list/3", 4)) == "bad_path");
  CHECK(code_of(set("d/list/name", 4)) == "bad_path");
  CHECK(code_of(set("d/a/0/deeper", 4)) == "bad_path");
  CHECK(code_of(edit([](Tx& tx) { tx.push("d/a", 1); })) != "none");
  CHECK(split(errors()).size() == 4);
  erase("d/list/0");
  CHECK(code_of(erase("d/missing/too")) == "none");
  CHECK(stored("d") == R"({"a":{"0":1},"list":[2]})");
}

TEST_CASE_FIXTURE(Simulated, "a transaction reads its own writes") {
  set("d", R"({"list": [1, 2, 3], "old": true})"_json);
  edit([&](Tx& tx) {
    tx.erase("d/list/0");
    tx.push("d/list", 4);
    tx.erase("d/old");
    tx.set("d/new/x", 1);
    see("edit", {tx.get("d/list/0"), tx.size("d/list").value(), tx.keys("d").value(), tx.peek("d").value()});
  });
  CHECK(seen("edit") == R"([[2,3,["list","new"],{"list":[2,3,4],"new":{"x":1}}]])");
}

TEST_CASE_FIXTURE(Simulated, "only the net difference of a transaction wakes anyone") {
  set("s", 0);
  set("list", {1, 2});
  watch("view", [](Tx& tx) { return Json{tx.get("s"), tx.get("list"), number(tx, "new")}; });
  edit([](Tx& tx) {
    tx.set("s", 1);
    tx.set("s", 0);
    tx.push("list", 3);
    tx.erase("list/2");
    tx.set("new", 1);
    tx.erase("new");
  });
  CHECK(ran() == "view");
}

TEST_CASE_FIXTURE(Simulated, "local documents do not count towards the one space") {
  CHECK(code_of(edit([](Tx& tx) {
          tx.set("draft@local", 1);
          tx.set("shop:x", 2);
          tx.set("shop:y@user", 3);
        })) == "none");
  CHECK(code_of(edit([](Tx& tx) {
          tx.set("draft@local", 5);
          tx.set("shop:x", 5);
          tx.set("x", 5);
        })) == "two_spaces");
  CHECK(errors() == "edit:two_spaces");
  CHECK(held("draft@local") == "1");
  CHECK(stored("shop:x") == "2");
  CHECK(stored("shop:y@user") == "3");
}

TEST_CASE("a commit carries its operations as written, and an unchanged result carries none") {
  std::string writes;
  const auto record = [&](const CommitRecord& commit) {
    for (const auto& write : commit.writes) writes += commit.node + ">" + write.address.str() + " ";
  };
  Rig rig(std::make_shared<Simulation>(SimulationOptions{.on_commit = record}));
  rig.set("s", 1);
  rig.compute("odd", [](Tx& tx) { return number(tx, "s") % 2; });
  rig.watch("view", reads("odd"));
  rig.set("s", 1);
  rig.set("s", 3);
  CHECK(writes == "set>s odd>odd set>s set>s ");
}

TEST_CASE_FIXTURE(Simulated, "a computation that reads a narrower scope fails, even if it catches that") {
  compute("wide", [](Tx& tx) { return code_of([&] { tx.peek("pref@user"); }); });
  compute("mine@user", reads("draft@local"));
  compute("narrow@user", sums({"s", "pref@user"}));
  CHECK_THROWS_WITH(
      pull("wide"),
      doctest::Contains("reads pref@user, whose scope is narrower than that of its output wide"));
  CHECK_THROWS_WITH(pull("mine@user"), doctest::Contains("mine@user"));
  CHECK(pull("narrow@user") == "0");
  CHECK(errors() == "wide:narrower_scope mine@user:narrower_scope");
  CHECK(stored("wide") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a reader of the length sleeps through a change to an item") {
  set("list", {1, 2});
  watch("all", reads("list"));
  watch("length", counts("list"));
  watch("once_all", [](Tx& tx) { return number(tx, "narrow") == 1 ? counts("list")(tx) : tx.get("list"); });
  set("narrow", 1);
  ran();
  set("list/0", 5);
  set("list", {7, 8});
  CHECK(ran() == "all all");
}

TEST_CASE_FIXTURE(Simulated, "a shallow read wakes for the kind, the keys, the length or a scalar's value") {
  set("d", R"({"a": 1})"_json);
  watch("shape", counts("d"));
  ran();
  for (const char* next : {R"({"b": 1})", "[1]", "[1, 2]", "[]", "{}", "1", "2", "null"}) {
    INFO(std::string(next));
    set("d", Json::parse(next));
    CHECK(ran() == "shape");
  }
}

TEST_CASE_FIXTURE(Simulated, "a read wakes when its path walks through more or fewer containers") {
  watch("deep", reads("d/a/b"));
  watch("shallow", counts("d/a/b"));
  ran();
  set("d", 1);
  CHECK(ran() == "");
  set("d", Json::object());
  CHECK(ran() == "deep shallow");
  set("d/a", 1);
  set("d/other", 1);
  CHECK(ran() == "");
  set("d/a", Json::object());
  erase("d");
  CHECK(ran() == "deep shallow deep shallow");
}

TEST_CASE_FIXTURE(Simulated, "deleting an element wakes the readers of those that move, and no others") {
  set("list", {1, 2, 2, 3});
  for (const std::string index : {"0", "1", "2", "3", "4"}) watch("at" + index, reads("list/" + index));
  ran();
  erase("list/1");
  CHECK(ran() == "at2 at3");
}

TEST_CASE_FIXTURE(Simulated, "an untracked read is fresh, but neither wakes nor keeps live") {
  compute("c", sums({"s"}, 1));
  watch("view", [](Tx& tx) { return Json{number(tx, "go"), tx.peek("c").value()}; });
  CHECK(live_computations() == "");
  set("s", 1);
  CHECK(ran() == "c view");
  set("go", 1);
  CHECK(seen("view") == "[[0,1],[1,2]]");
}

TEST_CASE_FIXTURE(Simulated, "a link with no id or space means those of the document that holds it") {
  set("shop:d", R"({"x": 1, "same": {"/": {"link@1": {"path": ["x"]}}},
                    "next": {"/": {"link@1": {"id": "e", "path": []}}}})"_json);
  set("shop:e", 2);
  set("e", 3);
  set("start", link("shop:d"));
  CHECK(pull("start/same") == "1");
  CHECK(pull("start/next") == "2");
}

TEST_CASE_FIXTURE(Simulated, "links inside a value come back as links, and their targets are not read") {
  compute("c", sums({"s"}));
  set("d/inner", link("c"));
  watch("view", reads("d"));
  set("s", 1);
  CHECK(ran() == "view");
  CHECK(pull("d") == Json{{"inner", link("c")}}.dump());
}

TEST_CASE_FIXTURE(Simulated, "a read depends on every link that it follows") {
  set("x/v", 1);
  set("y/v", 2);
  set("middle", link("x"));
  set("d/first", link("middle"));
  watch("view", reads("d/first/v"));
  set("middle", link("y"));
  set("x/v", 9);
  set("y", link("z/inner"));
  set("z/inner/v", 3);
  erase("d/first");
  set("z/inner/v", 4);
  CHECK(seen("view") == R"([1,2,"absent",3,"absent"])");
}

TEST_CASE_FIXTURE(Simulated, "a write goes through a redirect, and replaces the plain link behind it") {
  set("end", 1);
  set("plain", link("end"));
  set("bound", redirect("plain"));
  set("bound", 2);
  CHECK(stored("plain") == "2");
  CHECK(stored("end") == "1");
  CHECK(stored("bound") == redirect("plain").dump());
}

TEST_CASE_FIXTURE(Simulated, "a loop of links is an error, also when the path grows on each turn") {
  set("grows", link("grows/more"));
  CHECK(code_of([&] { pull("grows"); }) == "bad_link");
  set("self", redirect("self"));
  CHECK(code_of(set("self", 1)) == "bad_link");
  CHECK(code_of(set("self/x", 1)) == "bad_link");
  CHECK(code_of(erase("self/x")) == "bad_link");
  CHECK(errors() == "pull:bad_link set:bad_link set:bad_link delete:bad_link");
}

TEST_CASE_FIXTURE(Simulated, "a result replaces its output, and follows no link there") {
  set("target", 1);
  compute("c", [](Tx& tx) { return number(tx, "s") == 0 ? redirect("target") : Json(2); });
  watch("view", reads("c"));
  set("s", 1);
  CHECK(seen("view") == "[1,2]");
  CHECK(stored("target") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a read takes the labels at and above it, and a deep one those below") {
  set("d", R"({"a": {"x": 1, "y": 2}, "b": 3})"_json);
  declare("d", {"top"});
  declare("d/a/x", {"leaf"});
  compute("deep", reads("d/a"));
  compute("shallow", counts("d/a"));
  compute("untracked", [](Tx& tx) { return tx.peek("d/a/x").value(); });
  compute("beside", reads("d/a/y"));
  for (const char* output : {"deep", "shallow", "untracked", "beside"}) pull(output);
  CHECK(label("deep") == "leaf top");
  CHECK(label("shallow") == "top");
  CHECK(label("untracked") == "leaf top");
  CHECK(label("beside") == "top");
}

TEST_CASE_FIXTURE(Simulated, "a write replaces the stamp, and leaves the declared label") {
  declare("secret", {"hr"});
  declare("copy", {"own"});
  edit([](Tx& tx) { tx.set("copy/x", number(tx, "secret")); });
  CHECK(label("copy") == "hr own");
  CHECK(label("copy/y") == "own");
  set("copy", 1);
  CHECK(label("copy") == "own");
}

TEST_CASE_FIXTURE(Simulated, "an unchanged result still replaces its stamp, and wakes nobody") {
  declare("secret", {"hr"});
  compute("c", [](Tx& tx) { return number(tx, "use") == 1 ? number(tx, "secret") : 0; });
  watch("view", reads("c"));
  set("use", 1);
  CHECK(label("c") == "hr");
  set("use", 2);
  CHECK(label("c") == "");
  CHECK(ran() == "c view c c");
}

TEST_CASE_FIXTURE(Simulated, "a label follows a read through a link, and reaches other runtimes") {
  declare("pointer", {"route"});
  declare("secret", {"hr"});
  set("pointer", link("secret"));
  edit([](Tx& tx) { tx.set("copy", number(tx, "pointer")); });
  Rig other = peer();
  other.pull("copy");
  CHECK(other.label("copy") == "hr route");
  restart();
  pull("copy");
  CHECK(label("copy") == "hr route");
}

TEST_CASE_FIXTURE(Simulated, "a trigger's label is taken when it invalidates") {
  declare("secret", {"hr"});
  compute("c", reads("s"));
  pull("c");
  edit([](Tx& tx) { tx.set("s", number(tx, "secret") + 1); });
  set("s", 2);
  CHECK(label("s") == "");
  CHECK(pull("c") == "2");
  CHECK(label("c") == "hr");
}

TEST_CASE_FIXTURE(Simulated,
                  "an effect fails rather than read beyond its clearance, even if it catches that") {
  declare("secret", {"hr"});
  set("secret", 7);
  effect("nosy",
         [&](Tx& tx) {
           note(code_of([&] { see("nosy", tx.peek("secret").value()); }));
           tx.set("leak", 1);
         },
         {.clearance = Label{"sales"}});
  CHECK(notes() == "clearance");
  CHECK(seen("nosy") == "[]");
  CHECK(errors() == "nosy:clearance");
  CHECK(held("leak") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "an effect that is triggered from beyond its clearance does not start") {
  declare("secret", {"hr"});
  effect("view",
         [&](Tx& tx) {
           if (tx.causes().empty()) number(tx, "s");
           note("started");
         },
         {.clearance = Label{}});
  notes();
  edit([](Tx& tx) { tx.set("s", number(tx, "secret") + 1); });
  CHECK(notes() == "");
  CHECK(errors() == "view:clearance");
  set("s", 5);
  CHECK(notes() == "started");
}

}  // namespace
}  // namespace weft::test
