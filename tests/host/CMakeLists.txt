# Not under ThreadSanitizer, which cannot see how CAF's own library orders its workers.
weft_add_test(host-caf caf_test.cpp)
target_link_libraries(host-caf-test PRIVATE weft-test-rig)
set_tests_properties(host-caf PROPERTIES LABELS workers)

weft_add_test(host-executor executor_test.cpp)
target_link_libraries(host-executor-test PRIVATE weft-test-rig)
set_tests_properties(host-executor PROPERTIES LABELS threads)
set_tests_properties(host-caf host-executor PROPERTIES TIMEOUT 300)
