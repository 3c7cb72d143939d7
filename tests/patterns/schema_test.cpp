#include "tests/patterns/workshop.hpp"

#include <algorithm>

namespace weft::test {
namespace {

SchemaCell cell(const Address& address, const std::string& schema) {
  return SchemaCell(address, Schema(json(schema)));
}

struct Schemas : Simulated {
  void put(const Address& address, const std::string& text) { set(address, json(text)); }

  /// The effect `E` shows what a read gives, or why it fails.
  void show(const SchemaCell& shown) {
    effect("E", [this, shown](Tx& tx) {
      const std::string failure = refusal([&] { shown_ = shown.find(tx).value_or("absent").dump(); });
      if (failure != "none") shown_ = failure;
      std::ranges::replace(shown_, '"', '\'');
    });
  }
  /// What `E` shows, if it has run once since the last call.
  std::string news() {
    const std::string runs = ran();
    return runs == "E" ? shown_ : "ran " + (runs.empty() ? "nothing" : runs);
  }
  std::string read(const std::string& value, const std::string& schema) {
    put("d", value);
    ran();
    show(cell("d", schema));
    remove("E");
    return news();
  }

 private:
  std::string shown_;
};

std::string fault(const std::string& schema) {
  return refusal([&] { Schema{json(schema)}; });
}

TEST_CASE_FIXTURE(Schemas, "a read gives the named properties, and others only if they are allowed") {
  const std::string value = "{'a': 1, 'b': 2, 'c': 'x'}";
  CHECK(read(value, "{'properties': {'a': true}}") == "{'a':1}");
  CHECK(read(value, "{'properties': {'a': true}, 'additionalProperties': false}") == "{'a':1}");
  CHECK(read(value, "{'properties': {'a': true}, 'additionalProperties': {'type': 'string'}}") ==
        "{'a':1,'c':'x'}");
  CHECK(read(value, "{'properties': {'a': false}, 'additionalProperties': true}") == "{'b':2,'c':'x'}");
  CHECK(read(value, "{'type': 'object'}") == "{'a':1,'b':2,'c':'x'}");
}

TEST_CASE_FIXTURE(Schemas, "a read depends on what it visits, and on nothing that it leaves out") {
  put("d", "{'other': 1}");
  show(cell("d", "{'type': 'object', 'properties': {'a': true}}"));
  CHECK(news() == "{}");
  set("d/other", 2);
  set("d/added", 3);
  erase("d/other");
  CHECK(news() == "ran nothing");
  put("d", "[]");
  CHECK(news() == "wrong_type: d does not fit its schema: expected an object, but found an array");
  put("d", "{}");
  CHECK(news() == "{}");
  set("d/a", 1);
  CHECK(news() == "{'a':1}");
}

TEST_CASE_FIXTURE(Schemas, "a change to a property that is left out is no conflict") {
  put("d", "{'a': 1}");
  handle("h", [](Tx& tx, const Json& /*event*/) {
    tx.set("copy", cell("d", "{'properties': {'a': true}}").get(tx));
  });
  Rig other = peer();
  hold();
  send("h");
  other.set("d/b", 2);
  release();
  CHECK(ran() == "h");
  hold();
  send("h");
  other.set("d/a", 2);
  release();
  CHECK(ran() == "h h");
}

TEST_CASE_FIXTURE(Schemas, "true and {} follow every link, and false reads nothing") {
  set("far:x", {{"deep", link("y")}});
  set("y", 5);
  set("d", {{"list", {link("far:x"), link("missing")}}, {"gone", link("missing")}});
  for (const char* schema : {"true", "{}"}) {
    show(cell("d", schema));
    CHECK(news() == "{'list':[{'deep':5},null]}");
  }
  set("y", 6);
  CHECK(news() == "{'list':[{'deep':6},null]}");

  compute("c", reads("y"));
  show(cell("c", "false"));
  CHECK(news() == "'absent'");
  set("y", 7);
  CHECK(news() == "ran nothing");
}

TEST_CASE_FIXTURE(Schemas, "links are followed in the projected part alone, and a target may come later") {
  compute("costly", reads("y"));
  set("d", {{"owner", link("people:ann")}, {"report", link("costly")}});
  show(cell("d", "{'properties': {'owner': {'properties': {'name': true}}}}"));
  CHECK(news() == "{}");
  put("people:ann", "{'name': {'/': {'link@1': {'path': ['nick']}}}, 'nick': 'A', 'age': 3}");
  CHECK(news() == "{'owner':{'name':'A'}}");
  set("people:ann/age", 4);
  CHECK(news() == "ran nothing");
}

TEST_CASE_FIXTURE(Schemas, "data that links to itself needs a schema that ends") {
  set("a", {{"n", 1}, {"next", link("a")}, {"again", link("a")}});
  show(cell("a", "{'properties': {'next': {'properties': {'next': {'properties': {'n': true}}}}}}"));
  CHECK(news() == "{'next':{'next':{'n':1}}}");
  show(cell("a", "{'properties': {'next': {'$ref': '#', 'asCell': true}}}"));
  CHECK(news() == "{'next':{'/':{'link@1':{'id':'a','path':[],'space':'main'}}}}");
  for (const char* schema : {"true", "{'properties': {'next': {'$ref': '#'}}}"}) {
    show(cell("a", schema));
    CHECK(news() == "limit: a expands without end, or more than 128 deep, at a");
  }
  erase("a/next");
  CHECK(news() == "{}");
}

TEST_CASE_FIXTURE(Manual, "links that share their targets cannot make a read of any size") {
  set("d0", std::string(1U << 20U, 'x'));
  for (int i = 1; i <= 40; ++i) {
    const Json below = link("d" + std::to_string(i - 1));
    set("d" + std::to_string(i), Json::array({below, below}));
  }
  CHECK(Workshop(*this).whole("d40") == "limit: d40 expands to more than one read can give");
}

TEST_CASE_FIXTURE(Schemas, "a default stands in for absence and not for null, and is not written") {
  show(cell("d", "{'default': {}, 'properties': {'n': {'default': 3}}}"));
  CHECK(news() == "{'n':3}");
  CHECK(stored("d") == "absent");
  set("d/n", nullptr);
  CHECK(news() == "{'n':null}");
  set("d/n", link("missing"));
  CHECK(news() == "{'n':3}");
  CHECK(read("{'n': null}", "{'properties': {'n': {'type': 'integer', 'default': 3}}}") == "{}");
}

TEST_CASE_FIXTURE(Schemas, "required is checked after defaults, and an optional misfit is left out") {
  CHECK(read("{}", "{'properties': {'a': {'default': 1}}, 'required': ['a']}") == "{'a':1}");
  CHECK(read("{'a': 'x', 'b': 2}", "{'properties': {'a': {'type': 'number'}, 'b': true}}") == "{'b':2}");
  CHECK(read("{}", "{'required': ['a']}") ==
        "wrong_type: d/a does not fit its schema: it is required, but missing");
}

TEST_CASE_FIXTURE(Schemas, "a misfit rises through required properties and arrays, and is named") {
  const std::string list = "{'items': {'properties': {'n': {'type': 'integer'}}, 'required': ['n']}}";
  const std::string value = "{'list': [{'n': 1}, {'n': 1.5}]}";
  CHECK(read(value, "{'properties': {'list': " + list + "}}") == "{}");
  CHECK(read(value, "{'properties': {'list': " + list + "}, 'required': ['list']}") ==
        "wrong_type: d/list/1/n does not fit its schema: expected an integer, but found a number");
  set("d", Json::array({link("item")}));
  show(cell("d", list));
  CHECK(news() == "[null]");
  put("item", "{}");
  CHECK(news() == "wrong_type: item/n does not fit its schema: it is required, but missing");
  show(cell("d", "{'items': {'type': 'object'}}"));
  ran();
  erase("item");
  CHECK(news() == "wrong_type: item does not fit its schema: it is required, but missing");
}

TEST_CASE_FIXTURE(Schemas, "types, bounds, enums and choices are checked") {
  const auto why = [&](const char* value, const char* schema) {
    const std::string result = read(value, schema);
    return result.substr(result.starts_with("wrong_type") ? result.find("schema: ") + 8 : 0);
  };
  CHECK(why("2.0", "{'type': 'integer', 'minimum': 2, 'maximum': 2}") == "2.0");
  CHECK(why("9007199254740993", "{'maximum': 9007199254740992}")
            .ends_with("expected at most 9007199254740992, but found 9007199254740993"));
  CHECK(why("1", "{'minimum': 1.5}") == "expected at least 1.5, but found 1");
  CHECK(why("'\xC3\xA9\xC3\xA9'", "{'maxLength': 1}") == "expected at most 1 characters, but found 2");
  CHECK(why("[]", "{'minItems': 1}") == "expected at least 1 items, but found 0");
  CHECK(why("1", "{'type': ['string', 'null']}") == "expected a string or null, but found a number");
  CHECK(why("3", "{'enum': [1, 2]}") == "expected one of '[1,2]'");
  CHECK(why("1.0", "{'const': 1}") == "1.0");
  CHECK(why("['a', 1]", "{'prefixItems': [{'type': 'string'}], 'items': {'type': 'integer'}}") == "['a',1]");
  const char* shapes =
      "{'anyOf': [{'type': 'string'}, {'type': 'object', 'properties': {'r': true}, 'required': ['r']}]}";
  CHECK(why("{'r': 1, 'x': 2}", shapes) == "{'r':1}");
  CHECK(why("{}", shapes) == "it is required, but missing, and no other option of anyOf fits");
}

TEST_CASE_FIXTURE(Schemas, "asCell goes past redirects and one link, and tracks no content") {
  set("d", {{"c", redirect("r")}});
  set("r", link("first"));
  set("first", link("second"));
  const SchemaCell holder = cell("d", "{'properties': {'c': {'asCell': true, 'properties': {'n': true}}}}");
  watch("handle", [=](Tx& tx) { return holder.project(tx)->cell("/c").address().str(); });
  watch("content", [=](Tx& tx) { return holder.project(tx)->cell("/c").find(tx).value_or("absent"); });
  CHECK(ran() == "handle content");
  put("second", "{'n': 1, 'm': 2}");
  CHECK(ran() == "content");
  put("r", "{'n': 2}");
  CHECK(ran() == "handle content");
  put("r/n", "3");
  CHECK(ran() == "content");
  erase("r");
  CHECK(ran() == "content");
  CHECK(seen("handle") == R"(["first","r"])");
  CHECK(seen("content") == R"(["absent",{"n":1},{"n":2},{"n":3},"absent"])");
}

TEST_CASE_FIXTURE(Schemas, "asStream gives a handle that sends, and leaves its value alone") {
  handle("clicks", appends("log"));
  set("d", {{"on", stream_value("clicks")}, {"off", 1}});
  const SchemaCell holder = cell("d", "{'additionalProperties': {'asStream': true}}");
  watch("E", [=](Tx& tx) { return holder.project(tx)->streams.size(); });
  edit([=](Tx& tx) {
    const Projection read = holder.project(tx).value();
    tx.send(read.stream("/on"), 7);
    CHECK(refusal([&] { static_cast<void>(read.cell("/on")); }) ==
          "bad_argument: there is no asCell handle at '/on'");
  });
  CHECK(ran() == "E clicks");
  CHECK(seen("E") == "[1]");
  CHECK(stored("log") == "[7]");
  CHECK(stored("d/on") == R"({"$stream":"clicks"})");
}

TEST_CASE_FIXTURE(Schemas, "a local $ref acts as its target") {
  const std::string tree =
      "{'$ref': '#/$defs/a%20node', '$defs': {'size': {'default': 0}, 'a node': {'properties': {"
      "'size': {'$ref': '#/$defs/size'}, 'kids': {'items': {'$ref': '#/$defs/a%20node'}}}}}}";
  CHECK(read("{'kids': [{'size': 2, 'x': 1, 'kids': [{}]}]}", tree) ==
        "{'kids':[{'kids':[{'size':0}],'size':2}],'size':0}");
}

TEST_CASE("a broken schema is refused, with its place") {
  CHECK(fault("{'properties': {'a/b': {'$ref': '#/$defs/x'}}}") ==
        "bad_argument: at /properties/a~1b/$ref: the $ref '#/$defs/x' leads nowhere");
  CHECK(fault("{'$defs': {'unused': {'$ref': 'other.json#/a'}}}") ==
        "bad_argument: at /$defs/unused/$ref: the $ref 'other.json#/a' is not local; it must be '#' or begin "
        "with '#/'");
  CHECK(fault("{'$ref': '#'}") ==
        "bad_argument: at /$ref: the $ref '#' is in a loop of references, or a chain of more than 64");
  CHECK(
      fault("{'anyOf': [{'$ref': '#'}]}").ends_with("anyOf includes itself, or is nested more than 8 deep"));
  CHECK(fault("{'$ref': '#/title', 'title': 'x'}").ends_with("leads to something that is no schema"));
  CHECK(fault("{'items': {'$ref': '#', 'type': 'array'}}") ==
        "bad_argument: at /items/type: 'type' cannot stand beside $ref");
  CHECK(fault("{'items': [true]}") == "bad_argument: at /items: expected a schema, but found an array");
  CHECK(fault("{'propertys': {}}") ==
        "bad_argument: at /propertys: 'propertys' is not a schema keyword that weft knows");
  CHECK(fault("{'type': 'int'}").starts_with("bad_argument: at /type: 'int' is not one of"));
  CHECK(fault("{'minItems': -1}") == "bad_argument: at /minItems: expected a whole number, 0 or more");
  CHECK(fault("{'title': 'T', 'x-mine': 1}") == "none");
  CHECK(refusal([] { Schema::parse("\xEF\xBB\xBF{ // A note.\r\n \"type\": 1}"); }) ==
        "bad_argument: line 2: at /type: expected a string, but found a number");
}

TEST_CASE_FIXTURE(Schemas, "key and as_schema read nothing, and leave the cell as it was") {
  put("d", "{'list': [{'a': 1, 'b': 2}], 'other': 1}");
  const SchemaCell whole = cell("d", "{'properties': {'list': {'items': {'properties': {'a': true}}}}}");
  watch("idle", [=](Tx& /*tx*/) { return whole.key("list").at(0).as_schema({}).address().str(); });
  CHECK(seen("idle") == R"(["d/list/0"])");
  ran();
  const SchemaCell first = whole.key("list").at(0);
  show(first.as_schema(Schema(json("{'properties': {'b': true}}"))));
  CHECK(news() == "{'b':2}");
  show(whole.key("other"));
  CHECK(news() == "'absent'");
  show(
      cell("d", "{'anyOf': [{'properties': {'other': {'type': 'string'}}}, {'properties': {'other': true}}]}")
          .key("other"));
  CHECK(news() == "1");
  show(first);
  CHECK(news() == "{'a':1}");
  set("d/list/0/a", 5);
  CHECK(news() == "{'a':5}");
}

}  // namespace
}  // namespace weft::test
