#pragma once

// Signals: typed handles on documents and nodes. docs/signals.md is their manual.

#include <weft/signals/batch.hpp>       // IWYU pragma: export
#include <weft/signals/collection.hpp>  // IWYU pragma: export
#include <weft/signals/effect.hpp>      // IWYU pragma: export
#include <weft/signals/list.hpp>        // IWYU pragma: export
#include <weft/signals/match.hpp>       // IWYU pragma: export
#include <weft/signals/memo.hpp>        // IWYU pragma: export
#include <weft/signals/scope.hpp>       // IWYU pragma: export
#include <weft/signals/sensor.hpp>      // IWYU pragma: export
#include <weft/signals/signal.hpp>      // IWYU pragma: export
#include <weft/signals/slot.hpp>        // IWYU pragma: export
#include <weft/signals/state.hpp>       // IWYU pragma: export
#include <weft/signals/store.hpp>       // IWYU pragma: export
#include <weft/signals/task.hpp>        // IWYU pragma: export
#include <weft/weft.hpp>                // IWYU pragma: export
