"""Each limit on requests and connections, and clients that take more than their share."""

import contextlib
import gzip
import os
import resource
import socket
import stat
from pathlib import Path

import pytest

from support.rpc import encode, eventually, request
from support.server import Server
from support.workload import ENDLESS

VERTICES = 100_000
STAR = "".join(f"0 {i}\n" for i in range(1, VERTICES))
TCP = ("--listen", "127.0.0.1:0")


@pytest.fixture(scope="module")
def strict():
    with Server() as server:
        yield server.start("--max-request", "2K", "--max-nesting", 6, "--max-batch", 3,
                           "--max-decompressed", "1M")


def add_tenant(server, name):
    return server.client.call("tenant.add", tenant=name)["token"]


def refusal(client):
    """The kind and message of the next reply, which belongs to no call."""
    reply = client.read()
    assert reply["id"] is None
    return reply["error"]["data"]["kind"], reply["error"]["message"]


def star_job(client):
    client.import_graph("star", STAR)
    job = client.submit("star", "wcc")
    client.finish(job)
    return job


def ask_for_pages(client, job, count):
    params = {"job": job, "limit": VERTICES, "token": client.token}
    client.write(count * encode(request("job.result", params, id=0)))


def padded(size):
    return encode(request("server.info", id=1))[:-1].ljust(size) + b"\n"


def nested(depth):
    return b'{"jsonrpc":"2.0","id":1,"method":"server.info","params":%s}\n' % (
        b"[" * (depth - 1) + b"]" * (depth - 1))


def batch(length):
    return encode([request("server.info", id=1)] + (length - 1) * [request("server.info")])


@pytest.mark.parametrize("make, limit, kind, setting", [
    (padded, 2048, "quota", "--max-request"),
    (nested, 6, "invalid", "--max-nesting"),
    (batch, 3, "quota", "--max-batch"),
])
def test_a_request_is_refused_just_beyond_a_limit(strict, make, limit, kind, setting):
    with strict.connect() as client:
        client.write(make(limit + 1))
        found, message = refusal(client)
        assert found == kind and setting in message
        client.write(make(limit))
        reply = client.read()
        assert (reply[0] if make is batch else reply)["id"] == 1


def test_a_long_line_is_refused_before_it_ends(strict):
    with strict.connect() as client:
        client.write(b" " * 3000)
        assert "--max-request" in refusal(client)[1]
        client.write(b"the rest of it\n")
        assert client.call("server.info")["protocol"] == 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_import_is_refused_just_beyond_its_size(strict, pack):
    lines = b"1 2\n" * (1 << 18)
    error = strict.client.upload("big", pack(lines + b"\n"))["error"]
    assert error["kind"] == "quota" and "--max-decompressed" in error["message"]
    assert strict.client.import_graph("big", pack(lines))["edges"] == 1
    strict.client.call("graph.drop", graph="big")


def test_a_gzip_bomb_is_refused_by_default(server):
    bomb = gzip.compress((b"#" * 1023 + b"\n") * 4096) * 30
    error = server.client.upload("bomb", bomb)["error"]
    assert error["kind"] == "quota" and "--max-expansion" in error["message"]
    eventually(lambda: not server.files(), "its files to go")


def test_connections_are_limited_in_all_and_for_each_tenant(start_server):
    server = start_server(*TCP, "--max-connections", 5, "--max-tenant-connections", 2)
    ann, bob = add_tenant(server, "ann"), add_tenant(server, "bob")
    first, second, third = (server.connect(token=ann) for _ in range(3))
    assert first.call("graph.list") == second.call("graph.list")
    error = third.refused("graph.list")
    assert error.kind == "busy" and "--max-tenant-connections" in error.message
    assert server.connect(token=bob).call("graph.list")["graphs"] == []
    kind, message = refusal(server.connect(server.tcp_address()))
    assert kind == "busy" and "--max-connections" in message
    first.close()
    eventually(lambda: server.client.stats()["connections"] == 4, "a place")
    assert third.call("graph.list")["graphs"] == []


def test_strangers_give_way_to_tenants(start_server):
    server = start_server(*TCP, "--max-connections", 8)
    address, token = server.tcp_address(), add_tenant(server, "ann")
    early = server.connect(address, token)
    early.call("server.info")
    strangers = [server.connect(address) for _ in range(30)]
    for client in (server.connect(address, token), early):
        assert client.call("server.info")["protocol"] == 1
    assert refusal(strangers[0])[0] == "busy"
    assert server.client.stats()["connections"] == 8


def test_a_stranger_may_not_send_long_requests(start_server):
    server = start_server(*TCP, "--memory", "256M")
    client = server.connect(server.tcp_address(), add_tenant(server, "ann"))
    line = encode(request("server.info", {"token": client.token}, id="long"))
    line = line[:-1].ljust(2 << 20) + b"\n"
    client.write(line)
    assert "short call first" in refusal(client)[1]
    client.call("server.info")
    client.write(line)
    assert "result" in client.read()


