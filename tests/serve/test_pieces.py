"""`weft piece` and `weft run`: rows, misfits, replacing, removing, the clock and control characters."""

import json
import subprocess
import time
from typing import Any

from store_case import PROGRAM, StoreCase, example, wire

NUMBER = {"type": "number"}


def with_lua(kind: str, implementation: Any, node_input: Any = None, **fields: Any) -> dict[str, Any]:
    """A pattern with one node, whose wire is the field `it` of the result."""
    node = {kind: "code", "input": node_input or {}}
    return {
        "nodes": {"it": node},
        "result": {"it": wire("it")},
        "implementations": {"code": implementation},
    } | fields


class Rows(StoreCase):
    def test_a_retry_by_position_never_reaches_another_row(self) -> None:
        self.new_board("Milk", "Eggs", "Tea")
        self.send("board/rows/1/toggle", None, "--id", "c1")
        self.send("board/rows/0/toggle")
        self.send("board/rows/1/toggle")
        self.send("board/sweep")
        self.assertIn("handled before", self.send("board/rows/1/toggle", None, "--id", "c1"))
        self.assertEqual(self.get("board/lines"), ["[ ] Eggs", "[ ] Tea"])

    def test_a_retry_for_a_row_that_has_gone_fails(self) -> None:
        self.new_board("Milk", "Eggs")
        self.send("board/rows/0/toggle", None, "--id", "c1")
        self.send("board/sweep")
        self.assertIn("may have been removed", self.send("board/rows/0/toggle", None, "--id", "c1", code=1))
        self.assertEqual(self.get("board/lines"), ["[ ] Eggs"])

    def test_the_name_of_a_stream_follows_its_row(self) -> None:
        self.new_board("Milk", "Eggs", "Tea")
        milk, eggs, _ = (row["toggle"]["$stream"] for row in self.get("board/rows"))
        self.send(milk)
        self.send("board/sweep")
        self.send(eggs)
        self.send(milk, code=1)
        self.assertEqual(self.get("board/lines"), ["[x] Eggs", "[ ] Tea"])


class Misfits(StoreCase):
    ORDER = with_lua(
        "lift",
        "return input.price - (input.discount or 0)",
        {"price": wire("argument/price"), "discount": wire("argument/discount")},
        argument={"properties": {"price": NUMBER, "discount": NUMBER}, "required": ["price"]},
    )

    def test_an_unfit_argument_stores_nothing(self) -> None:
        error = self.new("order", self.ORDER, '{"price": 100, "discount": "20"}', code=2)
        self.assertIn(
            "argument/discount does not fit its schema: expected a number, but found a string", error
        )
        self.assertEqual(list(self.folder.glob("*.db")), [])

    def test_an_unfit_value_behind_a_wire_fails_until_it_is_mended(self) -> None:
        self.new("order", self.ORDER, '{"price": 100}')
        self.assertEqual(self.get("order/it"), 100)
        self.run_weft("store", self.store, "set", "offer", '"20"')
        self.run_weft("piece", "link", "offer", "order/discount")
        self.assertIn("offer does not fit", self.run_weft("piece", "get", "order/it", code=1)[1])
        self.run_weft("store", self.store, "set", "offer", "20")
        self.assertEqual(self.get("order/it"), 80)


