"""A JSON-RPC client that shares no code with the product."""

import json
import socket
import ssl
import time
from pathlib import Path

PATIENCE = 120  # seconds; only there to turn a hang into a failure
ENDED = ("done", "failed", "cancelled")


class RpcError(Exception):
    def __init__(self, error):
        super().__init__(json.dumps(error))
        self.code = error["code"]
        self.message = error["message"]
        self.kind = error["data"]["kind"]


class Unanswered(AssertionError):
    """A call got no whole reply under its id, so whether it took effect is unknown."""


def eventually(probe, what):
    """Polls until probe() is true, and returns its value."""
    deadline = time.monotonic() + PATIENCE
    pause = 0.001
    while not (value := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(2 * pause, 0.05)
    return value


def request(method, params=None, **members):
    """A request object; without id=... it is a notification."""
    message = {"jsonrpc": "2.0", "method": method, **members}
    if params is not None:
        message["params"] = params
    return message


def encode(message):
    return json.dumps(message, separators=(",", ":"), ensure_ascii=False).encode() + b"\n"


def _reject_constant(word):
    raise AssertionError(f"the server sent {word}, which is not JSON")


class Connection:
    """One connection, to a Unix socket's path or to (host, port).

    `token`, also an attribute, goes into each call of send() that has none of its own, and so does
    the attribute `act_as`. With `ca_file` it speaks TLS, and verifies the certificate and the
    host's name.
    """

    def __init__(self, address, token=None, ca_file=None):
        self.token = token
        self.act_as = None
        tcp = isinstance(address, tuple)
        self.socket = socket.socket(socket.AF_INET if tcp else socket.AF_UNIX)
        try:
            self.socket.settimeout(PATIENCE)
            self.socket.connect(address if tcp else str(address))
            if tcp:
                self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if ca_file:
                context = ssl.create_default_context(cafile=ca_file)
                self.socket = context.wrap_socket(self.socket, server_hostname=address[0])
        except OSError:
            self.socket.close()
            raise
        self._lines = self.socket.makefile("rb")
        self._last_id = 0
        self._early = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._lines.close()
        self.socket.close()

    def write(self, data):
        self.socket.sendall(data)

    def read(self):
        """The next message, or None once the server has closed the connection."""
        line = self._lines.readline()
        if not line:
            return None
        if not line.endswith(b"\n"):
            raise Unanswered(f"a reply was cut short: {line[-80:]!r}")
        return json.loads(line.decode(), parse_constant=_reject_constant)

    def _encode(self, method, params):
        self._last_id += 1
        if self.token is not None:
            params.setdefault("token", self.token)
        if self.act_as is not None:
            params.setdefault("as", self.act_as)
        return encode(request(method, params, id=self._last_id))

    def send(self, method, payload=b"", /, **params):
        """Sends a call, and raw bytes after it, without waiting. Returns its id for receive()."""
        self.write(self._encode(method, params) + payload)
        return self._last_id

    def receive(self, call):
        """The result of that call, or raises its RpcError. Other replies are kept for later."""
        while call not in self._early:
            reply = self.read()
            if reply is None:
                raise Unanswered("the server closed the connection")
            assert reply["jsonrpc"] == "2.0" and ("result" in reply) != ("error" in reply), reply
            if reply["id"] is None:
                raise Unanswered(reply)
            self._early[reply["id"]] = reply
        reply = self._early.pop(call)
        if "error" in reply:
            raise RpcError(reply["error"])
        return reply["result"]

    def call(self, method, /, **params):
        return self.receive(self.send(method, **params))

    def refused(self, method, /, **params):
        """The RpcError of a call that must fail."""
        try:
            result = self.call(method, **params)
        except RpcError as error:
            return error
        raise AssertionError(f"{method} {params} was not refused: {result}")


class Client(Connection):
    """A connection with shorthands for imports, jobs and results. A `job` is a job's id."""

    def upload(self, graph, edges, vertices=None, **options):
        """Imports text, bytes or a Path, or a list of those as parts. Returns the import's last
        record, done or not.
        """
        upload = self.call("graph.import_begin", graph=graph, **options)["upload"]
        if vertices:
            self.send_file(vertices, upload=upload, part="vertices")
        for number, content in enumerate(edges if isinstance(edges, list) else [edges], 1):
            if number > 1:
                self.call("graph.import_data", upload=upload, data="", next_file=f"part {number}")
            self.send_file(content, upload=upload)
        return self.wait(self.call("graph.import_commit", upload=upload)["job"])

    def send_file(self, content, **params):
        if isinstance(content, Path):
            content = content.read_bytes()
        elif isinstance(content, str):
            content = content.encode()
        for start in range(0, len(content), 1 << 20):
            piece = content[start:start + (1 << 20)]
            self.receive(self.send("graph.import_data", piece, bytes=len(piece), **params))

    def import_graph(self, graph, edges, vertices=None, **options):
        """Like upload(), but it must succeed. Returns the import's summary."""
        if vertices is not None:
            options.setdefault("vertices_file", "vertices")
        record = self.upload(graph, edges, vertices, **options)
        assert record["state"] == "done", record
        return record["summary"]

    def submit(self, graph, algorithm, **params):
        return self.call("job.submit", graph=graph, algorithm=algorithm, params=params)["job"]

    def submit_together(self, graph, jobs):
        """Pipelines [(algorithm, params), ...] in one write, and returns the ids."""
        lines, calls = [], []
        for algorithm, params in jobs:
            lines.append(self._encode("job.submit", dict(graph=graph, algorithm=algorithm,
                                                         params=params)))
            calls.append(self._last_id)
        self.write(b"".join(lines))
        return [self.receive(call)["job"] for call in calls]

    def status(self, job):
        return self.call("job.status", job=job)

    def cancel(self, job):
        return self.call("job.cancel", job=job)

    def wait(self, job):
        record = self.call("job.wait", job=job, timeout=PATIENCE - 10)
        assert record["state"] in ENDED, f"gave up waiting for {record}"
        return record

    def finish(self, job):
        """Waits for a job that must succeed, and returns its record."""
        record = self.wait(job)
        assert record["state"] == "done", record
        return record

    def wait_until_running(self, job, steps=1):
        """Returns once the job has made so many steps."""
        def has_stepped():
            record = self.status(job)
            assert record["state"] not in ENDED, record
            return record["state"] == "running" and record["progress"]["steps"] >= steps
        eventually(has_stepped, f"job {job} to run")

    def rows(self, job, limit=100_000):
        """The whole result, as [[id, value], ...]."""
        rows, offset = [], 0
        while offset is not None:
            page = self.call("job.result", job=job, offset=offset, limit=limit)
            rows += page["rows"]
            offset = page["next"]
        return rows

    def run(self, graph, algorithm, **params):
        """Runs one job and returns {id: value}, in the order of the rows."""
        job = self.submit(graph, algorithm, **params)
        self.finish(job)
        return dict(self.rows(job))

    def stats(self):
        return self.call("server.stats")
