#include "actors/persistence/stores/open_store.hpp"

#include "actors/persistence/stores/memory_store.hpp"

#include <weft/error.hpp>

namespace weft::detail {

std::unique_ptr<Store> open_store(const StoreSettings& settings) {
  if (is_memory_url(settings.url)) return open_memory_store(settings);
  throw Error(ErrorCode::store, "unknown kind of store", {.hint = "use \"memory\""});
}

}  // namespace weft::detail
