#!/usr/bin/env bash
# The checks in tools/lint accept a sound tree, and name each kind of fault.
# shellcheck disable=SC2016  # The backquotes are Markdown.
set -euo pipefail
lint=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../../tools/lint")
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
cd "$tree"

mkdir -p messages/{base,data,include/weft/detail} actors/{lane,gates,runner/{replica,nodes,run}}
mkdir -p runtime/include/weft tools/{weft,bench} examples docs
touch messages/data/value.hpp messages/include/weft/{error,detail/ref}.hpp actors/{lane/lane,gates/gates}.hpp \
  runtime/{instance,include/weft/tx}.hpp tools/bench/tally.hpp README.md
touch messages/protocol.hpp actors/runner/{floors,replica/replica,nodes/node,run/transaction}.hpp
echo 'void Gates::open() {}' >actors/gates/gates.cpp
printf 'int main() {\n  first();\n  second();\n  third();\n}\n' >examples/program.cpp

status=0
# expect CHECK FILE TEXT [COMPLAINT]: with TEXT in FILE, CHECK makes that complaint, or else passes.
expect() {
  local output code=0
  printf '%b\n' "$3" >"$2"
  output=$("$lint/$1" "$tree" 2>&1) || code=$?
  rm "$2"
  if (($# == 3)); then [[ $code == 0 ]]; else [[ $code == 1 && $output == "$2:"*"$4"* ]]; fi || {
    echo "$2 holding '$3': expected '${4:-no complaint}', got exit $code and '$output'"
    status=1
  }
}

expect layers actors/lane/new.cpp '#include "actors/lane/lane.hpp"\n#include "messages/data/value.hpp"\n#include <caf/all.hpp>'
expect layers actors/lane/new.cpp '#include "actors/gates/gates.hpp"' "only messages/ and itself"
expect layers actors/lane/new.cpp '#include "../gates/gates.hpp"' "only messages/ and itself"
expect layers actors/lane/new.cpp '#include <weft/tx.hpp>' "only messages/ and itself"
expect layers messages/new.cpp '#include <weft/error.hpp>'
expect layers messages/new.cpp '#include "actors/lane/lane.hpp"' "nothing above it"
expect layers messages/base/new.cpp '#include <weft/error.hpp>'
expect layers messages/base/new.cpp '#include "messages/data/value.hpp"' "those below"
expect layers messages/data/new.cpp '#include "messages/protocol.hpp"' "those below"
expect layers actors/runner/nodes/new.cpp '#include "actors/runner/replica/replica.hpp"\n#include "node.hpp"'
expect layers actors/runner/replica/new.cpp '#include "actors/runner/nodes/node.hpp"' "those below"
expect layers actors/runner/run/new.cpp '#include "actors/runner/floors.hpp"' "those below"
expect layers actors/runner/new.cpp '#include "actors/runner/floors.hpp"\n#include "actors/runner/nodes/node.hpp"'
expect layers actors/gates/new.cpp 'void Window::close() {}'
expect layers actors/gates/new.cpp 'void Gates::close() {}' "a class has one source file"
expect layers runtime/new.cpp '#include "actors/lane/lane.hpp"\n#include "actors/runner/run/transaction.hpp"'
expect layers runtime/new.cpp '#include "actors/runner/nodes/node.hpp"' "does not reach into the runner"
expect layers runtime/new.cpp '#include "tools/bench/tally.hpp"' "nothing above it"
expect layers runtime/include/weft/new.hpp '#include <boost/container/small_vector.hpp>' "no CAF, Boost"
expect layers runtime/include/weft/new.hpp '#include "runtime/instance.hpp"' "no private one"
expect layers runtime/include/weft/caf.hpp '#include <caf/error.hpp>'
expect layers runtime/include/weft/new.hpp '#include <caf/error.hpp>' "no CAF, Boost"
expect layers runtime/include/weft/new.hpp '#include <weft/caf.hpp>' "no CAF, Boost"
expect layers examples/caf_new.cpp '#include <caf/all.hpp>'
expect layers tools/bench/new.cpp '#include <weft/tx.hpp>\n#include "tally.hpp"'
expect layers tools/weft/new.cpp '#include "tools/bench/tally.hpp"' "only the public API"
expect layers tools/weft/new.cpp '#include <caf/all.hpp>' "do not touch the actors"
expect layers examples/new.cpp '#include <weft/detail/ref.hpp>' "only the public API"
expect layers examples/new.cpp '#include "runtime/instance.hpp"' "only the public API"

touch actors/lane/part{1..25}.hpp
if [[ $("$lint/layers" "$tree") != "actors/lane: holds 26 source files"* ]]; then
  echo "a folder of 26 files was not named"
  status=1
fi

from='<!-- from examples/program.cpp -->'
expect quotes docs/page.md "$from"'\n```cpp\nfirst();\nsecond();\n```\n```sh\nls\n```'
expect quotes docs/page.md "$from"'\n```cpp\nfirst();\nthird();\n```' "is not in examples/program.cpp"
expect quotes docs/page.md '<!-- from gone.cpp -->\n```cpp\nfirst();\n```' "there is no file gone.cpp"
expect quotes docs/page.md '```cpp\nfirst();\n```' "needs the line"
exit "$status"
