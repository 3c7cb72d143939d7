# All but the terminal, so that it can be tested without one.
add_library(search-model OBJECT search.cpp walk.cpp)
target_link_libraries(search-model PUBLIC weft::weft)
target_compile_options(search-model PRIVATE -O0)

pkg_check_modules(NCURSES IMPORTED_TARGET ncursesw)
if(NCURSES_FOUND)
  add_executable(search terminal.cpp)
  target_link_libraries(search PRIVATE search-model PkgConfig::NCURSES)
  target_compile_options(search PRIVATE -O0)
endif()
