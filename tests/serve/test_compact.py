"""`weft store compact` erases what a piece cannot reach, and nothing else."""

from typing import Any

from store_case import StoreCase, example, wire


def board_of_counters() -> dict[str, Any]:
    """Each open task has a row with a counter inside it. A task that is done has none."""
    board = example("board")
    board["patterns"]["counter"] = example("counter")
    board["patterns"]["card"] = {
        "nodes": {"votes": {"pattern": "counter"}},
        "result": {"votes": wire("votes")},
    }
    board["nodes"]["cards"] = {"map": wire("open"), "pattern": "card"}
    board["result"]["cards"] = wire("cards")
    return board


class Compact(StoreCase):
    def compact(self) -> str:
        """Returns all that the store then holds."""
        self.assertEqual(self.run_weft("store", self.store, "compact"), ("", ""))
        return self.run_weft("store", self.store, "export")[0]

    def documents(self) -> list[str]:
        return [line.split("\t")[0] for line in self.run_weft("store", self.store, "ls")[0].splitlines()]

    def test_an_emptied_board_is_as_small_as_a_new_one(self) -> None:
        self.new_board()
        self.get("board")
        fresh = self.documents()
        weft = self.connect()
        for number in range(10):
            weft.send("board/add", f"Secret {number}")
            weft.send(f"board/rows/{number}/toggle")
        weft.get("board")
        weft.send("board/sweep")
        self.assertNotIn("Secret", self.compact())
        self.assertEqual(self.documents(), fresh)
        weft.send("board/add", "Tea")
        self.assertEqual(weft.get("board/lines"), ["[ ] Tea"])

    def test_it_keeps_all_of_a_board_that_has_lost_nothing(self) -> None:
        self.new("board", board_of_counters())
        self.send("board/add", "Milk")
        whole, documents = self.get("board"), self.documents()
        self.compact()
        self.assertEqual(self.documents(), documents)
        self.assertEqual(self.get("board"), whole)

    def test_a_hidden_row_keeps_its_state_until_its_item_goes(self) -> None:
        self.new("board", board_of_counters())
        self.send("board/add", "Milk")
        self.send("board/cards/0/votes/add", 987654)
        self.send("board/rows/0/toggle")
        self.assertEqual(self.get("board/cards"), [])
        self.compact()
        self.send("board/rows/0/toggle")
        self.assertEqual(self.get("board/cards/0/votes/count"), 987654)
        self.send("board/rows/0/toggle")
        self.send("board/sweep")
        self.compact()
        self.assertEqual([name for name in self.documents() if ".item" in name], [])

    def test_an_address_that_anyone_holds_keeps_its_document(self) -> None:
        self.new_board("Milk", "Eggs")
        held = next(name for name in self.documents() if name.startswith("board.add.cell#"))
        self.run_weft("store", self.store, "set", "far:note@user", f'"{held}"', "--user", "ann")
        self.send("board/rows/0/toggle")
        self.send("board/rows/1/toggle")
        self.send("board/sweep")
        self.compact()
        self.assertEqual([name for name in self.documents() if ".cell#" in name], [held])

    def test_it_collects_a_stopped_piece(self) -> None:
        kids = wire("state/kids", as_cell=True)
        nodes = {"spawn": {"handler": "spawn", "input": kids, "starts": ["kid"]}}
        nodes["drop"] = {"handler": "drop", "input": kids}
        implementations = {
            "spawn": "push(input, link(start('kid', {name = event})))",
            "drop": "stop(input .. '/0') delete(input .. '/0')",
        }
        self.new(
            "p",
            {
                "state": {"kids": []},
                "nodes": nodes,
                "result": {"kids": wire("state/kids"), "spawn": wire("spawn"), "drop": wire("drop")},
                "implementations": implementations,
                "patterns": {"kid": {"result": {"name": wire("argument/name")}}},
            },
        )
        self.send("p/spawn", "Ann")
        self.send("p/spawn", "Bob")
        self.send("p/drop")
        self.assertNotIn("Ann", self.compact())
        self.assertEqual(self.get("p/kids"), [{"name": "Bob"}])

    def test_a_running_process_sets_a_collected_row_up_again(self) -> None:
        board = example("board")
        board["nodes"]["cards"] = {"map": wire("open"), "pattern": "row", "input": {"task": wire("item")}}
        board["result"]["cards"] = wire("cards")
        self.new("board", board)
        weft = self.connect()
        weft.send("board/add", "Milk")
        weft.send("board/cards/0/toggle")
        self.compact()
        self.assertEqual([name for name in self.documents() if name.startswith("board.cards.item")], [])
        weft.send("board/rows/0/toggle")
        self.assertEqual(weft.get("board/cards/0/line"), "[ ] Milk")
        weft.send("board/cards/0/toggle")
        self.assertEqual(weft.get("board/lines"), ["[x] Milk"])
