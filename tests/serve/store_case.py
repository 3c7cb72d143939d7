"""What the tests of the piece commands share. The environment variable WEFT names the program."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

from weft_client import Weft

PROGRAM = os.environ["WEFT"]
PATTERNS = Path(__file__).resolve().parents[2] / "examples" / "patterns"


def wire(path: str, as_cell: bool = False) -> dict[str, Any]:
    return {"$": path, "asCell": True} if as_cell else {"$": path}


def example(name: str) -> dict[str, Any]:
    lines = (PATTERNS / f"{name}.json").read_text().splitlines()
    return dict(json.loads("".join(line for line in lines if not line.lstrip().startswith("//"))))


class StoreCase(unittest.TestCase):
    """Gives each test a SQLite store of its own."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.store = str(self.folder / "test.db")

    def run_weft(self, *arguments: str, code: int = 0, feed: bytes = b"") -> tuple[str, str]:
        """Checks the exit code, and returns the standard output and the standard error."""
        done = subprocess.run(
            [PROGRAM, *arguments],
            input=feed,
            capture_output=True,
            env=os.environ | {"WEFT_STORE": self.store},
        )
        self.assertEqual(done.returncode, code, done.stderr)
        return done.stdout.decode(), done.stderr.decode()

    def new(self, piece: str, pattern: dict[str, Any], *rest: str, code: int = 0) -> str:
        """Runs `piece new`, and returns the standard error."""
        file = self.folder / "pattern.json"
        file.write_text(json.dumps({"pattern": 1, "name": "p"} | pattern))
        return self.run_weft("piece", "new", piece, str(file), *rest, code=code)[1]

    def get(self, address: str) -> Any:
        return json.loads(self.run_weft("piece", "get", address)[0])

    def send(self, address: str, event: Any = None, *rest: str, code: int = 0) -> str:
        """Runs `piece send`, and returns the standard error."""
        return self.run_weft("piece", "send", address, json.dumps(event), *rest, code=code)[1]

    def new_board(self, *tasks: str) -> None:
        self.new("board", example("board"))
        for task in tasks:
            self.send("board/add", task)

    def connect(self) -> Weft:
        return self.enterContext(Weft(self.store, PROGRAM))
