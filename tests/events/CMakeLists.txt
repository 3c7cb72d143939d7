weft_add_test(events crashes_test.cpp ids_test.cpp stopping_test.cpp stored_test.cpp)
target_link_libraries(events-test PRIVATE weft-test-rig)
set_target_properties(events-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_tests_properties(events PROPERTIES TIMEOUT 300)
