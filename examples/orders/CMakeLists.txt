foreach(program front restock worker)
  add_executable(orders-${program} ${program}.cpp)
  target_link_libraries(orders-${program} PRIVATE weft::weft)
  target_compile_options(orders-${program} PRIVATE -O0)
endforeach()

weft_test_example(orders ${CMAKE_CURRENT_SOURCE_DIR}/demo ${PROJECT_BINARY_DIR})
