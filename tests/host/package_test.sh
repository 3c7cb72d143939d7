#!/usr/bin/env bash
# usage: package_test.sh BUILD
# Uses weft as a stranger would, from outside the checkout. BUILD must hold the library and the command.
set -euo pipefail
build=$(readlink -f "$1")
root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() { echo "untrue: $*" >&2; exit 1; }
quietly() { "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; fail "this succeeds: $*"; }; }
prints_the_cart() { "$1" | diff -u "$root/examples/expected/cart.txt" - || fail "$1 prints what the README says"; }
cp -r "$root/examples/embed" embed

echo "an installed prefix, which is then moved"
quietly cmake --install "$build" --prefix "$scratch/elsewhere"
mv elsewhere prefix
! grep -rlF "$root" prefix/lib*/ --include='*.cmake' || fail "the package does not point into the checkout"
quietly cmake -S embed -B installed -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix"
quietly cmake --build installed
prints_the_cart installed/cart

echo "weft::replay and weft::experiment, from that prefix"
mkdir replaying
cp "$root/examples/debugging.cpp" "$root/examples/experiments/own_graph.cpp" replaying/
cat >replaying/CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.22)
project(replaying LANGUAGES CXX)
find_package(weft REQUIRED)
add_executable(debugging debugging.cpp)
target_link_libraries(debugging PRIVATE weft::replay)
add_executable(own_graph own_graph.cpp)
target_link_libraries(own_graph PRIVATE weft::experiment)
END
quietly cmake -S replaying -B replayed -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix"
quietly cmake --build replayed
replayed/debugging | diff -u "$root/examples/expected/debugging.txt" - || fail "it replays a recording"
replayed/own_graph | diff -u "$root/examples/expected/own_graph.txt" - || fail "it runs an experiment"

echo "the installed headers"
for header in prefix/include/weft/*.hpp; do
  [[ $header != */caf.hpp ]] || continue
  included=$(g++ -std=c++20 -I prefix/include -x c++ -M "$header")
  ! grep -E '/(caf|boost|postgresql|lua[0-9.]*)/|/(sqlite3|libpq-fe|lua|sodium)\.h' <<<"$included" ||
    fail "$header includes no CAF, Boost, SQL or Lua header"
done

echo "the Debian package"
quietly cpack --config "$build/CPackConfig.cmake" -B deb
cp deb/weft_*.deb "$build/"
dpkg-deb --extract deb/weft_*.deb unpacked
[[ $(dpkg-deb --field deb/weft_*.deb Depends) == *libcaf* ]] || fail "it depends on the libraries that it needs"
[[ $(unpacked/usr/bin/weft --version) == "weft $(dpkg-deb --field deb/weft_*.deb Version)" ]] ||
  fail "its command has its version"
quietly unpacked/usr/bin/weft replay unpacked/usr/share/doc/weft/examples/scenarios/checkout.json

# A repository of the files as they are now, so that this needs no history and tests uncommitted work too.
mkdir repository
cp -r "$root"/{CMakeLists.txt,cmake,messages,actors,runtime,tools,examples} repository/
git=(git -C repository -c user.name=weft -c user.email=weft@localhost -c commit.gpgsign=false)
quietly "${git[@]}" init --initial-branch=main
quietly "${git[@]}" add .
quietly "${git[@]}" commit --no-verify --message=weft

echo "a subdirectory, which adds only the library to its host"
mkdir host
cat >host/CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.22)
project(host LANGUAGES CXX)
add_subdirectory(../repository weft)
add_executable(cart ../embed/cart.cpp)
target_link_libraries(cart PRIVATE weft::weft)
if(TARGET weft-cli OR TARGET weft-test-main OR CMAKE_BUILD_TYPE OR CMAKE_CXX_STANDARD)
  message(FATAL_ERROR "weft has changed its host's build")
endif()
END
quietly env -u CMAKE_BUILD_TYPE cmake -S host -B hosted -G Ninja
quietly cmake --install hosted --prefix "$scratch/nothing"
[[ ! -e nothing ]] || fail "a host installs none of weft"

# The one build from scratch, so it tries all that the main build does not.
echo "FetchContent from a git URL, with clang, and without Lua and PostgreSQL"
quietly cmake -S embed -B fetched -G Ninja -DWEFT_GIT_URL="file://$scratch/repository" \
  -DCMAKE_CXX_COMPILER=clang++-19 -DWEFT_LUA=OFF -DWEFT_POSTGRES=OFF \
  -DWEFT_TOOLS=ON -DWEFT_WERROR=ON -DWEFT_PRECOMPILE=ON
quietly cmake --build fetched --target cart weft-cli
prints_the_cart fetched/cart
weft=fetched/_deps/weft-build/weft
! ldd "$weft" | grep -E 'liblua|libpq' || fail "it links neither"
quietly "$weft" store app.db set cart/qty 2
[[ $("$weft" store app.db get cart/qty) == 2 ]] || fail "its command works on SQLite"
[[ $("$weft" store "postgresql:///none?host=$scratch" ls 2>&1) == *'no PostgreSQL support'* ]] ||
  fail "it says that it has no PostgreSQL"
[[ $("$weft" replay file.json 2>&1) == *'no Lua'* ]] || fail "it says that it has no Lua"
echo "all passed"
