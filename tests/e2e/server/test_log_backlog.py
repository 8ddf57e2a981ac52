"""A stderr that nobody reads: the server goes on, and accounts for every line."""

import contextlib
import json
import os
import pty
import resource
import select
import signal
import socket
import subprocess
import tty

import pytest

from support.paths import GRAPHSHARED
from support.rpc import PATIENCE, eventually
from support.server import Server
from support.tenants import CYCLE
from test_metrics import FLAGS, Port

GRAPH = "g" * 60  # for long lines


def open_socket():
    return [end.detach() for end in socket.socketpair()]


def open_terminal():
    master, slave = pty.openpty()
    tty.setraw(slave)
    return master, slave


def open_master():
    """The server cannot open this a second time, just as it cannot another user's pipe."""
    return open_terminal()[::-1]


@pytest.fixture(params=[os.pipe, open_socket, open_terminal, open_master],
                ids=["pipe", "socket", "terminal", "not-reopened"])
def stalled(request):
    """A server whose stderr is `writer`. Its `lines` are read only as the test asks for them."""
    reader, writer = request.param()
    with open(reader, "rb", buffering=0) as stream, open(writer, "wb"), Server() as server:
        (server.folder / "log").touch()
        server.process = subprocess.Popen(
            [GRAPHSHARED, "--data", server.data, "--socket", server.socket, "--drain=0",
             "--threads=1", "--log-format=json", *FLAGS], stderr=writer)
        server.client = eventually(lambda: try_connect(server), "the server's socket")
        server.writer, server.lines = writer, read_lines(stream)
        server.client.import_graph(GRAPH, CYCLE)
        read_until(server, lambda line: line.get("event") == "job_ended")
        yield server


def try_connect(server):
    with contextlib.suppress(FileNotFoundError, ConnectionError):
        return server.connect()


def read_lines(stream):
    pending = b""
    while True:
        assert select.select([stream], [], [], PATIENCE)[0], "the log has ended"
        *lines, pending = (pending + stream.read(65536)).split(b"\n")
        yield from map(json.loads, lines)


def read_until(server, is_last):
    lines = [next(server.lines)]
    while not is_last(lines[-1]):
        lines.append(next(server.lines))
    return lines


def overflow(server):
    """Runs jobs until lines are dropped, and then a last one. Returns their ids."""
    client, port, jobs = server.client, Port(server), []
    before = port.scrape().get("log_lines_dropped_total")
    while port.scrape().get("log_lines_dropped_total") == before:
        assert len(jobs) < 5000
        calls = [client.send("job.submit", graph=GRAPH, algorithm="wcc") for _ in range(200)]
        jobs += [client.receive(call)["job"] for call in calls]
        for call in [client.send("job.wait", job=job) for job in jobs[-200:]]:
            assert client.receive(call)["state"] == "done"
    return [*jobs, client.finish(client.submit(GRAPH, "bfs", source=1))["job"]]


def test_lines_are_dropped_and_counted_and_a_stop_does_not_wait(stalled):
    jobs = overflow(stalled)
    assert os.get_blocking(stalled.writer)
    lines = read_until(stalled, lambda line: line.get("job") == jobs[-1])
    notice, = [line for line in lines if line.get("event") == "log_lines_dropped"]
    shown = [line["job"] for line in lines if line.get("event") == "job_ended"]
    assert len(set(shown)) == len(shown) == len(jobs) - notice["lines"]
    assert Port(stalled).scrape()["log_lines_dropped_total"] == notice["lines"]
    overflow(stalled)
    stalled.stop()


@pytest.mark.parametrize("stalled", [os.pipe], indirect=True, ids=["pipe"])
@pytest.mark.parametrize("number, status", [(signal.SIGTERM, 0), (signal.SIGABRT, -signal.SIGABRT)],
                         ids=["stop", "crash"])
def test_the_last_lines_reach_a_reader_that_comes_back(stalled, number, status):
    jobs = overflow(stalled)
    resource.prlimit(stalled.process.pid, resource.RLIMIT_CORE, (0, 0))
    stalled.process.send_signal(number)
    read_until(stalled, lambda line: line.get("job") == jobs[-1])
    if number == signal.SIGTERM:
        read_until(stalled, lambda line: "stopping on SIGTERM" in line["message"])
    stalled.reap(status)
