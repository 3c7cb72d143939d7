weft_add_test(patterns lists_test.cpp misfits_test.cpp pieces_test.cpp schema_test.cpp workshop.cpp)
target_link_libraries(patterns-test PRIVATE weft-test-rig)
set_target_properties(patterns-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(patterns-test PRIVATE $<$<BOOL:${WEFT_LUA}>:WEFT_LUA>)

if(WEFT_TOOLS AND WEFT_LUA)
  add_test(NAME piece-commands
    COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/commands_test.sh $<TARGET_FILE:weft-cli> ${PROJECT_SOURCE_DIR})
endif()
