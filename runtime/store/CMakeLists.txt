target_sources(weft PRIVATE compaction.cpp export.cpp import.cpp space_finder.cpp store.cpp stored_values.cpp)
