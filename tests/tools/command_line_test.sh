#!/usr/bin/env bash
# Usage: command_line_test.sh WEFT. Checks what only the real process can show.
set -euo pipefail
weft=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# expect CODE TEXT ARGUMENT...
expect() {
  local code=$1 text=$2 found=0
  shift 2
  "$weft" "$@" >output 2>&1 || found=$?
  if [[ $found != "$code" ]] || ! grep -qF -- "$text" output; then
    echo "weft $*: wanted exit $code and '$text', got exit $found and:"
    cat output
    exit 1
  fi
}

expect 0 'weft ' --version
expect 0 simulate --help
expect 0 --store replay --help
expect 2 replay
expect 2 FILE replay
expect 2 frobnicate frobnicate
expect 2 'No such file' replay missing.json
expect 2 'no scenario file' replay .
expect 2 'whole number' replay --seed -1 missing.json
expect 2 'whole number' simulate --seeds 0
expect 0 'in 1 seed from 7' simulate --seed 7 --seeds 1000 --time 0

# One seed gives one trace, in separate processes, and another seed gives another.
"$weft" simulate --seed 1 --seeds 100 >first
"$weft" simulate --seed 1 --seeds 100 >second
cmp first second
"$weft" simulate --seed 5 --print >scenario.json
expect 0 'the audit' replay scenario.json --trace first
expect 0 'the audit' replay scenario.json --trace second
cmp first second
expect 0 'the audit' replay scenario.json --trace second --seed 6
if cmp -s first second; then
  echo "the seed made no difference to the trace"
  exit 1
fi

# With no --seed, each search starts somewhere else, and says where.
"$weft" simulate --print >first
"$weft" simulate --print >second
if cmp -s first second; then
  echo "two searches started at the same seed"
  exit 1
fi
"$weft" simulate --seeds 1 >first || true
grep -q '^Starting at seed [0-9]*\.$' first

expect 2 'overwrite an input' replay scenario.json --trace scenario.json
cp scenario.json kept.json
"$weft" store kept.db set a 1
expect 2 'overwrite a scenario' replay --trace kept.json scenario.json
expect 2 'or a store' replay --graph kept.db scenario.json
cmp scenario.json kept.json
expect 0 1 store kept.db get a
expect 2 'cannot write the trace' replay scenario.json --trace missing/trace.json

url='postgresql://ann:hunter2@/app?host=/nowhere'
for call in "replay scenario.json $url" "replay --stor=$url scenario.json" "experiment $url" "$url" \
  "run --store kept.db $url" "piece --store $url ls" "piece get $url --store kept.db" "store kept.db get $url"; do
  read -ra words <<<"$call"
  expect 2 weft "${words[@]}"
  if grep -F hunter2 output; then exit 1; fi
done

cat >load.json <<'END'
{"experiment": 1, "duration": 200, "runtimes": 2, "latency": 5,
 "steps": [{"handler": "inc", "run": "set('n', (get('n') or 0) + 1)", "cost": 1}],
 "arrivals": [{"send": "inc", "process": "poisson", "rate": 50}]}
END
expect 0 'under 2 seeds from 7' experiment load.json --seed 7 --seeds 2
expect 0 '"conflicts"' experiment load.json --seed 7 --seeds 2 --jobs 2 --json --out again
diff -r load-results again
expect 2 'No such file' experiment missing.json

cat >why.json <<'END'
{"scenario": 1, "steps": [{"effect": "e", "run": "return get('s')"}, {"set": "s", "value": 1}]}
END
expect 0 "e ran: s changed, by the host's set" replay --why e why.json --check-idempotency --graph graph.dot
grep -q '^digraph' graph.dot

mkdir suite
cp why.json load.json suite
expect 0 '1 of 1 scenarios held' replay suite --junit report.xml
python3 -c 'import xml.etree.ElementTree as x; assert x.parse("report.xml").find("*/testcase").get("name") == "suite/why.json"'
expect 2 'cannot write the JUnit report' replay suite --junit /dev/full

# The copies of a store that --seeds makes do not outlast the command.
mkdir temporary
TMPDIR=$PWD/temporary expect 0 'under 3 seeds' replay why.json --seeds 3 --store kept.db
rmdir temporary
