#pragma once

#include "scenario/scenario.hpp"
#include "scenario/source.hpp"

#include <set>

namespace weft::cli {

inline constexpr std::uint64_t max_seeds = 1000;
/// Events and edits in one run of one variant, follow-ups included.
inline constexpr std::size_t max_work = 4'000'000;

/// A flow of host calls.
struct Arrival {
  enum class Verb : std::uint8_t { send, set, edit, transition };

  Verb verb;
  int line;
  /// What an edit's figures, or a transition, are called.
  std::string name{};
  // These two may hold placeholders.
  Source target{};
  Source payload{};
  std::shared_ptr<const Body> body{};
  Duration cost{};
  TransitionOptions options{};

  bool poisson = false;
  /// Calls in a second, on each runtime that makes them.
  double rate = 0;
  /// A steady flow is one of bursts of 1.
  std::uint64_t burst = 1;
  Duration gap{};
  std::uint64_t keys = 1;
  /// The one runtime that makes them, counting from 1.
  std::optional<std::uint64_t> on{};
};

struct Variant {
  std::string name = "default";
  Lanes lanes = Lanes::global;
  /// Its event is an object of `stream` and `payload`.
  std::shared_ptr<const Body> lane_key{};
  /// If set, these handlers are confirmed and no others.
  std::optional<std::set<std::string>> confirmed{};
  bool heavy_is_urgent = false;
  std::uint64_t runtimes = 1;
  /// Round trips by space. "*" stands for the rest.
  std::map<std::string, Duration> latency{};
  /// Multiplies every rate.
  double load = 1;
};

/// An experiment file, checked.
struct Experiment {
  std::string title;
  std::vector<Step> steps;
  std::vector<Arrival> arrivals;
  std::vector<Variant> variants;
  Duration warmup{};
  Duration duration{};
  /// How much of the time after the warm-up is drawn.
  Duration timeline{};
  std::uint64_t first_seed = 1;
  std::uint64_t seeds = 5;
};

/// Throws `BadFile`.
Experiment parse_experiment(std::string_view text);

/// One call of a flow.
struct Call {
  Duration time;
  const Arrival* arrival;
  std::int64_t number;
  std::int64_t key;
};

/// The calls that a runtime makes, in order of time. A flow's depend only on its place, the seed, the runtime
/// and the load, so that variants are compared on the same input.
std::vector<Call> calls_of(const Experiment& experiment, const Variant& variant, std::uint64_t seed,
                           std::uint64_t runtime);
/// The call's target or payload, with its placeholders replaced.
Source filled(Source source, const Call& call, std::uint64_t runtime);

}  // namespace weft::cli
