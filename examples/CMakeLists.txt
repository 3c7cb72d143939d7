# Tests that the command after NAME prints expected/NAME.txt.
function(weft_test_example name)
  if(WEFT_TESTS)
    add_test(NAME example-${name}
      COMMAND bash -o pipefail -c [["$@" </dev/null 2>&1 | diff -u "$0" -]] expected/${name}.txt ${ARGN}
      WORKING_DIRECTORY ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
    set_tests_properties(example-${name} PROPERTIES TIMEOUT 60)
  endif()
endfunction()

# Builds build/examples/NAME from the source NAME.cpp and the libraries that follow, and tests that it prints
# expected/NAME.txt.
function(weft_add_example source)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE weft::weft ${ARGN})
  # Optimising an example would take longer than running it.
  target_compile_options(${name} PRIVATE -O0)
  weft_test_example(${name} $<TARGET_FILE:${name}>)
endfunction()

weft_add_example(embed/cart.cpp)
weft_add_example(asio_service.cpp Boost::headers)
weft_add_example(caf_auction.cpp weft::caf)
weft_add_example(game_loop.cpp)
weft_add_example(pieces.cpp)
weft_add_example(sheet/sheet.cpp)
weft_add_example(shop/shop.cpp)
weft_add_example(signals.cpp)
weft_add_example(tour.cpp)
weft_add_example(transition.cpp)
add_subdirectory(orders)
add_subdirectory(search)
if(TARGET weft::replay)
  weft_add_example(debugging.cpp weft::replay)
  weft_add_example(experiments/own_graph.cpp weft::experiment)
endif()

if(WEFT_TESTS AND WEFT_LUA)
  file(GLOB scenarios CONFIGURE_DEPENDS scenarios/*.json)
  add_test(NAME example-scenarios COMMAND weft-cli replay ${scenarios})
  find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
  weft_test_example(python_board ${Python3_EXECUTABLE} -B python/board.py $<TARGET_FILE:weft-cli>)
endif()
