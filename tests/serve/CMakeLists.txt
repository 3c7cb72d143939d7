# These drive the weft command from Python, as its users do.
if(WEFT_TOOLS AND WEFT_LUA)
  find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
  foreach(subject compact pieces serve)
    add_test(NAME python-${subject} COMMAND Python3::Interpreter -B -m unittest test_${subject}
      WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(python-${subject} PROPERTIES TIMEOUT 300
      ENVIRONMENT "WEFT=$<TARGET_FILE:weft-cli>;PYTHONPATH=${PROJECT_SOURCE_DIR}/examples/python")
  endforeach()
endif()
