# A project of its own: copy this folder anywhere.
#
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX   uses the weft that is installed there
#   cmake -S . -B build -DWEFT_GIT_URL=URL           fetches weft, and builds it too
cmake_minimum_required(VERSION 3.22)
project(cart LANGUAGES CXX)

set(WEFT_GIT_URL "" CACHE STRING "Fetch weft from this git URL, in place of finding an installed copy")
set(WEFT_GIT_TAG main CACHE STRING "The branch, tag or commit to fetch")

if(WEFT_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(weft GIT_REPOSITORY ${WEFT_GIT_URL} GIT_TAG ${WEFT_GIT_TAG})
  FetchContent_MakeAvailable(weft)
else()
  find_package(weft 0.1 REQUIRED)
endif()

add_executable(cart cart.cpp)
target_link_libraries(cart PRIVATE weft::weft)
