#include "tools/bench/workload.hpp"

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <iterator>
#include <span>

namespace bench {
namespace {

constexpr int exit_usage = 2;

std::vector<Workload> catalogue() {
  std::vector<Workload> all;
  for (const auto family :
       {reference_workloads, event_workloads, total_workloads, churn_workloads, table_workloads,
        scale_workloads, signal_workloads, piece_workloads, transition_workloads, durable_workloads,
        handoff_workloads, backlog_workloads, contention_workloads, onlooker_workloads, large_space_workloads,
        many_space_workloads, driver_workloads, soak_workloads})
    std::ranges::copy(family(), std::back_inserter(all));
  return all;
}

void print_usage(std::FILE* out) {
  fmt::print(out,
             "usage: weft-bench [--check] [WORKLOAD...]\n\n"
             "Prints a line of JSON for each measurement, and fails if a result is wrong.\n"
             "With --check it only checks the results, and reports no times.\n\n"
             "workloads:\n");
  for (const Workload& workload : catalogue())
    fmt::print(out, "  {}{}\n", workload.name, workload.by_default ? "" : " (only when named)");
}

bool run_here(const Workload& workload, Mode mode) {
  try {
    workload.run(mode);
    return true;
  } catch (const std::exception& failure) {
    fmt::print(stderr, "weft-bench: {}: {}\n", workload.name, failure.what());
    return false;
  }
}

/// In a new process, so that no workload inherits the heap that another left.
bool run_apart(const Workload& workload, Mode mode) {
  const pid_t child = fork();
  if (child == 0) std::exit(run_here(workload, mode) ? EXIT_SUCCESS : EXIT_FAILURE);
  int status = 0;
  if (child < 0 || waitpid(child, &status, 0) < 0) {
    std::perror("weft-bench: cannot run a process");
    return false;
  }
  if (WIFSIGNALED(status))
    fmt::print(stderr, "weft-bench: {}: {}\n", workload.name, strsignal(WTERMSIG(status)));
  return status == 0;
}

int run(std::span<char*> arguments) {
  const std::vector<Workload> all = catalogue();
  std::vector<Workload> chosen;
  Mode mode = Mode::timed;
  for (const std::string_view argument : arguments) {
    if (argument == "--help" || argument == "-h") {
      print_usage(stdout);
      return EXIT_SUCCESS;
    }
    if (argument == "--check") {
      mode = Mode::check;
    } else if (const auto found = std::ranges::find(all, argument, &Workload::name); found != all.end()) {
      chosen.push_back(*found);
    } else {
      fmt::print(stderr, "weft-bench: there is no workload or option '{}'\n", argument);
      print_usage(stderr);
      return exit_usage;
    }
  }
  if (chosen.empty()) std::ranges::copy_if(all, std::back_inserter(chosen), &Workload::by_default);

  // A debugger or a profiler then sees a lone workload without following a fork.
  const auto start = chosen.size() == 1 ? run_here : run_apart;
  bool passed = true;
  for (const Workload& workload : chosen) passed = start(workload, mode) && passed;
  return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) { return bench::run({argv + 1, argv + argc}); }
