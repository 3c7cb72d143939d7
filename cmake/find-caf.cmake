# Defines weft-caf-core, for both weft's build and its package. Debian's CAF has no CMake package of its own.
find_library(WEFT_CAF_LIBRARY caf_core)
find_path(WEFT_CAF_INCLUDE_DIR caf/actor_system.hpp)
if(WEFT_CAF_LIBRARY AND WEFT_CAF_INCLUDE_DIR AND NOT TARGET weft-caf-core)
  add_library(weft-caf-core UNKNOWN IMPORTED)
  set_target_properties(weft-caf-core PROPERTIES
    IMPORTED_LOCATION ${WEFT_CAF_LIBRARY}
    INTERFACE_INCLUDE_DIRECTORIES ${WEFT_CAF_INCLUDE_DIR})
endif()
