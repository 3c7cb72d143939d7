#include "tests/patterns/workshop.hpp"

#include <algorithm>

namespace weft::test {

Json json(std::string text) {
  std::ranges::replace(text, '\'', '"');
  return Json::parse(text);
}

Pattern pattern(const std::string& fields) {
  return Pattern(json("{'pattern': 1, 'name': 'p', " + fields + "}"));
}

std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return std::string(to_string(error.code())) + ": " + unhashed(error.message());
  }
  return "none";
}

std::string unhashed(std::string text) {
  constexpr std::size_t hash_size = 33;
  for (std::size_t at = 0; (at = text.find('#', at)) != std::string::npos;) {
    if (std::min(text.find_first_not_of("0123456789abcdef", at + 1), text.size()) == at + hash_size) {
      text.erase(at, hash_size);
    } else {
      ++at;
    }
  }
  return text;
}

Registry implementations(const std::string& version) {
  using Code = Registry::Code;
  Registry registry;
  const auto add = [&](const char* name, Code code) {
    registry.add(name, std::move(code), {.version = version});
  };
  const auto item = [](const Call& call) { return call.input.value.at("item"); };
  add("echo", [](Call& call) { return call.input.value; });
  add("twice", [=](Call& call) { return Json(item(call).get<int>() * 2); });
  add("even", [=](Call& call) { return Json(item(call).get<int>() % 2 == 0); });
  add("same", [](Call& call) {
    const Json& input = call.input.value;
    return input.contains("item") ? std::optional<Json>(std::in_place, input["item"]) : std::nullopt;
  });
  add("total", [](Call& call) {
    int total = 0;
    for (const Json& term : call.input.value) total += term.get<int>();
    return Json(total);
  });
  registry.add("assign", [](Call& call) { call.input.cell("/to").set(call.tx, call.event.value); });
  registry.add("bump", [](Call& call) {
    const SchemaCell& cell = call.input.cell("/to");
    cell.set(call.tx, cell.get(call.tx).get<int>() + 1);
  });
  registry.add("make", [](Call& call) {
    const Json made{call.create(1).str(), call.create(2).str()};
    call.input.cell("/to").push(call.tx, made);
    call.tx.log(made.dump());
  });
  registry.add("spawn", [](Call& call) {
    call.input.cell("/to").push(call.tx, link(call.start("kid", {{"n", call.event.value}})));
    if (call.event.value == "fail") throw std::runtime_error("as asked");
  });
  registry.add("dismiss", [](Call& call) {
    const Address first = call.input.cell("/to").address().at(0);
    call.stop(first);
    call.tx.erase(first);
  });
  return registry;
}

Future<> Workshop::settled(Future<> done) {
  rig_.settle();
  return done;
}

Future<> Workshop::start(const Address& piece, const Pattern& of, const Json& argument) {
  return settled(pieces_.start(piece, of, argument));
}
Future<> Workshop::resume(const Address& piece) { return settled(pieces_.resume(piece)); }
Future<> Workshop::link(const Address& source, const Address& target) {
  return settled(pieces_.link(source, target));
}

void Workshop::stop(const Address& piece) {
  pieces_.stop(piece);
  rig_.settle();
}

void Workshop::restart(Registry registry) {
  rig_.restart();
  pieces_ = Pieces(rig_.runtime(), std::move(registry));
}

void Workshop::view(const Address& address) {
  rig_.watch("view", [address](Tx& tx) { return SchemaCell(address).find(tx).value_or("absent"); });
}

Future<Outcome> Workshop::send(const Address& address, const Json& payload, SendOptions options) {
  std::optional<Stream<>> stream;
  rig_.edit([&](Tx& tx) { stream = stream_at(tx, address); });
  REQUIRE(stream.has_value());
  return rig_.send(stream->name(), payload, std::move(options));
}

std::string Workshop::whole(const Address& address) {
  const auto text = std::make_shared<std::string>("unread");
  rig_.edit([=](Tx& tx) {
    *text = refusal([&] { static_cast<void>(SchemaCell(address).find(tx)); });
    if (*text == "none") *text = SchemaCell(address).find(tx).value_or("absent").dump();
  });
  std::ranges::replace(*text, '"', '\'');
  return unhashed(*text);
}

}  // namespace weft::test
