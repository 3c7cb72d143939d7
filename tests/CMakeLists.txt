find_package(doctest REQUIRED)

add_library(weft-test-main OBJECT main.cpp)
target_link_libraries(weft-test-main PUBLIC doctest::doctest)
target_compile_definitions(weft-test-main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# Builds the doctest program NAME-test from the sources that follow, and registers it as the test NAME.
function(weft_add_test name)
  add_executable(${name}-test ${ARGN})
  target_include_directories(${name}-test PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name}-test PRIVATE weft weft-test-main Boost::headers)
  # Optimising the tests' own code would take longer than running it.
  target_compile_options(${name}-test PRIVATE -O0)
  add_test(NAME ${name} COMMAND ${name}-test)
endfunction()

foreach(folder messages actors stores runtime graph events tasks transitions signals tables patterns history script tools inspect)
  add_subdirectory(${folder})
endforeach()

add_subdirectory(dev)
add_subdirectory(experiment)
add_subdirectory(fuzz)
add_subdirectory(host)
add_subdirectory(jitter)
add_subdirectory(serve)
