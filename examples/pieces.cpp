// Schemas, and a pattern whose implementations are C++. docs/patterns.md quotes it.

#include <weft/pattern.hpp>

#include <iostream>

namespace {

void read_through_a_schema(weft::Runtime& rt) {
  rt.set("people:ann", {{"name", "Ann"}, {"age", 34}});
  rt.set("order", {{"buyer", weft::link("people:ann")}, {"note", "Ring twice"}});

  const weft::SchemaCell order("order", weft::Schema::parse(R"({
    "properties": {
      "buyer": {"properties": {"name": {"type": "string"}}},
      "boxes": {"type": "integer", "default": 1}
    }})"));
  auto view = rt.effect("view", [=](weft::Tx& tx) { std::cout << order.get(tx) << '\n'; });
  rt.idle().wait();              // {"boxes":1,"buyer":{"name":"Ann"}}
  rt.set("people:ann/age", 35);  // Runs nothing.
  rt.set("people:ann/name", "Anna");
  rt.idle().wait();
}

void run_a_piece(weft::Runtime& rt) {
  weft::Registry registry;
  registry.add("twice", [](weft::Call& call) { return 2 * call.input.value.get<int>(); }, {.version = "1"});
  registry.add("bump", [](weft::Call& call) {
    const weft::SchemaCell& count = call.input.cell("/count");
    count.set(call.tx, count.get(call.tx).get<int>() + 1);
  });

  weft::PatternBuilder build("counter");
  const weft::Wire count = build.state("count", 0);
  const weft::Wire twice = build.lift("twice", "twice", count);
  const weft::Wire bump = build.handler("bump", "bump", {{"count", count.as_cell()}});
  const weft::Pattern counter = build.build({{"twice", twice}, {"bump", bump}});

  weft::Pieces pieces(rt, registry);
  pieces.start("clicks", counter).get();
  rt.send(weft::Pieces::node("clicks", "bump")).wait();
  std::cout << rt.get("clicks/twice") << '\n';  // 2
}

}  // namespace

int main() {
  weft::Runtime rt;
  read_through_a_schema(rt);
  run_a_piece(rt);
}
