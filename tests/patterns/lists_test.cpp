#include "tests/patterns/workshop.hpp"

#include <algorithm>

namespace weft::test {
namespace {

Json links(const std::string& ids) {
  Json list = Json::array();
  for (const std::string& id : split(ids)) list.push_back(link(id));
  return list;
}

/// A pattern whose result is one node over its argument.
Pattern over_argument(const std::string& kind, const std::string& fields) {
  return pattern("'nodes': {'n': {'" + kind + "': {'$': 'argument'}, " + fields + R"(}}, 'result': {'$': 'n'},
    'patterns': {'row': {
      'state': {'ticks': 0},
      'nodes': {'twice': {'lift': 'twice', 'input': {'item': {'$': 'argument/item'}}},
                'place': {'lift': 'same', 'input': {'item': {'$': 'argument/index'}}},
                'tick': {'handler': 'bump', 'input': {'to': {'$': 'state/ticks', 'asCell': true}}}},
      'result': {'twice': {'$': 'twice'}, 'place': {'$': 'place'}, 'ticks': {'$': 'state/ticks'}, 'tick': {'$': 'tick'}}}})");
}

constexpr const char* rows = "'pattern': 'row', 'input': {'item': {'$': 'item'}, 'index': {'$': 'index'}}";

struct Lists : Simulated {
  Workshop shop{*this};

