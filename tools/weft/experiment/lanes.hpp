#pragma once

#include "experiment/settings.hpp"

namespace weft::cli {

/// Has a runtime follow the policy. Its Lua is compiled anew in `bodies`, which must be that runtime's.
void apply(const LanePolicy& policy, read::Bodies& bodies, Options& options);

/// The same Lua in another sandbox. A sandbox runs one script at a time, so threads must not share one.
inline std::shared_ptr<const Body> recompiled(const Body& body, read::Bodies& bodies) {
  return bodies.read({.value = body.text});
}

}  // namespace weft::cli
