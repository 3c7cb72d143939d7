if(WEFT_LUA)
  weft_add_test(script sandbox_test.cpp)
endif()
