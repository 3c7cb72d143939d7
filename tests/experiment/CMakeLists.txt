if(NOT TARGET weft-experiment)
  return()
endif()

add_library(weft-laboratory OBJECT laboratory.cpp)
target_link_libraries(weft-laboratory PUBLIC weft-experiment weft-test-main)
target_compile_options(weft-laboratory PRIVATE -O0)
target_compile_definitions(weft-laboratory PUBLIC
  WEFT_EXPERIMENTS="${PROJECT_SOURCE_DIR}/examples/experiments"
  WEFT_SLOW_BUILD=$<BOOL:${WEFT_SANITIZE}>)

weft_add_test(experiment
  figures_test.cpp files_test.cpp host_test.cpp load_test.cpp queueing_test.cpp sweep_test.cpp trace_test.cpp)
target_link_libraries(experiment-test PRIVATE weft-laboratory)

weft_add_test(experiment-jobs jobs_test.cpp)
target_link_libraries(experiment-jobs-test PRIVATE weft-laboratory)
set_tests_properties(experiment-jobs PROPERTIES LABELS threads)
