#pragma once

#include "actors/runner/run/invoker.hpp"

namespace weft::detail {

/// For `Options::check_idempotency`: runs a computation a second time, on what its first run left, and tells
/// `on_trace` if that would change anything. Nothing of the second run takes effect.
void validate(Node& node, Invoker& invoker, Inbox& inbox, const Hooks& hooks);

}  // namespace weft::detail
