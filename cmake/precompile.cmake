# Gives every target a precompiled header. Parsing nlohmann/json is half the cost of most files.

# g++ accepts one only at the level of optimisation that made it, so there are two.
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/precompiled.cpp CONTENT "")
foreach(donor weft-precompiled weft-precompiled-O0)
  add_library(${donor} OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/precompiled.cpp)
  target_link_libraries(${donor} PRIVATE nlohmann_json::nlohmann_json Threads::Threads)
  target_precompile_headers(${donor} PRIVATE
    <nlohmann/json.hpp> <chrono> <deque> <mutex> <optional> <set> <span> <thread> <variant>)
endforeach()
target_compile_options(weft-precompiled-O0 PRIVATE -O0)

function(weft_precompile_under folder)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  list(FILTER targets EXCLUDE REGEX "^weft-precompiled")
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    get_target_property(options ${target} COMPILE_OPTIONS)
    if(type MATCHES "EXECUTABLE|STATIC_LIBRARY|OBJECT_LIBRARY")
      if("-O0" IN_LIST options)
        target_precompile_headers(${target} REUSE_FROM weft-precompiled-O0)
      else()
        target_precompile_headers(${target} REUSE_FROM weft-precompiled)
      endif()
      # With other flags a target only loses the speed.
      target_compile_options(${target} PRIVATE -Wno-error=invalid-pch)
    endif()
  endforeach()
  get_directory_property(folders DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(below IN LISTS folders)
    weft_precompile_under(${below})
  endforeach()
endfunction()
weft_precompile_under(${PROJECT_SOURCE_DIR})
