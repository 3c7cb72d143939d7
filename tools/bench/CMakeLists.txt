find_package(fmt REQUIRED)

add_executable(weft-bench churn.cpp clean_total.cpp drivers.cpp events.cpp heap.cpp main.cpp pieces.cpp reference.cpp report.cpp
  rig.cpp scale.cpp signals.cpp soak.cpp tables.cpp transitions.cpp)
target_include_directories(weft-bench PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(weft-bench PRIVATE WEFT_VERSION="${PROJECT_VERSION}")
target_link_libraries(weft-bench PRIVATE weft::weft fmt::fmt)
set_target_properties(weft-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_subdirectory(durable)

if(WEFT_TESTS)
  add_test(NAME bench-checksums COMMAND weft-bench --check)
endif()
