if(NOT TARGET weft-scenarios)
  return()
endif()

weft_add_test(tools audit_test.cpp event_book_test.cpp replay_claims_test.cpp replay_command_test.cpp
  replay_test.cpp schema_test.cpp short_ways_test.cpp shrinker_test.cpp)
target_link_libraries(tools-test PRIVATE weft-simulator)
target_compile_definitions(tools-test PRIVATE
  WEFT_SCHEMA="${PROJECT_SOURCE_DIR}/docs/scenario.schema.json"
  WEFT_NEW_SCHEMA="${PROJECT_BINARY_DIR}/scenario.schema.json")

foreach(area core events failover graph history sharing restart boundaries transitions patterns replay)
  file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/scenarios/${area}/*.json)
  add_test(NAME scenarios-${area} COMMAND weft-cli replay --seeds 50 --check-invariants ${files})
endforeach()

set(seeds 6000)
if(WEFT_SANITIZE)
  set(seeds 300)
endif()
add_test(NAME simulate COMMAND weft-cli simulate --seed 1 --seeds ${seeds})
add_test(NAME command-line COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/command_line_test.sh $<TARGET_FILE:weft-cli>)
