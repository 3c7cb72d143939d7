#include "simulate/command.hpp"

#include "replay/command.hpp"
#include "replay/replay.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"
#include "simulate/failover_generator.hpp"
#include "simulate/generator.hpp"
#include "simulate/piece_generator.hpp"
#include "simulate/shrinker.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <random>

namespace weft::cli {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr std::uint64_t seeds_per_piece_scenario = 10;
constexpr std::uint64_t seeds_per_failover_scenario = 25;
constexpr auto longest_shrink = std::chrono::seconds(30);
constexpr auto progress_period = std::chrono::milliseconds(200);

std::atomic<std::uint64_t> running_seed{0};

/// Counts what happened, and hashes it in order, so that two runs can be compared at a glance.
class Tally final : public Observer {
 public:
  void on_step(At /*at*/, const Step& step) override {
    const auto* network = step.as<step::Network>();
    const bool fault = step.as<step::Reject>() != nullptr || step.as<step::Disconnect>() != nullptr ||
                       step.as<step::Stop>() != nullptr || step.as<step::Standby>() != nullptr ||
                       (network != nullptr && network->hold);
    faults_ += fault ? 1 : 0;
  }
  void on_run(At at, const RunTrace& run) override {
    ++runs_;
    mix(at, run.node);
    for (const Address& cause : run.causes) mix(at, cause.str());
  }
  void on_event(At at, const EventTrace& event) override {
    events_ += at.participant.record.deliveries.contains(event.delivery) ? 0U : 1U;
    mix(at, event.id.str().append(to_string(event.state)));
  }
  void on_transition(At at, const TransitionTrace& transition) override {
    transitions_ += transition.state == TransitionState::pending ? 1 : 0;
    mix(at, std::string(transition.name).append(to_string(transition.state)));
  }
  void on_seen(At at, const std::string& /*effect*/, const Json& value) override { mix(at, value.dump()); }
  void on_error(At at, const Error& error) override { mix(at, error.what()); }

  [[nodiscard]] std::string summary() const {
    return fmt::format("{}, {}, {}, {}; trace {:016x}", counted(runs_, "run"), counted(events_, "event"),
                       counted(transitions_, "transition"), counted(faults_, "fault"), hash_);
  }

 private:
  /// FNV-1a.
  void mix(At at, const std::string& text) {
    for (const char byte : at.participant.name + std::to_string(at.time.count()) + text) {
      hash_ = (hash_ ^ static_cast<unsigned char>(byte)) * 0x100000001b3U;
    }
  }

  std::uint64_t runs_ = 0;
  std::uint64_t events_ = 0;
  std::uint64_t transitions_ = 0;
  std::uint64_t faults_ = 0;
  std::uint64_t hash_ = 0xcbf29ce484222325U;
};

/// It has at most 12 digits, so that it is easy to copy and any JSON reader keeps it exact.
std::uint64_t random_seed() {
  std::random_device entropy;
  return std::uniform_int_distribution<std::uint64_t>(1, 999'999'999'999)(entropy);
}

Json scenario_of(std::uint64_t seed) {
  if (seed % seeds_per_piece_scenario == 0) return generate_piece_scenario(seed);
  return seed % seeds_per_failover_scenario == 0 ? generate_failover_scenario(seed) : generate_scenario(seed);
}

/// Goes by way of the text, so that the file which is written is the one that was tried.
std::optional<Failure> try_scenario(const Json& json, std::vector<Observer*> observers = {}) {
  const Scenario scenario = parse_scenario(scenario_text(json));
  const ReplayResult result =
      replay(scenario, {.seed = scenario.seed, .check_invariants = true, .observers = std::move(observers)});
  return result.failures.empty() ? std::nullopt : std::optional(result.failures.front());
}

int report(const SimulateCommand& command, std::uint64_t seed, Failure failure, std::ostream& out) {
  out << fmt::format("Seed {} breaks {}. Shrinking...\n", seed,
                     failure.rule.empty() ? "a check of its own" : failure.rule)
      << std::flush;
  const Json whole = scenario_of(seed);
  const auto deadline = Clock::now() + longest_shrink;
  const Json small = shrink(whole, [&](const Json& candidate) {
    try {
      const auto found = Clock::now() < deadline ? try_scenario(candidate) : std::nullopt;
      if (!found || !same_failure(failure, *found)) return false;
      failure = *found;
      return true;
    } catch (const BadFile&) {
      return false;
    }
  });
  const std::string path = std::filesystem::path(command.directory) / fmt::format("weft-seed-{}.json", seed);
  print_failure(out, path, failure);
  if (std::ofstream(path) << scenario_text(small) << std::flush) {
    out << fmt::format("Shrunk from {} steps to {}. To see it again: weft replay {}\n", whole["steps"].size(),
                       small["steps"].size(), printable(path));
  } else {
    out << "Cannot write " << printable(path) << ", so here it is:\n" << scenario_text(small);
  }
  return 1;
}

}  // namespace

void name_seed_on_crash() {
  struct sigaction action{};
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  action.sa_handler = [](int signal) {
    constexpr std::string_view words = "\nweft crashed. For the scenario: weft simulate --print --seed ";
    std::array<char, 128> text{};
    char* end =
        std::to_chars(std::ranges::copy(words, text.data()).out, &text.back(), running_seed.load()).ptr;
    *end++ = '\n';
    [[maybe_unused]] const auto written =
        write(STDERR_FILENO, text.data(), static_cast<std::size_t>(end - text.data()));
    std::raise(signal);
  };
  for (const int signal : {SIGSEGV, SIGABRT, SIGBUS, SIGFPE, SIGILL}) sigaction(signal, &action, nullptr);
}

int run(const SimulateCommand& command, std::ostream& out, std::ostream& err) {
  const std::uint64_t first_seed = command.first_seed ? *command.first_seed : random_seed();
  if (command.print) {
    out << scenario_text(scenario_of(first_seed));
    return 0;
  }
  // A search that hangs, or is interrupted, can then still be repeated.
  if (!command.first_seed) out << fmt::format("Starting at seed {}.\n", first_seed) << std::flush;
  const std::uint64_t seeds =
      command.seeds.value_or(command.seconds ? Range{}.max : SimulateCommand::default_seeds);
  const auto began = Clock::now();
  const auto elapsed = [began] { return Seconds(Clock::now() - began).count(); };
  const char* const clear_line = command.progress ? "\r\x1b[K" : "";
  auto shown = began;
  Tally tally;
  std::uint64_t done = 0;
  while (done < seeds && (done == 0 || !command.seconds || elapsed() < *command.seconds)) {
    const std::uint64_t seed = running_seed = first_seed + done++;
    if (const auto failure = try_scenario(scenario_of(seed), {&tally})) {
      err << clear_line << std::flush;
      return report(command, seed, *failure, out);
    }
    if (command.progress && Clock::now() - shown > progress_period) {
      shown = Clock::now();
      const std::string of = seeds == Range{}.max ? "" : fmt::format(" of {}", seeds);
      err << clear_line << fmt::format("{}{} seeds, {:.0f} s", done, of, elapsed()) << std::flush;
    }
  }
  // The time is kept off the output, which is then the same for the same seeds.
  if (command.progress) err << clear_line << fmt::format("Took {:.1f} s.\n", elapsed());
  out << fmt::format("Nothing found in {} from {}: {}\n", counted(done, "seed"), first_seed, tally.summary());
  return 0;
}

}  // namespace weft::cli
