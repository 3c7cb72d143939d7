// A shopping list, made of signals. docs/signals.md quotes it.

#include <weft/signals.hpp>

#include <iostream>

namespace sig = weft::signals;

namespace {

struct Item {
  std::string name;
  int cents = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Item, name, cents)

void values(weft::Runtime& rt) {
  sig::State price(rt, 250);
  sig::State count(rt, 1);
  sig::Memo total(rt, [=] { return price.get() * count.get(); });
  sig::Effect view(rt, [=] { std::cout << total.get() << " cents\n"; });
  rt.idle().wait();  // 250 cents

  sig::batch(rt, [&] {
    price.set(200);
    count.update([](int held) { return held + 2; });
  });
  rt.idle().wait();  // 600 cents
}

void scopes(weft::Runtime& rt) {
  sig::State<std::string> title(rt, "Cart");
  sig::Scope page(rt, [&] {
    sig::Effect heading(rt, [=] {  // The scope keeps it.
      std::cout << "show " << title.get() << '\n';
      return [] { std::cout << "hide\n"; };
    });
    sig::on_cleanup(rt, [] { std::cout << "closed\n"; });
  });
  rt.idle().wait();  // show Cart
  page.dispose();
  rt.idle().wait();  // hide, closed
}

int quote_delivery(const std::string& town, const std::stop_token& /*stop*/) {
  return town == "Leeds" ? 300 : 500;
}

void tasks(weft::Runtime& rt) {
  sig::State<std::string> town(rt, "Leeds");
  sig::Task delivery(rt, [=] {
    return [to = town.get()](const std::stop_token& stop) { return quote_delivery(to, stop); };
  });
  sig::Effect view(rt, [=] {
    sig::match(delivery, {.unset = [] { std::cout << "asking...\n"; },
                          .error = [](const auto& errors) { std::cout << errors.front().what() << '\n'; },
                          .ok = [](int cents) { std::cout << "delivery " << cents << '\n'; }});
  });
  rt.idle().wait();
  std::ignore = delivery.get();
  rt.idle().wait();
}

void lists(weft::Runtime& rt) {
  sig::List<Item> cart(rt, {{"tea", 250}},
                       {.address = "cart", .key = [](const Item& item) { return item.name; }});
  auto rows = cart.map([](const Item& item) { return item.name + ": " + std::to_string(item.cents); });
  sig::Effect view(rt, [=] { std::cout << weft::Json(rows.get()) << '\n'; });
  rt.idle().wait();

  cart.add({"jam", 180});  // Maps the jam, and not the tea.
  rt.idle().wait();
  cart.replace("tea", {"tea", 220});  // Maps the tea, and not the jam.
  rt.idle().wait();
}

void stores(weft::Runtime& rt) {
  sig::Store<> settings(rt, {{"theme", "dark"}, {"font", {{"size", 12}}}});
  auto size = settings.store("font").by_key<int>("size");
  sig::Effect view(rt, [=] { std::cout << "font size " << size.get() << '\n'; });
  rt.idle().wait();

  settings.by_key<std::string>("theme").set("light");  // Does not wake the view.
  size.set(14);
  rt.idle().wait();
}

}  // namespace

int main() {
  weft::Runtime rt;
  for (const auto part : {values, scopes, tasks, lists, stores}) part(rt);
}