def test_only_idle_stalled_and_nameless_connections_time_out(start_server):
    server = start_server(*TCP, "--idle-timeout", 1, "--auth-timeout", 0.2, "--stall-timeout", 0.2)
    waiter = server.client
    done = star_job(waiter)
    waiter.import_graph("loop", "1 2\n2 1\n")
    stranger = server.connect(server.tcp_address())
    job = waiter.submit("loop", "pagerank", iterations=ENDLESS)
    waiting = waiter.send("job.wait", job=job)
    idler, deaf = server.connect(), server.connect()
    ask_for_pages(deaf, done, 3)

    assert stranger.refused("server.info").kind == "denied"
    for client, setting in ((stranger, "--auth-timeout"), (idler, "--idle-timeout")):
        assert setting in refusal(client)[1]
        assert client.read() is None
    eventually(lambda: server.warnings("--stall-timeout"), "the deaf client to be dropped")
    assert waiter.stats()["connections"] == 1
    waiter.cancel(job)
    assert waiter.receive(waiting)["state"] == "cancelled"


def test_denied_calls_do_not_keep_a_revoked_connection_open(start_server):
    server = start_server("--idle-timeout", 0.5)
    thief = server.connect(token=add_tenant(server, "ann"))
    thief.call("tenant.revoke")

    def is_dismissed():
        with contextlib.suppress(ConnectionError):
            thief.send("server.info")
        return "--idle-timeout" in thief.read()["error"]["message"]
    eventually(is_dismissed, "the connection to be closed")


def test_a_client_that_does_not_read_is_paused_and_loses_nothing(start_server):
    server = start_server("--max-output", "16K")
    client = server.connect()
    client.write(500 * encode(request("rpc.discover", id=0)))
    client.socket.recv(1, socket.MSG_PEEK)
    assert max(server.client.stats()["traffic_used"] for _ in range(50)) < 100_000
    assert all("result" in client.read() for _ in range(500))


def test_a_greedy_tenant_leaves_memory_for_others_and_for_itself(start_server):
    server = start_server("--memory", "32M", "--threads", 2)
    ann, bob = (server.connect(token=add_tenant(server, name)) for name in ("ann", "bob"))
    anns, bobs = star_job(ann), star_job(bob)
    crowd = [server.connect(token=ann.token) for _ in range(14)]
    for client in crowd:
        client.call("server.info")
    for client in crowd:
        ask_for_pages(client, anns, 8)
        client.socket.recv(1, socket.MSG_PEEK)
    stats = server.client.stats()
    assert stats["traffic_used"] > stats["traffic_limit"] / 8
    assert len(bob.rows(bobs)) == VERTICES
    assert server.client.stats()["traffic_used"] < stats["traffic_limit"]
    assert ann.call("graph.info", graph="star")["vertices"] == VERTICES


def test_new_connections_are_no_way_around_a_tenants_share(start_server):
    server = start_server("--memory", "32M", "--threads", 2)
    line = encode(300 * [request("rpc.discover", {"token": add_tenant(server, "ann")}, id=0)])
    server.client.call("server.info")
    for _ in range(12):
        client = server.connect()
        client.write(line)
        client.socket.recv(1, socket.MSG_PEEK)
        stats = server.client.stats()
        assert stats["traffic_used"] < 1.25 * stats["traffic_limit"]


def test_unfinished_lines_of_strangers_take_little_and_not_for_long(start_server):
    server = start_server(*TCP, "--memory", "32M", "--threads", 2)
    address, token = server.tcp_address(), add_tenant(server, "ann")
    for _ in range(40):
        server.connect(address).write(b" " * 15_000)
    eventually(lambda: server.client.stats()["traffic_used"] > 500_000, "the lines to be read")
    assert server.client.stats()["traffic_used"] < 600_000
    assert server.connect(address, token).call("server.info")["protocol"] == 1


def test_connections_leave_descriptors_for_files(start_server):
    server = start_server(launcher=("prlimit", "--nofile=64:128"))
    assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (128, 128)
    clients = [server.connect() for _ in range(150)]
    kind, message = refusal(clients[-1])
    assert kind == "busy" and "ulimit -n" in message
    server.client.import_graph("g", "1 2\n")
    assert server.client.run("g", "bfs", source=1) == {"1": 0, "2": 1}


@pytest.mark.parametrize("spare", [True, False])
def test_running_out_of_descriptors_passes(server, spare):
    pid = server.process.pid
    server.client.call("server.info")
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    taken = {int(name) for name in os.listdir(f"/proc/{pid}/fd")}
    lowest_free = min(set(range(len(taken) + 1)) - taken)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (lowest_free if spare else 3, limits[1]))
    with contextlib.ExitStack() as stack:
        stack.callback(resource.prlimit, pid, resource.RLIMIT_NOFILE, limits)
        late = server.connect()
        eventually(lambda: server.warnings("turning connections away"), "a warning")
        assert server.client.call("server.info")["protocol"] == 1
    if spare:
        assert "ulimit -n" in refusal(late)[1]
        late = server.connect()
    assert late.call("server.info")["protocol"] == 1


def test_the_socket_has_its_mode_and_memory_cannot_be_dumped(start_server, strict):
    assert stat.S_IMODE(strict.socket.stat().st_mode) == 0o666
    server = start_server("--socket-mode", "660")
    assert stat.S_IMODE(server.socket.stat().st_mode) == 0o660
    assert resource.prlimit(server.process.pid, resource.RLIMIT_CORE) == (0, 0)
    assert int(Path(f"/proc/{server.process.pid}/coredump_filter").read_text(), 16) == 0
