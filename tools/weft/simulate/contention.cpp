#include "simulate/contention.hpp"

#include <fmt/core.h>

namespace weft::cli {
namespace {

constexpr std::size_t topics = 5;

/// Transfers keep the sum of the accounts at 0.
constexpr std::string_view sum_check =
    "if (get('ax') or 0) + (get('ay') or 0) + (get('accounts/z') or 0) ~= 0 then error('torn: the sum') end ";

std::string transfer(const std::string& from, const std::string& to, const std::string& amount) {
  return fmt::format("set('{0}', (get('{0}') or 0) - {2}) set('{1}', (get('{1}') or 0) + {2})", from, to,
                     amount);
}

}  // namespace

std::vector<Json> Contention::definitions_for(const std::string& runtime) {
  const auto handler = [](const char* stream, const std::string& body) {
    return Json{{"handler", stream}, {"run", body}};
  };
  std::vector<Json> made{
      {{"compute", "net"}, {"run", "return (get('price') or 0) + 1"}},
      {{"compute", "gross"}, {"run", "return get('net') * 2"}},
      {{"compute", "near@local"}, {"run", "return get('gross') + (get('fee') or 0)"}},
      {{"compute", "split@local"},
       {"run", "set('half@local', (get('price') or 0) // 2) return 0"},
       {"writes", Json::array({"half@local"})}},
      {{"compute", "taxer"},
       {"run", "set('tax', (get('price') or 0) % 7) return 0"},
       {"writes", Json::array({"tax"})}},
      handler("buy", "local v = get('stock') or 0 if v < 1 then error('sold out') end set('stock', v - 1)"),
      handler("quote",
              "local v = get(({'net', 'gross', 'near@local', 'half@local', 'tax'})[event % 5 + 1]) "
              "set('quoted', v) return v"),
      handler("raise", "set('price', get('net') % 50)"),
      handler("vet", "if get('gross') % 4 == 0 then error('too dear') end set('vetted', event)"),
      handler("submit", "push('posts', get('text') or 0)"),
      handler("type", "set('text', event)"),
      handler("move", std::string(sum_check) + transfer("ax", "ay", "event"))};
  if (dice_.percent(70))
    made.push_back({{"effect", "books_" + runtime}, {dice_.pick({"run", "track"}), sum_check}});
  if (dice_.percent(40)) made.push_back({{"effect", "tag_" + runtime}, {"run", "return get('near@local')"}});
  return made;
}

Json Contention::stock_call() {
  const std::size_t kind = dice_.below(10);
  if (kind < 4) return {{"send", "buy"}, {"event", token()}};
  if (kind < 7) return {{"set", "stock"}, {"value", dice_.below(3)}};
  return {{"edit", dice_.pick({"if (get('stock') or 0) < 1 then error('sold out') end set('stock', 0)",
                               "local v = get('stock') or 0 if v < 1 then set('stock', 2) end return v",
                               "set('stock_seen@local', get('stock') or 0) return get('stock')"})}};
}

Json Contention::price_call() {
  const std::size_t kind = dice_.below(10);
  if (kind < 5) return {{"send", dice_.pick({"quote", "quote", "raise", "vet"})}, {"event", token()}};
  if (kind < 8) return {{"set", dice_.pick({"price", "price", "fee"})}, {"value", token()}};
  const std::string output = dice_.pick({"gross", "near@local", "half@local", "tax"});
  return {{"edit",
           fmt::format(fmt::runtime(dice_.pick({"set('quoted', get('{}'))", "return get('{}')"})), output)}};
}

Json Contention::form_call() {
  const std::size_t kind = dice_.below(10);
  if (kind < 4) return {{"send", dice_.pick({"submit", "submit", "type"})}, {"event", token()}};
  if (kind < 7) return {{"set", "text"}, {"value", token()}};
  if (kind < 8) return {{"delete", dice_.pick({"text", "posts"})}};
  return {{"edit", fmt::format("set('text', (get('text') or 0) % 100 + {})", token())}};
}

Json Contention::transfer_call() {
  if (dice_.percent(30)) return {{"send", "move"}, {"event", token()}};
  const Names accounts{"ax", "ay", "accounts/z"};
  const std::size_t from = dice_.below(3);
  const std::size_t to = (from + 1 + dice_.below(2)) % 3;
  return {{"edit", transfer(accounts[from], accounts[to], std::to_string(token()))}};
}

Json Contention::card_call() {
  const std::size_t kind = dice_.below(20);
  if (!std::exchange(has_cards_, true) || kind == 0) {
    Json cards = Json::array();
    while (cards.size() < 4) cards.push_back({{"id", token()}});
    return {{"set", "cards"}, {"value", cards}};
  }
  const std::string card = fmt::format("cards/{}", dice_.below(3));
  if (kind < 8) return {{"set", card + "/done"}, {"value", token()}};
  if (kind < 14) return {{"delete", card}};
  if (kind < 16) return {{"set", fmt::format("cards/{}", 2 + dice_.below(3))}, {"value", {{"id", token()}}}};
  return {{"edit", fmt::format("push('cards', {{id = {}}})", token())}};
}

Json Contention::call(std::size_t topic) {
  if (topic == 0) return stock_call();
  if (topic == 1) return price_call();
  if (topic == 2) return form_call();
  return topic == 3 ? transfer_call() : card_call();
}

std::vector<Json> Contention::steps_for(const std::string& runtime, const Names& running) {
  const std::size_t topic = dice_.below(topics);
  std::vector<Json> steps;
  const auto add = [&steps](const std::string& on, Json step) {
    step["on"] = on;
    steps.push_back(std::move(step));
  };
  add(runtime, call(topic));
  if (dice_.percent(50)) return steps;
  // The runtime works on a copy that falls behind.
  add(runtime, {{"network", "hold"}, {"traffic", dice_.pick({"all", "all", "incoming"})}});
  for (std::size_t left = 2 + dice_.below(4); left > 0; --left) {
    const std::string on = dice_.percent(35) ? runtime : dice_.pick(running);
    add(on, call(topic));
  }
  add(runtime, {{"network", "release"}});
  return steps;
}

}  // namespace weft::cli
