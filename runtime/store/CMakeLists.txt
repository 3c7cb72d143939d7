target_sources(weft PRIVATE export.cpp import.cpp store.cpp stored_values.cpp)
