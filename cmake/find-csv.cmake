# Defines weft-libcsv, for both weft's build and its package. libcsv has no CMake package or pkg-config file.
find_library(WEFT_CSV_LIBRARY csv)
find_path(WEFT_CSV_INCLUDE_DIR csv.h)
if(WEFT_CSV_LIBRARY AND WEFT_CSV_INCLUDE_DIR AND NOT TARGET weft-libcsv)
  add_library(weft-libcsv UNKNOWN IMPORTED)
  set_target_properties(weft-libcsv PROPERTIES
    IMPORTED_LOCATION ${WEFT_CSV_LIBRARY}
    INTERFACE_INCLUDE_DIRECTORIES ${WEFT_CSV_INCLUDE_DIR})
endif()
