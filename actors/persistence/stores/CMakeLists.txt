target_sources(weft PRIVATE memory_store.cpp open_store.cpp)
