#include "tests/script/plain_host.hpp"

#include <doctest/doctest.h>

#include <set>

namespace weft {
namespace {

using Fingerprints = std::vector<std::string>;

/// The fingerprints with which a script names its children, in a sandbox of its own, when `n` is that.
Fingerprints named_by(const std::string& text, const Json& n = 0) {
  PlainHost host;
  host.data["n"] = n;
  Sandbox().compile(text).run(host);
  return host.named;
}

/// The fingerprint of a child that keeps the `v` that `setup` makes.
std::string keeping(const std::string& setup) {
  return named_by("local v " + setup + "\ncompute('c', function() return get('x'), v end)").at(0);
}

TEST_CASE("a child's fingerprint is the same for the same code and values, and differs otherwise") {
  const std::vector<std::string> setups{
      "",
      "v = false",
      "v = null",
      "v = 1",
      "v = 1.0",
      "v = '1'",
      "v = 0.0",
      "v = -0.0",
      "v = {}",
      "v = array()",
      "v = {1, 2}",
      "v = {2, 1}",
      "v = {['1'] = 1, ['2'] = 2}",
      "v = {a = {b = 1}}",
      "v = {a = {b = 2}}",
      "v = {{}, {}}",
      "local t = {} v = {t, t}",
      "v = {} v[1] = v",
      "v = {} v[1] = {v}",
      "v = setmetatable({}, {__index = {a = 1}})",
      "v = setmetatable({}, {__index = {a = 2}})",
      "v = math.floor",
      "v = math.ceil",
      "v = string.find",
      "v = get",
      "v = math",
      "v = function() return 1 end",
      "v = function() return 2 end",
      "local k = 1 v = function() return k, v end",
      "local k = 2 v = function() return k, v end",
      "local compute = compute local _ENV = {compute = compute, k = 1}",
      "local compute = compute local _ENV = {compute = compute, k = 2}",
      "for i = 1, 2000 do v = {v} end",
  };
  std::set<std::string> all;
  for (const std::string& setup : setups) {
    CAPTURE(setup);
    const std::string fingerprint = keeping(setup);
    CHECK(fingerprint.size() == 32);
    CHECK(fingerprint == keeping(setup));
    CHECK(all.insert(fingerprint).second);
  }
  CHECK(named_by("effect('e', function() return 1 end)") != named_by("effect('e', function() return 2 end)"));
}

TEST_CASE("a fingerprint leaves out globals, other locals and the order in which a table was filled") {
  CHECK(keeping("v = 1 g = 1 local other = 1") == keeping("v = 1 g = 2 local other = 2"));
  CHECK(keeping("v = {} for i = 1, 99 do v['k' .. i] = {i} end") ==
        keeping(
            "v = {} for i = 999, 1, -1 do v['k' .. i] = {i} end for i = 100, 999 do v['k' .. i] = nil end"));
}

TEST_CASE("a child whose values cannot be told has no fingerprint") {
  for (const std::string setup : {"v = {[{}] = 1}", "v = pairs({})", "v = ('ab'):gmatch('.')",
                                  "v = ('x'):rep(300000)", "v = {} for i = 1, 99999 do v[i] = i end"}) {
    CAPTURE(setup);
    CHECK(keeping(setup).empty());
  }
}

TEST_CASE("many children of one large table have no fingerprints once the run has looked at enough") {
  const Fingerprints named = named_by(
      "local rows = {} for i = 1, 5000 do rows[i] = i end "
      "for i = 1, 500 do compute('c' .. i, function() return rows[i] end) end "
      "effect('small', function() return 1 end)");
  CHECK_FALSE(named.at(0).empty());
  CHECK(named.at(499).empty());
  CHECK_FALSE(named.at(500).empty());
}

TEST_CASE("a child is named again if its parent goes on to change what it keeps") {
  const std::string child = "\ncompute('c', function() return v, t end)\n";
  const std::string early = named_by("local v, t = get('n'), {}" + child, 7).at(0);
  const Fingerprints late = named_by("local v, t = nil, {}" + child + "v = get('n')", 7);
  REQUIRE(late.size() == 2);
  CHECK(late[0] != early);
  CHECK(late[1] == early);
  CHECK(named_by("local v, t = 1, {}" + child + "t.n = get('n')").size() == 2);
  CHECK(named_by("local v, t = 1, {}" + child + "local other = get('n') get('c')").size() == 1);
  CHECK(named_by("local v, t = 1, {}" + child + "compute('c', print)").size() == 1);

  PlainHost reader;
  Sandbox().compile("local v, t" + child + "v = 1 get('c/a')").run(reader);
  CHECK(reader.named_before_read == 2);
  CHECK(reader.named.size() == 2);

  PlainHost thrower;
  CHECK_THROWS_WITH(Sandbox().compile("local v, t" + child + "v = 1 error('no', 0)").run(thrower), "no");
  CHECK(thrower.named.size() == 2);
}

TEST_CASE("a child with no fingerprint is named again after all else that its parent reads") {
  const std::string parent = "local v = {[{}] = 1} compute('c', function() return v end) ";
  CHECK(named_by(parent + "v.n = get('n')") == Fingerprints{"", ""});
  CHECK(named_by(parent + "get('c') get('c')") == Fingerprints{""});
}

}  // namespace
}  // namespace weft
