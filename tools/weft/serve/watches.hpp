#pragma once

#include <weft/runtime.hpp>

#include <cstdint>
#include <map>
#include <set>
#include <vector>

namespace weft::cli {

/// The addresses that a client watches. Each keeps only its latest value, so a slow client costs no memory.
class Watches {
 public:
  static constexpr std::size_t max_watches = 10'000;

  explicit Watches(Runtime& runtime) : runtime_(runtime) {}

  /// Returns the number of the new watch, or throws `limit`.
  std::uint64_t add(const Address& address);
  /// Throws `bad_argument` if there is no watch of that number.
  void remove(std::uint64_t number);
  /// The params of a notification for each watch that is new, or differs from what this last gave for it.
  std::vector<Json> take_changes();

 private:
  struct Watch {
    Json latest{};
    Json told{};
    Handle effect{};
  };

  void read(Tx& tx, std::uint64_t number, const Address& address);

  Runtime& runtime_;
  std::uint64_t last_number_ = 0;
  /// The watches that have run since the last `take_changes`.
  std::set<std::uint64_t> woken_;
  std::map<std::uint64_t, Watch> watches_;
};

}  // namespace weft::cli
