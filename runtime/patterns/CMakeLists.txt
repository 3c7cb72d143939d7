target_sources(weft PRIVATE
  blueprint.cpp
  builtins.cpp
  call.cpp
  field.cpp
  pattern.cpp
  piece.cpp
  pieces.cpp
  program.cpp
  projector.cpp
  shape.cpp
  source.cpp)
if(NOT WEFT_LUA)
  target_sources(weft PRIVATE without_lua.cpp)
endif()