  Lists() {
    set("x", 1);
    set("y", 2);
    set("z", 3);
  }
  /// Starts the piece `a` over the document `list`, and views its result.
  void run(const std::string& kind, const std::string& fields, const Json& list) {
    set("list", list);
    shop.start("a", over_argument(kind, fields), link("list"));
    shop.view("a");
    ran();
    seen("view");
  }
  Json output() { return Json::parse(held("a")); }
};

TEST_CASE_FIXTURE(Lists, "editing an item runs its child, and not the map") {
  run("map", "'lift': 'twice'", {link("x"), 5, link("y")});
  CHECK(shop.whole("a") == "[2,10,4]");
  set("y", 7);
  CHECK(shop.ran() == "a.n.item view");
  set("list/1", 6);
  CHECK(shop.ran() == "a.n.item view");
  CHECK(seen("view") == "[[2,10,14],[2,12,14]]");
}

TEST_CASE_FIXTURE(Lists, "no change inside an inline item runs the map") {
  run("map", "'lift': 'same'", json("[{'a': 1}]"));
  set("list/0/b", 2);
  set("list/0", 3);
  CHECK(shop.ran() == "a.n.item view a.n.item view");
  set("list/0", link("x"));
  CHECK(shop.ran() == "a.n a.n.item view");
}

TEST_CASE_FIXTURE(Lists, "an item is known by its target and its rank, or else by its position") {
  run("map", "'lift': 'twice'", {link("x"), link("y"), link("x"), 4});
  const Json before = output();
  CHECK(before[0] != before[2]);
  set("list", {link("y"), link("x"), link("x"), 5});
  CHECK(output() == Json{before[1], before[0], before[2], before[3]});
  CHECK(shop.ran() == "a.n a.n.item view");
  set("list", links("x"));
  CHECK(output() == Json::array({before[0]}));
  CHECK(shop.ran() == "a.n view");
  CHECK(shop.nodes() == "a.n view a.n.item");
}

TEST_CASE_FIXTURE(Lists, "inline items follow their list when it is linked anew") {
  run("map", "'lift': 'twice'", {1, 2});
  set("other", {1, 3});
  shop.link("other", "a");
  CHECK(shop.whole("a") == "[2,6]");
}

TEST_CASE_FIXTURE(Lists, "a moved item keeps its piece, and runs only what reads the index") {
  run("map", rows, links("x y z"));
  shop.send("a/0/tick");
  ran();
  set("list", links("y x z"));
  CHECK(sorted(shop.ran()) == "a.n a.n.index a.n.item.place a.n.item.place view");
  CHECK(shop.whole("a/1") == "{'place':1,'tick':{'$stream':'a.n.item.tick'},'ticks':1,'twice':2}");
  set("list", links("y"));
  CHECK(shop.nodes() == "a.n a.n.index view a.n.item a.n.item.place a.n.item.tick a.n.item.twice");
  ran();
  set("x", 9);
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Lists, "an item's piece is set up again after a conflict") {
  run("map", rows, links("x"));
  const std::string row = output()[0]["/"]["link@1"]["id"];
  set("list", Json::array());
  erase(row);
  erase(Pieces::state(row).document());
  conflict(row);
  set("list", links("x"));
  CHECK(stored(Pieces::state(row)) == R"({"ticks":0})");
  CHECK(stored(Address(row).key("twice")) != "absent");
  CHECK(std::ranges::count(split(ran()), row) == 2);
  CHECK(shop.whole("a/0/twice") == "2");
}

TEST_CASE_FIXTURE(Lists, "after a restart no item's lift runs, and an edit reaches its row") {
  run("map", rows, links("x y"));
  shop.send("a/1/tick");
  shop.restart();
  shop.resume("a");
  shop.view("a");
  CHECK(shop.ran() == "a.n a.n.item a.n.item view");
  set("x", 4);
  CHECK(shop.ran() == "a.n.item.twice view");
  CHECK(pull("a/0/twice") + pull("a/1/ticks") == "81");
}

TEST_CASE_FIXTURE(Lists, "a resumed map does not take a list that is still loading for empty") {
  set("far:list", links("x y"));
  shop.start("a", over_argument("map", "'lift': 'twice'"), link("far:list"));
  CHECK(shop.whole("a") == "[2,4]");
  shop.restart();
  shop.resume("a");
  shop.view("a");
  CHECK(seen("view") == "[[2,4]]");
  CHECK(shop.ran() == "a.n view");
}

TEST_CASE_FIXTURE(Lists, "filter links to the items whose predicate is not false, null or absent") {
  run("filter", "'lift': 'same'", {0, false, "", nullptr, link("missing"), link("x"), Json::array()});
  CHECK(output() == Json{link("list/0"), link("list/2"), link("x"), link("list/6")});
  set("missing", true);
  CHECK(shop.ran() == "a.n.item a.n view");
  CHECK(shop.whole("a") == "[0,'',true,1,[]]");
}

TEST_CASE_FIXTURE(Lists, "a predicate that reads the index sees the new one") {
  run("filter", "'lift': 'even', 'input': {'item': {'$': 'index'}}", links("x y z"));
  set("list", links("y z x"));
  CHECK(seen("view") == "[[2,1]]");
  CHECK(sorted(shop.ran()) == "a.n a.n.index a.n.item a.n.item a.n.item view");
}

TEST_CASE_FIXTURE(Lists, "flatMap spreads arrays by one level, keeps the rest and skips absence") {
  run("flatMap", "'lift': 'same'", {json("[1, [2]]"), 3, link("missing"), nullptr, Json::array()});
  CHECK(shop.whole("a") == "[1,[2],3,null]");
  set("list/0/0", 9);
  CHECK(shop.ran() == "a.n.item view");
  set("list/0/2", 4);
  CHECK(shop.ran() == "a.n.item a.n view");
  CHECK(shop.whole("a") == "[9,[2],4,3,null]");
}

TEST_CASE_FIXTURE(Lists, "an absent list gives [], and anything else but an array fails") {
  for (const char* kind : {"map", "filter", "flatMap"}) {
    erase("list");
    shop.start(kind, over_argument(kind, "'lift': 'same'"), link("list"));
    CHECK(shop.whole(kind) == "[]");
    set("list", Json::object());
    CHECK(shop.whole(kind) == "wrong_type: list is an object, and not an array");
    CHECK(shop.ran() == std::string(kind) + ".n " + kind + ".n");
  }
}

TEST_CASE_FIXTURE(Lists, "ifElse reads only its condition, and the other branch runs nothing") {
  shop.start("a", pattern(R"('nodes': {
      'yes': {'lift': 'echo', 'input': {'$': 'argument/x'}},
      'no': {'map': {'$': 'argument/list'}, 'lift': 'twice'},
      'pick': {'ifElse': {'$': 'argument/if'}, 'then': {'$': 'yes'}, 'else': {'$': 'no'}}}, 'result': {'$': 'pick'})"),
             {{"x", link("x")}, {"list", links("y")}, {"if", link("if")}});
  set("if", 0);
  shop.view("a");
  CHECK(shop.ran() == "a.pick a.yes view");
  CHECK(stored(Pieces::node("a", "pick")) == link(Pieces::node("a", "yes")).dump());
  set("x", 5);
  set("y", 5);
  CHECK(shop.ran() == "a.yes view");
  set("if", nullptr);
  CHECK(shop.ran() == "a.pick a.no a.no.item view");
  set("x", 6);
  CHECK(ran() == "");
  CHECK(seen("view") == "[1,5,[10]]");
}

TEST_CASE_FIXTURE(Lists, "a pattern may map itself over a tree, and fails on one that holds itself") {
  const Pattern tree = pattern(R"('nodes': {
      'sizes': {'map': {'$': 'argument'}, 'pattern': 'p', 'input': {'$': 'item'}},
      'below': {'lift': 'total', 'input': {'$': 'sizes'}},
      'size': {'lift': 'total', 'input': [1, {'$': 'below'}]}}, 'result': {'$': 'size'})");
  shop.start("a", tree, json("[[], [[], []]]"));
  CHECK(shop.whole("a") == "5");
  set("loop", links("loop loop"));
  shop.start("b", tree, link("loop"));
  CHECK(shop.whole("b") ==
        "limit: the pattern 'p' includes itself without end, or pieces are nested more than 100 deep");
}

