weft_add_test(graph
  children_test.cpp
  cycles_test.cpp
  from_nothing_test.cpp
  handles_test.cpp
  trials_test.cpp
  types_test.cpp
  waiting_test.cpp)
target_link_libraries(graph-test PRIVATE weft-test-rig)
set_target_properties(graph-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_tests_properties(graph PROPERTIES TIMEOUT 300)
