#include "tests/patterns/workshop.hpp"

namespace weft::test {
namespace {

struct Misfits : Simulated {
  Workshop shop{*this};
};

Pattern echo_of(const std::string& argument_schema) {
  return pattern(
      "'argument': " + argument_schema +
      ", 'nodes': {'e': {'lift': 'echo', 'input': {'n': {'$': 'argument/n'}}}}, 'result': {'$': 'e'}");
}

TEST_CASE_FIXTURE(Misfits, "an optional wire fails on a value that does not fit, and not on absence") {
  shop.start("a", echo_of("{'properties': {'n': {'type': 'number'}}}"), {{"n", link("x")}});
  CHECK(shop.whole("a") == "{}");
  set("x", "20");
  CHECK(shop.whole("a") == "wrong_type: x does not fit its schema: expected a number, but found a string");
  set("x", 20);
  CHECK(shop.whole("a") == "{'n':20}");
}

TEST_CASE_FIXTURE(Misfits, "a default that does not fit its own schema is left out") {
  shop.start("a", echo_of("{'properties': {'n': {'type': 'number', 'default': null}}}"));
  CHECK(shop.whole("a") == "{}");
}

TEST_CASE_FIXTURE(Misfits, "an unfit or forbidden member fails its event") {
  Registry registry;
  registry.add(
      "note", [this](Call& call) { note(call.event.value.dump()); },
      {.event = Schema(json("{'properties': {'n': {'type': 'integer'}}, 'additionalProperties': false}"))});
  Workshop noting(*this, registry);
  noting.start("a", pattern("'nodes': {'h': {'handler': 'note'}}, 'result': {'$': 'h'}"));
  CHECK(noting.send("a", {{"n", "3"}}).get().error->address() == "event/n");
  CHECK(noting.send("a", {{"m", 3}}).get().error->address() == "event/m");
  CHECK(noting.errors() == "a.h:wrong_type a.h:wrong_type");
  noting.send("a", {{"n", 3}});
  CHECK(notes() == R"({"n":3})");
}

TEST_CASE_FIXTURE(Misfits, "the parts and the handles of a strict schema are strict") {
  set("d", json("{'c': {'n': 'x'}}"));
  const Schema schema(
      json("{'properties': {'c': {'asCell': true, 'additionalProperties': {'type': 'number'}}}}"));
  edit([&](Tx& tx) {
    const auto held = [&](const Schema& read) {
      return SchemaCell("d", read).key("c").project(tx)->cell("").get(tx);
    };
    CHECK(held(schema) == Json::object());
    CHECK(refusal([&] { held(schema.strict()); }).starts_with("wrong_type: d/c/n does not fit"));
  });
}

TEST_CASE("the check of an argument judges what is written out, and passes links and missing members") {
  const Pattern checked = pattern(R"('argument': {'required': ['n'], 'properties': {'n': {'enum': [1, 2]},
      'list': {'items': {'anyOf': [{'type': 'string'}, {'type': 'object', 'properties': {'k': {'minimum': 0}}}]}}}})");
  const auto fault = [&](const Json& argument) { return refusal([&] { checked.check_argument(argument); }); };
  CHECK(fault(json("{'list': ['a', {'k': 1}], 'other': 1}")) == "none");
  CHECK(fault({{"n", link("x")}}) == "none");
  CHECK(fault({{"n", 3}}) == "wrong_type: argument/n does not fit its schema: expected one of '[1,2]'");
  CHECK(fault(json("{'list': ['a', {'k': -1}]}")).starts_with("wrong_type: argument/list/1/k does not fit"));
}

}  // namespace
}  // namespace weft::test
