target_sources(weft PRIVATE export.cpp import.cpp space_finder.cpp store.cpp stored_values.cpp)
