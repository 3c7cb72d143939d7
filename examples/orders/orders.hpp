// What the programs of the shop agree on.

#pragma once

#include <weft/weft.hpp>

#include <string>

struct Order {
  std::string customer;
  std::string item;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Order, customer, item)

inline const weft::Stream<Order> ship{"ship"};
inline const weft::Stream<Order> remind{"remind"};

inline weft::Cell<int> stock(const std::string& item) { return weft::Cell<int>("stock/" + item); }
