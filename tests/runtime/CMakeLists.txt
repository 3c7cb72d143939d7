add_library(weft-test-rig OBJECT rig.cpp)
target_include_directories(weft-test-rig PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(weft-test-rig PUBLIC weft::caf weft-test-main)
target_compile_options(weft-test-rig PRIVATE -O0)

weft_add_test(runtime
  api_test.cpp
  drivers_test.cpp
  events_test.cpp
  gates_test.cpp
  random_graph.cpp
  random_graph_test.cpp
  resume_test.cpp
  running_test.cpp
  sharing_test.cpp
  values_test.cpp)
target_link_libraries(runtime-test PRIVATE weft-test-rig)

weft_add_test(runtime-depth depth_test.cpp)
set_tests_properties(runtime-depth PROPERTIES LABELS slow)

weft_add_test(runtime-threads threads_test.cpp)
set_tests_properties(runtime-threads PROPERTIES LABELS threads)