TEST_CASE_FIXTURE(Lists, "a transition makes its rows in private, and none runs again when it publishes") {
  run("map", rows, links("x y"));
  runtime().transition("t", [](Tx& tx) { tx.set("list", links("z y")); });
  settle();
  CHECK(sorted(shop.ran()) == "a.n a.n.index a.n.item a.n.item.place a.n.item.twice view");
  CHECK(shop.whole("a/0/twice") == "6");
  CHECK(outcome_of(shop.send("a/0/tick")) == "handled");
  CHECK(pull("a/0/ticks") == "1");
  CHECK(std::ranges::count(split(shop.nodes()), "a.n.item.tick") == 2);
}

TEST_CASE_FIXTURE(EveryDriver, "a piece runs on every driver") {
  Workshop shop(*this);
  shop.start("a", over_argument("map", rows), {1, 2});
  shop.view("a/1/ticks");
  shop.send("a/1/tick");
  CHECK(seen("view") == "[0,1]");
  shop.stop("a");
  CHECK(nodes() == "view");
}

TEST_CASE_FIXTURE(Manual,
                  "of 10,000 items under map and filter, an edit runs one's nodes and a reordering none") {
  constexpr std::size_t count = 10'000;
  Json list = Json::array();
  edit([&](Tx& tx) {
    for (std::size_t i = 0; i < count; ++i) {
      tx.set("item" + std::to_string(i), i);
      list[i] = link("item" + std::to_string(i));
    }
    tx.set("list", list);
  });
  Workshop shop(*this);
  shop.start("a", pattern(R"('nodes': {'even': {'filter': {'$': 'argument'}, 'lift': 'even'},
      'twice': {'map': {'$': 'even'}, 'lift': 'twice'}}, 'result': {'$': 'twice'})"),
             link("list"));
  effect("view", [](Tx& tx) { CHECK(SchemaCell("a").get(tx).size() >= count / 2); },
         {.auto_debounce = false});
  CHECK(split(ran()).size() == count + (count / 2) + 3);
  set("item10", 20);
  CHECK(shop.ran() == "a.even.item a.twice.item view");
  set("item11", 20);
  CHECK(shop.ran() == "a.even.item a.even a.twice a.twice.item view");
  std::reverse(list.begin(), list.end());
  set("list", list);
  CHECK(shop.ran() == "a.even a.twice view");
}

TEST_CASE_FIXTURE(Manual, "10,000 pieces that nothing observes run nothing") {
  Pieces pieces(runtime(), implementations());
  const Pattern each = over_argument("map", rows);
  set("list", {1, 2});
  for (int i = 0; i < 10'000; ++i) pieces.start("piece" + std::to_string(i), each, link("list"));
  set("list/0", 3);
  CHECK(split(nodes()).size() == 20'000);
  CHECK(ran() == "");
  CHECK(pull("piece77/0/twice") == "6");
  CHECK(unhashed(ran()) == "piece77.n piece77.n.item piece77.n.item.twice");
}

}  // namespace
}  // namespace weft::test
