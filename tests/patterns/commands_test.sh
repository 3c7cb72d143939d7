#!/usr/bin/env bash
# usage: commands_test.sh WEFT ROOT
# Follows the walk in docs/patterns.md, and then tries `weft piece` on bad calls and on files as editors save them.
set -euo pipefail
PATH=$(dirname "$1"):$PATH
cd "$2"
scratch=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server"; rm -rf "$scratch"' EXIT
export WEFT_STORE=$scratch/board.db

fail() {
  echo "FAILED: $*"
  exit 1
}

await_line() {
  for _ in {1..600}; do
    if grep -qxF -- "$1" "$scratch/served"; then return; fi
    sleep 0.05
  done
  fail "weft run never printed $1, but: $(cat "$scratch/served")"
}

interrupt_server() {
  kill -INT "$server"
  wait "$server" || fail "weft run exited with $?"
  server=
}

serve() {
  weft run >"$scratch/served" 2>&1 &
  server=$!
}

: >"$scratch/expected"
while IFS= read -r line; do
  terminal=${line%% *} line=${line#* }
  if [[ $line == '$ weft run' ]]; then
    : >"$scratch/served"
    serve
  elif [[ $line == '$ '* ]]; then
    bash -c "${line#$ }" >>"$scratch/actual" 2>&1 </dev/null || true
  elif [[ $terminal == 1 ]]; then
    await_line "$line"
  else
    echo "$line" >>"$scratch/expected"
  fi
done < <(awk '/^<!-- terminal/ { terminal = $3; getline; next } /^```/ { terminal = "" } terminal { print terminal, $0 }' \
  docs/patterns.md)
[[ -s $scratch/expected ]] || fail "the docs have no walk"
diff -u "$scratch/expected" "$scratch/actual"
interrupt_server
if grep '^weft: ' "$scratch/served" | grep -v serving; then fail "weft run reported an error"; fi

# usage: check CODE TEXT COMMAND...
check() {
  local code=$1 text=$2 output actual=0
  shift 2
  output=$("$@" 2>&1) || actual=$?
  [[ $actual == "$code" && $output == *"$text"* ]] || fail "$* gave $actual and: $output"
}

documents=$(weft store "$WEFT_STORE" ls)
[[ $documents != *summary* && $(grep -c weft.pattern <<<"$documents") == 1 ]] || fail "rm left a document of its piece"
[[ $(weft store "$WEFT_STORE" export) != *'"id":"summary'* ]] || fail "rm left an observation of its piece"
serve
await_line 'board/lines = ["[ ] Eggs"]'
sed 's/\[ \] /- /' examples/patterns/board.json >"$scratch/dashes.json"
check 1 'already a piece at board' weft piece new board "$scratch/dashes.json"
weft piece new board "$scratch/dashes.json" --replace
await_line 'board/lines = ["- Eggs"]'
interrupt_server
check 0 '"Shopping"' weft piece get board/title

weft piece send board/add '"Tea"' --id once
check 0 'handled before' weft piece send board/add '"Tea"' --id once
check 0 '["- Eggs","- Tea"]' weft piece get board/lines
check 1 "did you mean 'lines'" weft piece get board/line
check 1 'no piece at nobody' weft piece send nobody/add
check 1 'expected a stream, but found a string' weft piece send board/title
check 2 'the event: this is not JSON' weft piece send board/add Tea
check 2 'no place for board/size' weft piece link board/title board/size
check 2 'names no part' weft piece link board/title board
check 1 'no piece at nobody' weft piece rm nobody
check 2 'may not hold' weft piece new a.b examples/patterns/board.json

weft piece new board examples/patterns/board.json --store "$scratch/named.db"
weft piece rm board --store "$scratch/named.db"
[[ -z $(weft piece ls --store "$scratch/named.db") && $(weft piece ls) == board* ]] ||
  fail "WEFT_STORE took the place of --store"
check 2 'cannot write to the standard output' bash -c 'weft run >/dev/full'

export WEFT_STORE=$scratch/other.db
file=$scratch/pattern.json
sed 's/"lift": "next"/"lift": "nxt"/' examples/patterns/summary.json >"$file"
check 2 "pattern.json:17: at /nodes/next/lift: there is no implementation named 'nxt'" weft piece new s "$file"
sed 's/#input > 0/#input >/' examples/patterns/summary.json >"$file"
check 2 "pattern.json:22: at /implementations/any: 'any' does not compile" weft piece new s "$file"
iconv -t UTF-16 examples/patterns/summary.json >"$file"
check 2 'pattern.json:1: the file is UTF-16' weft piece new s "$file"
check 1 '' weft piece ls
[[ ! -e $WEFT_STORE ]] || fail "a bad call created a store"
{ printf '\xef\xbb\xbf' && sed 's/$/\r/' examples/patterns/summary.json; } >"$file"
weft piece new s "$file" '{"tasks": [{"title": "Tea"}]}'
check 0 '"1 to do. Next: Tea"' weft piece get s/text
