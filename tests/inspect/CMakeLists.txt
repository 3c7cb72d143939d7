weft_add_test(inspect inspector_test.cpp)
set_tests_properties(inspect PROPERTIES LABELS threads TIMEOUT 300)

weft_add_test(why why_test.cpp)
target_link_libraries(why-test PRIVATE weft-test-airfield weft-test-rig)

if(TARGET weft-scenarios)
  weft_add_test(inspect-replay replay_test.cpp)
  target_link_libraries(inspect-replay-test PRIVATE weft-scenarios)
  target_compile_definitions(inspect-replay-test PRIVATE WEFT_SCENARIOS="${PROJECT_SOURCE_DIR}/tests/scenarios")
endif()
