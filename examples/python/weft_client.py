"""A client of `weft serve`, which it runs as a child process. It needs only the standard library."""

import itertools
import json
import subprocess
from collections import deque
from typing import Any, Self

_to_json = json.JSONEncoder(allow_nan=False).encode


class WeftError(Exception):
    """A request failed. `code` is weft's name for the cause, such as "absent", or else JSON-RPC's number."""

    def __init__(self, error: dict[str, Any]) -> None:
        super().__init__(error["message"])
        self.code: str | int = error.get("data", error)["code"]


class Weft:
    """One connection to a store. It is for one thread at a time."""

    def __init__(self, store: str, program: str = "weft") -> None:
        self._child = subprocess.Popen(
            [program, "serve", "--store", store], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self._child.stdin and self._child.stdout
        self._requests, self._messages = self._child.stdin, self._child.stdout
        self._ids = itertools.count(1)
        self._answers: dict[int, dict[str, Any]] = {}
        self._changes: deque[dict[str, Any]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the child, once it has carried out every request."""
        self._child.communicate()

    def start(self, method: str, **params: Any) -> int:
        """Makes a request without waiting for it. Pass what this returns to `result`.

        weft holds 64 MiB of answers, and then takes no more requests. So collect the results after every
        hundred thousand requests or so.
        """
        number = next(self._ids)
        request = {"jsonrpc": "2.0", "id": number, "method": method, "params": params}
        self._requests.write(_to_json(request).encode() + b"\n")
        return number

    def result(self, request: int) -> Any:
        """Waits for a request's answer, and returns its result or raises `WeftError`."""
        while request not in self._answers:
            self._receive()
        answer = self._answers.pop(request)
        if "error" in answer:
            raise WeftError(answer["error"])
        return answer["result"]

    def get(self, address: str) -> Any:
        return self.result(self.start("get", address=address))

    def set(self, address: str, value: Any) -> None:
        self.result(self.start("set", address=address, value=value))

    def send(self, address: str, event: Any = None, event_id: str | None = None) -> Any:
        """Returns the event's "state", with the handler's "result" if there is one."""
        named = {} if event_id is None else {"id": event_id}
        return self.result(self.start("send", address=address, event=event, **named))

    def watch(self, address: str) -> int:
        """Has `next_change` give the value at the address, now and whenever it changes."""
        return int(self.result(self.start("watch", address=address)))

    def next_change(self) -> dict[str, Any]:
        """Waits for a notification, and returns its "watch" and "address" with any "value" or "error"."""
        while not self._changes:
            self._receive()
        return self._changes.popleft()

    def _receive(self) -> None:
        self._requests.flush()
        line = self._messages.readline()
        if not line:
            raise EOFError(f"weft serve exited with {self._child.wait()}")
        message = json.loads(line.decode())
        if "method" in message:
            self._changes.append(message["params"])
        elif message["id"] is None:
            # weft could not read one of the lines, so it does not know which request that was.
            raise WeftError(message["error"])
        else:
            self._answers[message["id"]] = message
