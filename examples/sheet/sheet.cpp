// A spreadsheet whose cells name each other. A formula is a sum, such as "A1 + A2 + 5".

#include <weft/family.hpp>
#include <weft/weft.hpp>

#include <cctype>
#include <iostream>
#include <sstream>
#include <string>

using Values = weft::Family<std::string, int>;

int main() try {
  weft::Runtime rt{{.driver = weft::Driver::manual}};
  const weft::Cell<> formulas("formulas");

  // Each cell that is read gets a computation of its own.
  const Values value =
      rt.family<std::string, int>("value", [=](weft::Tx& tx, const std::string& cell, const Values& self) {
        std::istringstream formula(tx.find(formulas.key<std::string>(cell)).value_or(""));
        int sum = 0;
        for (std::string term; formula >> term;) {
          if (term != "+")
            sum +=
                std::isalpha(static_cast<unsigned char>(term[0])) != 0 ? tx.get(self(term)) : std::stoi(term);
        }
        return sum;
      });

  const weft::Handle screen = rt.effect("screen", [=](weft::Tx& tx) {
    try {
      const int total = tx.get(value("A3"));
      std::cout << "A3 = " << total << '\n';
    } catch (const weft::Error& error) {
      std::cout << "A3 is an error: " << error.message() << '\n';
    }
  });

  const auto type = [&](const char* cell, const char* formula) {
    std::cout << "> " << cell << ": " << formula << '\n';
    rt.set(formulas.key<std::string>(cell), formula);
    rt.idle().get();
  };
  type("A3", "A1 + A2");
  type("A1", "40");
  type("A2", "A1 + 2");
  type("A1", "A2");
  type("A1", "1");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
