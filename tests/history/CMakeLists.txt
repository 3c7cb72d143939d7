weft_add_test(history history_test.cpp ${PROJECT_SOURCE_DIR}/tests/patterns/workshop.cpp)
target_link_libraries(history-test PRIVATE weft-test-rig)
set_target_properties(history-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_tests_properties(history PROPERTIES TIMEOUT 300)
