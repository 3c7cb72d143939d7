// Opens a slow page in the background, while typing stays urgent.

#include <weft/weft.hpp>

#include <iostream>
#include <optional>
#include <string>

int main() {
  weft::Runtime rt{{.driver = weft::Driver::manual}};
  const auto tab = rt.cell<std::string>("tab");
  const auto typed = rt.cell<std::string>("typed");
  rt.set(tab, "home");
  rt.set(typed, "");

  // Stands for a request to a server, which `answer` completes.
  std::optional<weft::TaskRun<std::string>> request;
  auto page = rt.task<std::string>("page", [&](weft::Tx& tx, weft::TaskRun<std::string> result) {
    tx.get(tab);
    request = std::move(result);
  });
  const auto answer = [&](const std::string& text) {
    rt.poll();
    request->resolve(text);
    rt.poll();
  };

  auto screen = rt.effect("screen", [&](weft::Tx& tx) {
    const std::string body = tx.get(page);
    std::cout << tx.get(tab) << ": " << body << " [" << tx.get(typed) << "]"
              << (tx.pending("open") ? " ...\n" : "\n");
  });
  answer("Welcome");

  auto open = rt.transition("open", [=](weft::Tx& tx) { tx.set(tab, "albums"); });
  rt.poll();
  rt.set(typed, "hi");  // Urgent: it shows at once, on the old page.
  answer("12 albums");  // The tab and its page appear together.
  std::cout << to_string(open.get().state) << '\n';
}
