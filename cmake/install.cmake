# What `cmake --install` copies, and the Debian package that `cpack` makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/weft)
install(TARGETS weft weft-caf EXPORT weft-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY messages/include/ runtime/include/ TYPE INCLUDE)
install(EXPORT weft-targets NAMESPACE weft:: DESTINATION ${package_folder})
if(TARGET weft-scenarios)
  # A set of its own, so that other hosts need no fmt.
  install(TARGETS weft-scenarios EXPORT weft-replay-targets)
  install(DIRECTORY tools/weft/include/ TYPE INCLUDE)
  install(EXPORT weft-replay-targets NAMESPACE weft:: DESTINATION ${package_folder})
  # Another, so that hosts which only replay need no libcsv.
  install(TARGETS weft-experiment EXPORT weft-experiment-targets)
  install(EXPORT weft-experiment-targets NAMESPACE weft:: DESTINATION ${package_folder})
  install(FILES ${CMAKE_CURRENT_LIST_DIR}/find-csv.cmake DESTINATION ${package_folder})
endif()

configure_file(${CMAKE_CURRENT_LIST_DIR}/weft-config.cmake.in weft-config.cmake @ONLY)
# Before 1.0, a minor release may break its users.
write_basic_package_version_file(weft-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES
  ${PROJECT_BINARY_DIR}/weft-config.cmake
  ${PROJECT_BINARY_DIR}/weft-config-version.cmake
  ${CMAKE_CURRENT_LIST_DIR}/find-caf.cmake
  DESTINATION ${package_folder})

install(FILES LICENSE TYPE DOC RENAME copyright)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)
if(TARGET weft-cli)
  install(TARGETS weft-cli)
endif()

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# The command needs only shared libraries, which dpkg-shlibdeps finds. A host that links weft needs these too.
set(for_hosts pkg-config nlohmann-json3-dev libcaf-dev libsodium-dev libsqlite3-dev)
if(WEFT_LUA)
  list(APPEND for_hosts liblua5.4-dev libfmt-dev libcsv-dev)
endif()
if(WEFT_POSTGRES)
  list(APPEND for_hosts libpq-dev)
endif()
list(JOIN for_hosts ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The weft project" CACHE STRING "The maintainer of the Debian package")
set(CPACK_PACKAGE_DESCRIPTION "The weft command, and the library, headers and CMake package for C++20 hosts.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_STRIP_FILES ON)
include(CPack)
