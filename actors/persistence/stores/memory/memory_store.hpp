#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/open_store.hpp"

#include <memory>
#include <string_view>

namespace weft::detail {

/// "memory" is a store of its own. "memory:NAME" is shared in this process while a connection to it is open.
inline bool is_memory_url(std::string_view url) { return url == "memory" || url.starts_with("memory:"); }

std::unique_ptr<Store> open_memory_store(const StoreSettings& settings);

// For simulations. A connection to the store must be open.

/// Notes all that the store holds now.
void back_up_memory(const std::string& url);
/// Has the store go back to its latest backup, or to being empty, and interrupts its connections.
void restore_memory(const std::string& url);

}  // namespace weft::detail
