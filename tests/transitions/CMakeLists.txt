weft_add_test(transitions transitions_test.cpp)
target_link_libraries(transitions-test PRIVATE weft-test-airfield weft-test-rig)
