target_sources(weft PRIVATE
  blueprint.cpp
  builtins.cpp
  call.cpp
  field.cpp
  fit.cpp
  pattern.cpp
  piece.cpp
  pieces.cpp
  program.cpp
  projector.cpp
  schema_cell.cpp
  shape.cpp
  source.cpp
  stranded_state.cpp)
if(NOT WEFT_LUA)
  target_sources(weft PRIVATE without_lua.cpp)
endif()
