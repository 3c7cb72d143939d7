# Compiles each folder of the library as one file. Its sources include much the same headers, so that takes a
# fraction of the time, and lets the compiler inline across them. Names in their unnamed namespaces must differ.

get_target_property(sources weft SOURCES)
foreach(source IN LISTS sources)
  cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE group)
  cmake_path(GET group PARENT_PATH group)
  string(REPLACE "/" "_" group ${group})
  if(source MATCHES "(_actor|gateway|hosted|loop|loop_actors)\\.cpp$")
    # Those that include CAF.
    set(group shells)
  elseif(group MATCHES "^actors_(gates|invalidation|lane)$")
    set(group actors_settle)
  elseif(group MATCHES "^(messages|actors_runner|actors_persistence_stores|actors_persistence)")
    # A run goes through all of the runner's floors, so they are inlined into each other.
    set(group ${CMAKE_MATCH_1})
  endif()
  set_source_files_properties(${source} TARGET_DIRECTORY weft PROPERTIES UNITY_GROUP ${group})
endforeach()
set_target_properties(weft PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
