# Builds build/examples/NAME, and tests that it prints expected/NAME.txt when it reads INPUT.
function(weft_add_example name input)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE weft::weft)
  # Optimising an example would take longer than running it.
  target_compile_options(${name} PRIVATE -O0)
  if(WEFT_TESTS)
    add_test(NAME example-${name}
      COMMAND bash -o pipefail -c [["$0" <"$1" 2>&1 | diff -u "$2" -]]
        $<TARGET_FILE:${name}> ${input} expected/${name}.txt
      WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(example-${name} PROPERTIES TIMEOUT 60)
  endif()
endfunction()

weft_add_example(cart /dev/null)
weft_add_example(pieces /dev/null)
weft_add_example(poll_loop poll_loop_input.txt)
weft_add_example(race /dev/null)
weft_add_example(signals /dev/null)
weft_add_example(tour /dev/null)
add_subdirectory(search)

if(WEFT_TESTS AND WEFT_LUA)
  file(GLOB scenarios CONFIGURE_DEPENDS scenarios/*.json)
  add_test(NAME example-scenarios COMMAND weft-cli replay ${scenarios})
endif()
