#include "tests/tasks/airfield.hpp"

#include <stdexcept>
#include <utility>

namespace weft::test {

Launch Airfield::flying(std::string name, Formula body) {
  return [this, name = std::move(name), body = std::move(body)](Tx& tx, TaskRun<> result) {
    Json value = body(tx);
    flights_[name].push_back({std::move(result), std::move(value)});
  };
}

void Airfield::task(const std::string& output, Formula body, ComputeOptions options) {
  keep(output, runtime().task(output, flying(output, std::move(body)), std::move(options)));
}

Airfield::Flight Airfield::take(const std::string& name) {
  std::vector<Flight>& launches = flights_[name];
  REQUIRE_MESSAGE(!launches.empty(), name, " is not in flight");
  Flight oldest = std::move(launches.front());
  launches.erase(launches.begin());
  return oldest;
}

void Airfield::land(const std::string& name) {
  const Flight flight = take(name);
  flight.result.resolve(flight.value);
  settle();
}

void Airfield::fail(const std::string& name) {
  take(name).result.reject(Error(ErrorCode::thrown, "the service is down"));
  settle();
}

std::string Airfield::flights(const std::string& name) {
  std::string words;
  for (const Flight& flight : flights_[name]) {
    if (!words.empty()) words += ' ';
    words += flight.result.stop_token().stop_requested() ? "aborted" : flight.value.dump();
  }
  return words;
}

Reaction Airfield::acting(std::string name) {
  return [this, name = std::move(name)](Tx&, const Json& value) { see(name, value); };
}

void Airfield::view(const std::string& name, Formula track, EffectOptions options) {
  keep(name, runtime().split_effect(name, std::move(track), acting(name), std::move(options)));
}

void Airfield::add_view(Tx& tx, const std::string& name, Formula track, EffectOptions options) {
  tx.split_effect(name, std::move(track), acting(name), std::move(options));
}

void Airfield::boundary(const std::string& name, BoundaryKind kind, BoundaryOptions options) {
  keep(name, runtime().boundary(name, kind, std::move(options)));
}

void Airfield::hide(const std::string& name) {
  runtime().hide(name);
  settle();
}

void Airfield::show(const std::string& name) {
  runtime().show(name);
  settle();
}

void Airfield::flush(const std::string& name) {
  runtime().flush(name);
  settle();
}

void Airfield::reset(const std::string& name) {
  runtime().reset(name);
  settle();
}

void Airfield::set_phases(const std::string& name, Phases phases) {
  runtime().set_phases(name, phases);
  settle();
}

bool Airfield::suspended(const std::string& name) {
  bool answer = false;
  edit([&](Tx& tx) { answer = tx.suspended(name); }).get();
  return answer;
}

std::string Airfield::caught(const std::string& name) {
  std::string origins;
  edit([&](Tx& tx) {
    for (const Error& error : tx.caught(name)) origins += (origins.empty() ? "" : " ") + error.node();
  }).get();
  return origins;
}

void Airfield::reopen() {
  restart();
  flights_.clear();
}

Formula checks(Address address) {
  return [address = std::move(address)](Tx& tx) {
    const int value = number(tx, address);
    if (value < 0) throw std::domain_error("it is negative");
    return value;
  };
}

Formula status_of(Address task) {
  return [task = std::move(task)](Tx& tx) {
    return Json::array({tx.pending(task), tx.has_result(task) ? tx.get(task) : Json()});
  };
}

}  // namespace weft::test
