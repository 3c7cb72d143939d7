#pragma once

#include "actors/persistence/store.hpp"

#include <weft/simulation.hpp>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace weft::detail {

/// What a simulation and one of its runtimes' store connections share.
struct StoreTap {
  /// How many calls are left until the one that fails; 0 if none will.
  std::uint64_t calls_until_fault = 0;
  Simulation::Moment call_fault = Simulation::Moment::before;
  std::optional<Simulation::Moment> commit_fault;

  /// The accepted commits of the group in progress.
  std::vector<CommitRecord> records;
  /// Called as soon as a group has landed, whether or not its session hears of that.
  std::function<void()> on_landed;
  std::function<void()> doorbell;
  /// The store's clock, which is the simulation's.
  std::function<StoreTime()> now;
};

/// Wraps a connection, so that its calls fail on demand. It never blocks as far as persistence can tell, so
/// that even a real database is driven from the simulation's one thread.
std::unique_ptr<Store> tap_store(std::unique_ptr<Store> store, std::shared_ptr<StoreTap> tap);

}  // namespace weft::detail
