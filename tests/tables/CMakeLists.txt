weft_add_test(tables families_test.cpp random_views_test.cpp views_test.cpp)
target_link_libraries(tables-test PRIVATE weft-test-rig)
set_target_properties(tables-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_tests_properties(tables PROPERTIES TIMEOUT 300)
