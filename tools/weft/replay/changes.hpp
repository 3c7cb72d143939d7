#pragma once

#include <weft/options.hpp>

#include <functional>
#include <utility>

namespace weft::cli {

/// Has `hear` called for each change on a runtime. That takes the detailed trace, which a hook that is there
/// already goes on getting only if it had asked for it.
inline void hear_changes(Options& options, std::function<void(const ChangeTrace&)> hear) {
  const bool detailed = std::exchange(options.trace_detail, true);
  options.on_trace = [hear = std::move(hear), next = std::move(options.on_trace),
                      detailed](const Trace& trace) {
    const auto* change = std::get_if<ChangeTrace>(&trace);
    if (change != nullptr) hear(*change);
    const bool detail = change != nullptr || std::holds_alternative<StartTrace>(trace) ||
                        std::holds_alternative<SendTrace>(trace) || std::holds_alternative<ActorTrace>(trace);
    if (next && (detailed || !detail)) next(trace);
  };
}

}  // namespace weft::cli
