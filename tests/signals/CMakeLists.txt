weft_add_test(signals effects_test.cpp stage.cpp structures_test.cpp values_test.cpp)
target_link_libraries(signals-test PRIVATE weft-test-rig)
set_target_properties(signals-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_tests_properties(signals PROPERTIES LABELS threads TIMEOUT 300)
