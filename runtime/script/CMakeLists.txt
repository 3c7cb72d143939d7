# The C build of Lua would link too, and then be refused at run time: see linked_lua.hpp.
pkg_check_modules(WEFT_LUA54 IMPORTED_TARGET lua5.4-c++)
option(WEFT_LUA "Build Lua bodies, and with them weft replay and weft simulate" ${WEFT_LUA54_FOUND})
if(NOT WEFT_LUA)
  return()
endif()
if(NOT WEFT_LUA54_FOUND)
  message(FATAL_ERROR "WEFT_LUA needs lua5.4-c++: install liblua5.4-dev, or pass -DWEFT_LUA=OFF")
endif()

target_sources(weft PRIVATE
  bounded_functions.cpp
  closure_digest.cpp
  host_functions.cpp
  implementation.cpp
  interpreter.cpp
  library.cpp
  linked_lua.cpp
  lua_json.cpp
  named_children.cpp
  pattern_cost.cpp
  script.cpp)
target_link_libraries(weft PRIVATE PkgConfig::WEFT_LUA54)
