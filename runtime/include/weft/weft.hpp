#pragma once

// Everything that a host needs to embed weft. Tests and replays add <weft/simulation.hpp>.

#include <weft/address.hpp>       // IWYU pragma: export
#include <weft/async.hpp>         // IWYU pragma: export
#include <weft/cell.hpp>          // IWYU pragma: export
#include <weft/error.hpp>         // IWYU pragma: export
#include <weft/future.hpp>        // IWYU pragma: export
#include <weft/handle.hpp>        // IWYU pragma: export
#include <weft/options.hpp>       // IWYU pragma: export
#include <weft/outcome.hpp>       // IWYU pragma: export
#include <weft/runtime.hpp>       // IWYU pragma: export
#include <weft/stored_event.hpp>  // IWYU pragma: export
#include <weft/task.hpp>          // IWYU pragma: export
#include <weft/trace.hpp>         // IWYU pragma: export
#include <weft/transition.hpp>    // IWYU pragma: export
#include <weft/tx.hpp>            // IWYU pragma: export

namespace weft {

/// Whether two values are equal as weft sees it: in structure, with numbers compared by exact value.
/// Throws `bad_value` for one that a document cannot hold.
bool equal(const Json& left, const Json& right);

}  // namespace weft
