#!/usr/bin/env bash
# Runs a copy of tools/dev among stand-ins for apt and the build tools, which only note how they were called.
# shellcheck disable=SC2016  # The stand-ins expand their own variables.
set -euo pipefail
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
mkdir "$tree"/{tools,build,bin,elsewhere}
cp "$(dirname "${BASH_SOURCE[0]}")/../../tools/dev" "$tree/tools/"

stand_in() {
  printf '#!/usr/bin/env bash\n%s\n' "$2" >"$tree/$1"
  chmod +x "$tree/$1"
}
for tool in apt-get cmake ninja ctest; do
  stand_in "bin/$tool" 'echo "${0##*/} $*" | tee -a "$CALLS"; [[ ${0##*/} != "$BROKEN" ]]'
done
stand_in bin/sudo 'exec "$@"'
stand_in bin/dpkg-query '[[ " $MISSING " != *" ${*: -1} "* ]] && echo installed'
stand_in build/weft 'echo "${PWD##*/}: $1 [$2]"; exit 7'
export PATH=$tree/bin:$PATH CALLS=$tree/calls MISSING='' BROKEN=''
cd "$tree/elsewhere"

dev() {
  : >"$CALLS"
  code=0
  output=$(../tools/dev "$@" 2>"$tree/errors") || code=$?
  calls=$(<"$CALLS")
}
fail() {
  printf 'untrue: %s\nexit: %s\noutput: %s\ncalls: %s\n' "$1" "$code" "$output" "$calls"
  cat "$tree/errors"
  exit 1
}

dev replay 'my file.json'
[[ $code == 7 && $output == 'elsewhere: replay [my file.json]' ]] ||
  fail "replay keeps the caller's folder, and gives only weft's output and exit code"
[[ $calls != *apt-get* ]] || fail "apt is left alone when nothing is missing"
[[ $calls == *--fresh* ]] || fail "a folder that something else set up is configured afresh"
dev build
[[ $code == 0 && $calls != *--fresh* ]] || fail "its own folder is kept"

BROKEN=ninja dev replay file.json
[[ $code == 1 && ! $output ]] || fail "a failed build does not run the old program"
BROKEN=ctest dev test
[[ $code == 1 ]] || fail "a failed test fails the command"
mkdir -p "$tree"/{build-fuzz,tests/fuzz/corpus/{first,second}}
stand_in build-fuzz/weft-fuzz 'echo "$WEFT_FUZZ_TARGET $1"; [[ $WEFT_FUZZ_TARGET != "$BROKEN" ]]'
BROKEN=first dev fuzz 5
[[ $code == 1 && $output == $'first -max_total_time=5\nsecond -max_total_time=5' ]] ||
  fail "fuzz runs every target, and fails if one does"
dev fuzz second
[[ $code == 0 && $output == 'second -max_total_time=60' ]] || fail "fuzz runs the targets that are named"
dev fuzz third
[[ $code == 2 && ! $calls ]] || fail "an unknown fuzz target does nothing"
dev tset
[[ $code == 2 && ! $calls ]] || fail "an unknown command does nothing"

if grep -qsx 'VERSION_CODENAME=bookworm' /etc/os-release; then
  MISSING='mold postgresql' dev replay file.json
  [[ $calls == *update$'\n'*'--no-remove mold'$'\n'* ]] || fail "replay installs only what it lacks and needs"
  MISSING='mold postgresql' dev test
  [[ $calls == *'--no-remove mold postgresql'$'\n'* ]] || fail "test installs the server too"
  MISSING=mold BROKEN=apt-get dev build
  [[ $code == 1 && $calls != *ninja* ]] || fail "a failed install stops the command"
fi
