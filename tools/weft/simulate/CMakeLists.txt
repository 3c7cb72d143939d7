# For the command and the tests. It is not installed.
add_library(weft-simulator STATIC
  command.cpp contention.cpp failover_generator.cpp generator.cpp jobs.cpp piece_generator.cpp program.cpp
  shrinker.cpp)
set_target_properties(weft-simulator PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(weft-simulator PUBLIC weft-scenarios PRIVATE fmt::fmt)
