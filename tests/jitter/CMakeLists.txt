add_library(weft-jitter MODULE EXCLUDE_FROM_ALL jitter.cpp)
target_link_libraries(weft-jitter PRIVATE ${CMAKE_DL_LIBS})
