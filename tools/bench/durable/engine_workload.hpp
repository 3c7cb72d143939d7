#pragma once

// Workloads that run on either engine, under names such as `sqlite-burst` and `postgres-burst`.

#include "tools/bench/durable/scratch_store.hpp"
#include "tools/bench/report.hpp"

#include <string>
#include <string_view>

namespace bench {

/// Starts one line of the workload.
inline Report report(Engine engine, const std::string& part, Mode mode) {
  return {(engine == Engine::sqlite ? "sqlite-" : "postgres-") + part, mode};
}

/// A PostgreSQL workload needs a server, so it runs only when named.
template <Engine Kind, void (*Run)(Engine, Mode)>
Workload workload(std::string_view name) {
  return {name, [](Mode mode) { Run(Kind, mode); }, Kind == Engine::sqlite};
}

}  // namespace bench
