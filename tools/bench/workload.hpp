#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace bench {

enum class Mode : std::uint8_t {
  timed,
  check,  ///< Do only enough to check the results, and report no times.
};

/// Something that `weft-bench` can run, in a process of its own.
struct Workload {
  std::string_view name;
  /// Prints its lines with `Report`, and throws if a result is wrong.
  void (*run)(Mode mode);
  /// Whether it runs when no workload is named.
  bool by_default = true;
};

// Each family lists its workloads, and `catalogue` in main.cpp lists the families.

std::vector<Workload> reference_workloads();
std::vector<Workload> event_workloads();
std::vector<Workload> total_workloads();
std::vector<Workload> churn_workloads();
std::vector<Workload> table_workloads();
std::vector<Workload> scale_workloads();
std::vector<Workload> signal_workloads();
std::vector<Workload> piece_workloads();
std::vector<Workload> transition_workloads();
std::vector<Workload> durable_workloads();
std::vector<Workload> handoff_workloads();
std::vector<Workload> backlog_workloads();
std::vector<Workload> contention_workloads();
std::vector<Workload> onlooker_workloads();
std::vector<Workload> large_space_workloads();
std::vector<Workload> many_space_workloads();
std::vector<Workload> driver_workloads();
std::vector<Workload> soak_workloads();

}  // namespace bench