class Replacing(StoreCase):
    def refusal(self, piece: str, pattern: dict[str, Any], *rest: str) -> str:
        before = self.run_weft("store", self.store, "ls")
        error = self.new(piece, pattern, *rest, "--replace", code=1)
        self.assertEqual(self.run_weft("store", self.store, "ls"), before)
        return error

    def new_linked_summary(self) -> None:
        self.new_board("Milk")
        self.new("summary", example("summary"))
        self.run_weft("piece", "link", "board/open", "summary/tasks")

    def test_stranded_state_needs_force(self) -> None:
        self.new_board("Milk")
        renamed = json.loads(json.dumps(example("board")).replace("state/tasks", "state/todo"))
        renamed["state"] = {"todo": []}
        self.assertIn("the state 'tasks' of board has no place", self.refusal("board", renamed))
        retyped: dict[str, Any] = example("board") | {"state": {"tasks": {}}}
        self.assertIn(
            "is an array, but the new pattern starts it as an object", self.refusal("board", retyped)
        )
        self.new("board", renamed, "--replace", "--force")
        self.assertEqual(self.get("board/lines"), [])

    def test_the_state_of_rows_and_of_started_pieces_counts(self) -> None:
        spawn = with_lua(
            "handler", "start('row')", patterns={"row": {"state": {"n": 0}}}, state={"list": [1]}
        )
        spawn["nodes"]["it"]["starts"] = ["row"]
        spawn["nodes"]["rows"] = {"map": wire("state/list"), "pattern": "row"}
        spawn["result"]["rows"] = wire("rows")
        self.new("p", spawn)
        self.send("p/it")
        self.get("p/rows")
        error = self.refusal("p", {"state": {"list": []}})
        self.assertIn("the state 'n' of p.rows has no place", error)
        self.assertIn("the 'row' pieces of p would stop", error)

    def test_links_from_and_to_the_piece_count(self) -> None:
        self.new_linked_summary()
        closed = example("board")
        del closed["result"]["open"]
        self.assertIn(
            "summary links to board/open, which the new result lacks", self.refusal("board", closed)
        )
        binding = "summary/tasks is linked to board/open"
        self.assertIn(binding, self.refusal("summary", example("summary"), "{}"))
        self.assertIn(binding, self.refusal("summary", {"argument": {"properties": {"items": True}}}))
        self.new("summary", example("summary") | {"note": "new"}, "--replace")
        self.assertEqual(self.get("summary/text"), "1 to do. Next: Milk")

    def test_rm_names_the_pieces_that_link_to_it(self) -> None:
        self.new_linked_summary()
        self.new("bystander", example("summary"))
        self.get("summary/text")
        error = self.run_weft("piece", "rm", "board")[1]
        self.assertEqual(error, "weft: summary links to board/open, which is now gone\n")


class Surroundings(StoreCase):
    def test_now_is_the_wall_clock(self) -> None:
        self.new("p", with_lua("handler", "return now()"))
        before = time.time_ns() // 10**6
        now = int(self.run_weft("piece", "send", "p/it")[0])
        self.assertTrue(before <= now <= time.time_ns() // 10**6, now)

    def test_control_characters_are_escaped(self) -> None:
        text = "a\x1b[2J\x7f\x9b\u202e\rb"
        self.new("p", with_lua("handler", "print(event) if #event > 1 then error(event) end"))
        self.new("q", with_lua("handler", "return event") | {"result": {"text": text, "it": wire("it")}})
        printed = self.send("p/it", text, code=1)
        got = self.run_weft("piece", "get", "q/text")[0]
        returned = self.run_weft("piece", "send", "q/it", json.dumps(text))[0]
        self.assertEqual([json.loads(got), json.loads(returned)], [text, text])
        self.assertEqual(printed.count(r"a\u001b[2J\u007f\u009b\u202e\u000db"), 2)
        usage = self.run_weft("piece", "ls", text, code=2)[1]
        self.assertTrue((printed + got + returned + usage).replace("\n", "").isprintable())

    def test_run_follows_a_new_space(self) -> None:
        self.new_board()
        with subprocess.Popen(
            [PROGRAM, "run", "--store", self.store],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as run:
            try:
                assert run.stdout
                self.assertIn("board/lines = []\n", run.stdout)
                self.new("far:c", example("counter"))
                self.assertIn("far:c/count = 0\n", run.stdout)
            finally:
                run.terminate()

    def test_import_takes_blank_lines_and_names_the_line_of_a_fault(self) -> None:
        self.new_board("Milk")
        lines = self.run_weft("store", self.store, "export")[0].splitlines()
        self.store = str(self.folder / "copy.db")
        faulty = "\r\n".join([lines[0], "", " \t", "{", *lines[1:]])
        self.assertIn(
            "line 4 ", self.run_weft("store", self.store, "import", feed=faulty.encode(), code=2)[1]
        )
        self.run_weft("store", self.store, "import", feed="\r\n \r\n".join(["", *lines, ""]).encode())
        self.assertEqual(self.get("board/lines"), ["[ ] Milk"])
