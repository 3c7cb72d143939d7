#include "messages/data/digest.hpp"
#include "messages/data/value_json.hpp"

#include <weft/address.hpp>
#include <weft/error.hpp>

#include <doctest/doctest.h>
#include <nlohmann/json.hpp>

#include <limits>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {
namespace {

/// Makes one random change to a container, and the same to its model.
void change_both(Value& value, Json& model, std::mt19937& random, bool growing) {
  const auto number = static_cast<std::int64_t>(random() % 1000);
  const bool add = model.empty() || random() % 10 < (growing ? 7U : 1U);
  if (model.is_object()) {
    // Some keys are too long to be kept inline.
    const std::string key = add ? std::to_string(random() % 5000) + std::string(random() % 2 * 20, 'k')
                                : std::string(value.key_at(random() % value.size()));
    if (add) {
      value.change(Value::string(key)) = Value::integer(number);
      model[key] = number;
    } else {
      value.erase(key);
      model.erase(key);
    }
  } else if (add) {
    value.push(Value::integer(number));
    model.push_back(number);
  } else if (const std::size_t position = random() % model.size(); random() % 4 == 0) {
    value.change_at(position) = Value::integer(number);
    model[position] = number;
  } else {
    value.erase_at(position);
    model.erase(position);
  }
}

TEST_CASE("a container agrees with a naive model, and its snapshots never change") {
  for (const Json& start : {Json::array(), Json::object()}) {
    std::mt19937 random(7);
    Json model = start;
    Value value = to_value(model);
    std::vector<std::pair<Value, Json>> snapshots;
    for (int step = 0; step < 12'000; ++step) {
      change_both(value, model, random, step < 6000);
      if (step % 500 == 0) snapshots.emplace_back(value, model);
    }
    for (const auto& [snapshot, was] : snapshots) {
      CHECK(to_json(snapshot) == was);
      // Built afresh, it has other chunks.
      CHECK(snapshot == to_value(was));
      CHECK((snapshot == value) == (was == model));
      if (!was.is_object()) continue;
      CHECK(snapshot.same_keys(to_value(was)));
      for (const auto& [key, member] : was.items())
        REQUIRE(to_json(snapshot.member(Value::string(key))) == member);
    }
  }
}

TEST_CASE("numbers are equal, and hash alike, exactly when their values are equal (V1)") {
  const auto check = [](const Json& left, const Json& right, bool equal) {
    CAPTURE(left.dump());
    CAPTURE(right.dump());
    CHECK((to_value(left) == to_value(right)) == equal);
    CHECK((to_value(right) == to_value(left)) == equal);
    CHECK((Digest("test").add(to_value(left)).id() == Digest("test").add(to_value(right)).id()) == equal);
  };
  check(1, 1.0, true);
  check(1, 1U, true);
  check(0.0, -0.0, true);
  check(std::numeric_limits<std::int64_t>::min(), -0x1p63, true);
  check(std::uint64_t{1} << 63U, 0x1p63, true);
  check(std::numeric_limits<std::uint64_t>::max(), -1, false);
  check(std::numeric_limits<std::uint64_t>::max(), 0x1p64, false);
  check((std::int64_t{1} << 53U) + 1, 0x1p53, false);
  check(1, true, false);
  check(0.0, nullptr, false);
  check(Json::array(), Json::object(), false);
}

TEST_CASE("a digest is the one that stores already hold") {
  // BLAKE2b-128 of 's', the length as 8 bytes, "event", and so on for the other two.
  CHECK(Digest("event").add("pay").add("k1").str() == "86fe2841386f1e20ada8200a59242b29");
  CHECK(Digest("event").add("a").add("bc").id() != Digest("event").add("ab").add("c").id());
}

TEST_CASE("what JSON cannot say, or nests too deep, is refused (V1)") {
  Json deep = 1;
  for (std::size_t i = 0; i < max_depth; ++i) deep = Json::array({std::move(deep)});
  CHECK(depth_of(to_value(deep)) == max_depth);
  CHECK_THROWS_AS(to_value(Json::array({deep})), Error);
  CHECK_THROWS_AS(to_value(std::numeric_limits<double>::infinity()), Error);
  CHECK_THROWS_AS(to_value(Json::binary({1})), Error);
  for (const char* text : {"\xC0\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xE2\x82", "\x80"}) {
    CHECK_THROWS_AS(to_value(text), Error);
    CHECK_THROWS_AS(to_value(Json{{text, 1}}), Error);
  }
  const std::string text("a\0\xF0\x9F\x98\x80", 6);
  CHECK(to_json(to_value(text)) == text);
}

TEST_CASE("an address reads back as it is written (V2)") {
  for (const char* text : {"a", "shop:a@user/x/0", "a@local/", "a/~0~1/b:c@d", "main:a:b"}) {
    CHECK(Address(text).str() == text);
  }
  CHECK(Address("main:a/x") == Address("a").key("x"));
  CHECK(Address("a/7") == Address("a").at(7));
  CHECK(Address("a").key("x/y").str() == "a/x~1y");
  CHECK(Address("a@user") != Address("a"));
  for (const char* text : {"", "/x", ":a", "s:", "a@", "a@other", "a/~", "a/~2", "a\n", "\xFF"}) {
    CHECK_THROWS_AS(Address{text}, Error);
  }
}

}  // namespace
}  // namespace weft::detail
