#!/usr/bin/env python3
"""Measures how many events a second `weft serve` has confirmed by SQLite, with this client's work included.

usage: throughput.py [PATH-OF-WEFT]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from weft_client import Weft

PATTERN = Path(__file__).resolve().parent.parent / "patterns" / "counter.json"
EVENTS = 100_000


def measure(weft: Weft, with_ids: bool) -> float:
    expected = weft.get("counter/count") + EVENTS
    began = time.perf_counter()
    requests = [
        weft.start("send", address="counter/add", event=1, **({"id": str(number)} if with_ids else {}))
        for number in range(EVENTS)
    ]
    for request in requests:
        weft.result(request)
    seconds = time.perf_counter() - began
    if weft.get("counter/count") != expected:
        sys.exit("the count is wrong")
    return EVENTS / seconds


def main(program: str = "weft") -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = f"{folder}/counter.db"
        subprocess.run([program, "piece", "new", "counter", PATTERN, "--store", store], check=True)
        with Weft(store, program) as weft:
            print(f"{measure(weft, False):,.0f} events a second without ids")
            print(f"{measure(weft, True):,.0f} events a second with ids")


if __name__ == "__main__":
    main(*sys.argv[1:])
