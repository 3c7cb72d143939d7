#include "serve/watches.hpp"

#include "serve/json_rpc.hpp"

#include <weft/schema.hpp>

namespace weft::cli {

std::uint64_t Watches::add(const Address& address) {
  if (watches_.size() == max_watches)
    throw Error(ErrorCode::limit, "there are already " + std::to_string(max_watches) + " watches",
                {.hint = "unwatch one"});
  const std::uint64_t number = ++last_number_;
  watches_[number].effect = runtime_.effect("watch " + std::to_string(number),
                                            [this, number, address](Tx& tx) { read(tx, number, address); },
                                            {.auto_debounce = false});
  return number;
}

void Watches::remove(std::uint64_t number) {
  if (watches_.erase(number) == 0)
    throw Error(ErrorCode::bad_argument, "there is no watch " + std::to_string(number));
  woken_.erase(number);
}

void Watches::read(Tx& tx, std::uint64_t number, const Address& address) {
  Json params = {{"watch", number}, {"address", address.str()}};
  try {
    if (std::optional<Json> value = SchemaCell(address).find(tx)) params["value"] = *std::move(value);
  } catch (const Error& error) {
    params["error"] = error_object(error);
  }
  watches_.at(number).latest = std::move(params);
  woken_.insert(number);
}

std::vector<Json> Watches::take_changes() {
  std::vector<Json> changes;
  for (const std::uint64_t number : std::exchange(woken_, {})) {
    Watch& watch = watches_.at(number);
    if (watch.latest != watch.told) changes.push_back(watch.told = std::move(watch.latest));
  }
  return changes;
}

}  // namespace weft::cli
