add_library(weft-test-airfield OBJECT airfield.cpp)
target_link_libraries(weft-test-airfield PUBLIC weft-test-rig)
target_compile_options(weft-test-airfield PRIVATE -O0)

weft_add_test(tasks boundaries_test.cpp commits_test.cpp tasks_test.cpp)
target_link_libraries(tasks-test PRIVATE weft-test-airfield weft-test-rig)
set_target_properties(tasks-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)

weft_add_test(tasks-threads threads_test.cpp)
set_tests_properties(tasks-threads PROPERTIES LABELS threads TIMEOUT 300)

if(WEFT_TOOLS)
  weft_add_test(example-search search_test.cpp)
  target_link_libraries(example-search-test PRIVATE search-model)
endif()
