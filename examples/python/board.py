#!/usr/bin/env python3
"""Drives the to-do board from Python.

usage: board.py [PATH-OF-WEFT]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from weft_client import Weft, WeftError

PATTERN = Path(__file__).resolve().parent.parent / "patterns" / "board.json"


def shop(weft: Weft) -> None:
    weft.set("board/title", "Shopping")
    requests = [weft.start("send", address="board/add", event=task) for task in ("Milk", "Eggs", "Tea")]
    print([weft.result(request)["state"] for request in requests])

    weft.watch("board/lines")
    print(weft.next_change()["value"])

    # The name of a row's stream stays the same when the rows before it go.
    tea = weft.get("board/rows/2/toggle")["$stream"]
    weft.send("board/rows/0/toggle")
    print(weft.next_change()["value"])
    weft.send("board/sweep")
    print(weft.next_change()["value"])
    print(weft.send(tea, event_id="click-1"), weft.send(tea, event_id="click-1"))
    print(weft.next_change()["value"])

    try:
        weft.send("board/add", 7)
    except WeftError as error:
        print(error.code)


def main(program: str = "weft") -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = f"{folder}/board.db"
        subprocess.run([program, "piece", "new", "board", PATTERN, "--store", store], check=True)
        with Weft(store, program) as weft:
            shop(weft)


if __name__ == "__main__":
    main(*sys.argv[1:])
