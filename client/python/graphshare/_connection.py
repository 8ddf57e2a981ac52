"""JSON-RPC over one socket, with any number of calls in flight.

A call lives as long as its Call object, so one that is abandoned, as by Ctrl-C in a notebook,
leaves nothing behind: its reply is dropped. A socket that has broken fails the calls in flight, and
the next call opens another. No call is sent twice.
"""

from __future__ import annotations

import contextlib
import json
import numbers
import select
import socket
import ssl
import weakref
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

from ._address import Address, prepare_send
from ._errors import CorruptError, Error, InvalidError, UnreachableError, error_of

Record = dict[str, Any]

READ_SIZE = 256 << 10
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def _to_json(value: object) -> object:
    """Converts values that json cannot encode, such as NumPy's, into ones that it can."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, (set, frozenset, range)):
        return list(value)
    raise TypeError(f"{value!r} has no form in JSON")


class Call:
    """A request that has been sent. `progress` gathers the notifications of a job.follow."""

    def __init__(self, followed: str | None) -> None:
        self.followed = followed
        self.progress: deque[Record] = deque(maxlen=1024)
        self.outcome: Record | Error | None = None


class Connection:
    def __init__(self, address: Address, identity: Mapping[str, str]) -> None:
        self.address = address
        self._identity = identity
        self._socket: socket.socket | None = None
        self._closed = False
        self._input = bytearray()
        self._last_id = 0
        self._pending: weakref.WeakValueDictionary[int, Call] = weakref.WeakValueDictionary()

    def close(self) -> None:
        self._closed = True
        self.reset()

    def reset(self, cause: Error | None = None) -> None:
        """Drops the socket, and with it the calls in flight and any unfinished upload."""
        if self._socket is not None:
            self._socket.close()
        self._socket = None
        self._input.clear()
        for call in list(self._pending.values()):
            call.outcome = cause or UnreachableError("the connection was closed during this call")
        self._pending.clear()

    def call(self, method: str, /, **params: Any) -> Record:
        return self.receive(self.send(method, params))

    def send(self, method: str, params: Mapping[str, Any], payload: bytes = b"") -> Call:
        return self.send_all(method, [params], payload)[0]

    def send_all(self, method: str, requests: Iterable[Mapping[str, Any]],
                 payload: bytes = b"") -> list[Call]:
        """Sends the calls in one write, with `payload` after the last."""
        lines, calls = [], {}
        for params in requests:
            self._last_id += 1
            lines.append(self._encode(method, params))
            calls[self._last_id] = Call(params.get("job") if method == "job.follow" else None)
        stream = self._connect()
        self._pending.update(calls)
        try:
            self._write(stream, b"".join([*lines, payload]))
        except BaseException:
            self.reset()  # half a request may have been sent
            raise
        return list(calls.values())

    def abandon(self, method: str, params: Mapping[str, Any]) -> None:
        """Sends a call that cleans up after a failure, and ignores its outcome."""
        with contextlib.suppress(Error):
            self.send(method, params)

    def receive(self, call: Call) -> Record:
        while call.outcome is None:
            self.await_input()
        if isinstance(call.outcome, Error):
            raise call.outcome
        return call.outcome

    def await_input(self) -> None:
        """Waits for input from the server. A call must be in flight."""
        assert self._socket is not None
        self._poll(self._socket, select.POLLIN)
        with contextlib.suppress(Error):  # each call in flight gets the error as its outcome
            self._read(self._socket)

    def _encode(self, method: str, params: Mapping[str, Any]) -> bytes:
        given = {name: value for name, value in params.items() if value is not None}
        request = {"jsonrpc": "2.0", "id": self._last_id, "method": method,
                   "params": {**self._identity, **given}}
        try:
            text = json.dumps(request, separators=(",", ":"), ensure_ascii=False, allow_nan=False,
                              default=_to_json)
            # The server would refuse a NUL without being able to say which call held it.
            if "\\u0000" in text.replace("\\\\", ""):
                raise ValueError("text cannot hold a NUL")
            return text.encode() + b"\n"
        except (TypeError, ValueError) as error:
            raise InvalidError(f"cannot send the parameters of {method}: {error}") from None

    def _connect(self) -> socket.socket:
        if self._closed:
            raise InvalidError("this client is closed; connect again")
        if self._socket is not None:
            # The server may have restarted, or ended an idle connection.
            with contextlib.suppress(Error):
                self._read(self._socket)
        if self._socket is None:
            self._socket = self.address.open()
            self._socket.setblocking(False)
        return self._socket

    @staticmethod
    def _poll(stream: socket.socket, events: int) -> None:
        poll = select.poll()
        poll.register(stream, events)
        poll.poll()

    def _write(self, stream: socket.socket, data: bytes) -> None:
        prepare_send(stream, len(data))
        rest = memoryview(data)
        while rest:
            try:
                rest = rest[stream.send(rest):]
            except _WOULD_BLOCK:
                # The server stops reading from a client that leaves replies unread.
                self._poll(stream, select.POLLIN | select.POLLOUT)
                self._read(stream)
            except OSError as error:
                self._read(stream)  # the server sends its reason before it closes
                self._raise_lost(error)

    def _raise_lost(self, cause: OSError | None) -> NoReturn:
        reason = f": {cause.strerror or cause}" if cause else ""
        raise UnreachableError(f"lost the connection to {self.address}{reason}; jobs that the "
                               "server had accepted go on, or start again with it") from None

    def _read(self, stream: socket.socket) -> None:
        """Takes in all that has arrived, without waiting."""
        try:
            while True:
                try:
                    data = stream.recv(READ_SIZE)
                except _WOULD_BLOCK:
                    return
                except OSError as error:
                    self._raise_lost(error)
                if not data:
                    self._raise_lost(None)
                self._input += data
                if b"\n" in data:
                    *lines, self._input = self._input.split(b"\n")
                    for line in lines:
                        self._dispatch(line)
        except BaseException as error:
            self.reset(error if isinstance(error, Error) else None)  # a reply may be lost
            raise

    def _dispatch(self, line: bytearray) -> None:
        try:
            message = json.loads(line)
            if "method" in message:
                self._notify(message["method"], message["params"])
                return
            outcome = (message["result"] if "result" in message else
                       error_of(message["error"]["data"]["kind"], message["error"]["message"]))
            call = self._pending.pop(message["id"], None)
        except (ValueError, LookupError, TypeError):
            raise CorruptError(f"the reply from {self.address} is not one of graphshared's; check "
                               "the address") from None
        if call is not None:
            call.outcome = outcome
        elif message["id"] is None and isinstance(outcome, Error):
            raise outcome  # the server is closing the connection, or could not read a request

    def _notify(self, method: str, params: Record) -> None:
        for call in list(self._pending.values()):
            if method == "job.progress" and call.followed == params["job"]:
                call.progress.append(params)
