"""`weft serve`: its protocol, its order and its limits."""

import json
from typing import Any

from store_case import StoreCase, example, wire
from weft_client import WeftError


def request(number: int | None, method: str, **params: Any) -> str:
    """With no number, it is a notification."""
    identity = {} if number is None else {"id": number}
    return json.dumps({"jsonrpc": "2.0", "method": method, "params": params} | identity)


class Protocol(StoreCase):
    def answers(self, *lines: str | bytes) -> list[Any]:
        feed = b"\n".join(line if isinstance(line, bytes) else line.encode() for line in lines)
        return [json.loads(line) for line in self.run_weft("serve", feed=feed)[0].split("\n")[:-1]]

    def test_a_bad_line_gets_an_error_and_the_next_is_served(self) -> None:
        faults: list[tuple[str | bytes, int, str]] = [
            ("{not json", -32700, "not JSON"),
            (b'"\xff"', -32700, "UTF-8"),
            ('{"id": 1, "id": 2}', -32700, "repeated"),
            ("[" * 1000, -32700, "nested"),
            ("7", -32600, "an object"),
            ("[]", -32600, "a batch has"),
            ('{"id": 1, "method": "get"}', -32600, "jsonrpc"),
            ("x" * (17 << 20), -32600, "longer than 16 MiB"),
            (request(1, "gett"), -32601, "did you mean 'get'"),
            (request(1, "get", adress="a"), -32602, "did you mean 'address'"),
            (request(1, "set", address="a"), -32602, "needs the param 'value'"),
            (request(1, "send", address="a", id=5), -32602, "must be a string"),
            (request(1, "get", address="a@local"), -32602, "never stored"),
            (request(1, "unwatch", watch=3), -32602, "no watch 3"),
            (request(1, "get", address="a"), -32000, "nothing at a"),
            (request(1, "send", address="nobody/add"), -32000, "no piece at nobody"),
        ]
        *errors, last = self.answers(
            *(line for line, _, _ in faults), request(2, "set", address="a", value=1)
        )
        for answer, (_, code, text) in zip(errors, faults, strict=True):
            self.assertEqual(answer["error"]["code"], code, answer)
            self.assertIn(text, answer["error"]["message"])
        self.assertEqual(last, {"jsonrpc": "2.0", "id": 2, "result": None})

    def test_it_takes_a_byte_order_mark_crlf_and_blank_lines(self) -> None:
        first = "\ufeff" + request(1, "set", address="a", value="é") + "\r"
        answers = self.answers(first, "", " \r", request(2, "get", address="a"))
        self.assertEqual([answer["result"] for answer in answers], [None, "é"])

    def test_a_batch_gets_one_array_and_a_notification_gets_nothing(self) -> None:
        quiet = request(None, "set", address="a", value=1)
        (batch,) = self.answers(f"[{quiet}]", f"[{request(1, 'get', address='a')}, 5, {quiet}]", quiet)
        self.assertEqual([(answer["id"], answer.get("result")) for answer in batch], [(1, 1), (None, None)])

    def test_pipelined_requests_take_effect_in_order(self) -> None:
        self.new("c", example("counter"))
        add, get = request(1, "send", address="c/add", event=1), request(2, "get", address="c/count")
        answers = self.answers(
            *[add] * 5000, get, add, request(3, "set", address="c/count", value=-9), add, get
        )
        results = [answer["result"] for answer in answers]
        self.assertEqual([result["result"] for result in results[:5000]], list(range(1, 5001)))
        handled = [{"state": "handled", "result": count} for count in (5001, -8)]
        self.assertEqual(results[5000:], [5000, handled[0], None, handled[1], -8])
        self.assertEqual(self.get("c/count"), -8)


class Pieces(StoreCase):
    def test_a_client_may_write_more_than_a_pipe_holds_before_it_reads(self) -> None:
        self.new("c", example("counter"))
        weft = self.connect()
        requests = [weft.start("send", address="c/add", event=1) for _ in range(5000)]
        self.assertEqual(weft.result(requests[-1])["result"], 5000)

    def test_a_duplicate_gives_the_first_result_and_never_shows(self) -> None:
        self.new("c", example("counter"))
        self.send("c/add", 5, "--id", "once")
        weft = self.connect()
        weft.watch("c/count")
        self.assertEqual(weft.send("c/add", 5, "once"), {"state": "duplicate", "result": 5})
        weft.send("c/add", 1)
        self.assertEqual([weft.next_change()["value"] for _ in range(2)], [5, 6])

    def test_it_follows_other_processes_and_their_new_spaces(self) -> None:
        weft = self.connect()
        self.assertEqual(weft.watch("far:board/lines"), 1)
        self.assertEqual(weft.next_change(), {"watch": 1, "address": "far:board/lines"})
        self.new("far:board", example("board"))
        self.send("far:board/add", "Milk")
        while weft.next_change().get("value") != ["[ ] Milk"]:
            pass
        self.new("other:c", example("counter"))
        self.assertEqual(weft.send("other:c/add", 2)["result"], 2)

    def test_a_watch_shows_a_failure_and_the_recovery_until_it_is_removed(self) -> None:
        nodes = {"next": {"lift": "next", "input": wire("argument/n")}}
        result = {"n": wire("argument/n"), "next": wire("next")}
        self.new("p", {"nodes": nodes, "result": result, "implementations": {"next": "return input + 1"}})
        weft = self.connect()
        first = weft.watch("p/next")
        self.assertEqual(weft.next_change()["error"]["data"]["code"], "absent")
        weft.set("p/n", 1)
        self.assertEqual(weft.next_change()["value"], 2)
        weft.result(weft.start("unwatch", watch=first))
        weft.set("p/n", 2)
        second = weft.watch("p/n")
        self.assertEqual(weft.next_change(), {"watch": second, "address": "p/n", "value": 2})

    def test_set_does_not_overwrite_what_a_piece_computes(self) -> None:
        self.new_board("Milk")
        weft = self.connect()
        for address in ("board", "board/lines", "board/add", "board/other", "board/open/0/title"):
            with self.assertRaisesRegex(WeftError, "not wired to the argument or the state"):
                weft.set(address, 1)
        self.assertEqual(weft.get("board/lines"), ["[ ] Milk"])
