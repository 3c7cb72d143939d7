#include "tests/actors/runner/lower_floors.hpp"

namespace weft::detail::test {
namespace {

using Names = std::vector<std::string>;

TEST_CASE_FIXTURE(NodeFloor, "a node goes after all that it owns, newest first") {
  Node& parent = computation("parent");
  Node& older = computation("older", &parent);
  computation("grandchild", &older);
  computation("newer", &parent);
  nodes.check_invariants();
  nodes.remove(parent);
  CHECK(removed == Names{"newer", "grandchild", "older", "parent"});
  CHECK(document("older").computation == nullptr);
}

TEST_CASE_FIXTURE(NodeFloor, "removing some children leaves the others with their owner") {
  Node& parent = computation("parent");
  for (const char* name : {"a", "b", "c"}) computation(name, &parent);
  nodes.remove_children(parent, [](const Node& child) { return child.name() == "b"; });
  Names kept;
  for_each_child(parent, [&](const Node& child) { kept.push_back(child.name()); });
  CHECK(kept == Names{"c", "a"});
}

TEST_CASE_FIXTURE(NodeFloor, "a reference to a removed node does not find the one that has its id now") {
  const NodeRef old = computation("a").ref();
  nodes.remove(*nodes.find(old));
  CHECK(nodes.find(old) == nullptr);
  nodes.bury();
  const Node& heir = computation("b");
  REQUIRE(heir.id == old.id);
  CHECK(nodes.find(old) == nullptr);
  CHECK(nodes.find(heir.ref()) == &heir);
}

TEST_CASE_FIXTURE(NodeFloor, "a second computation for one output is refused, and changes nothing") {
  const Node& first = computation("total");
  CHECK_THROWS_AS(computation("total"), Error);
  CHECK(nodes.size() == 1);
  CHECK(document("total").computation == &first);
}

TEST_CASE_FIXTURE(NodeFloor, "the table's invariants notice an output that has lost its computation") {
  Node& node = computation("total");
  document("total").computation = nullptr;
  CHECK_THROWS_AS(nodes.check_invariants(), std::logic_error);
  document("total").computation = &node;
}

}  // namespace
}  // namespace weft::detail::test
