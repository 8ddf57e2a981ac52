"""JSON-RPC 2.0 as stock clients speak it, and as broken ones do."""

import socket

import pytest

from support import graphs
from support.rpc import encode, eventually, request
from support.workload import ENDLESS

METHODS = {
    "server.info", "server.stats", "graph.list", "graph.info", "graph.drop", "graph.import_begin",
    "graph.import_data", "graph.import_commit", "graph.import_abort", "algorithm.list",
    "job.submit", "job.status", "job.cancel", "job.wait", "job.list", "job.result",
    "job.delete", "graph.share", "graph.unshare", "graph.verify", "graph.import_path",
    "graph.export", "graph.versions", "graph.update", "graph.update_begin", "graph.update_path",
    "graph.compact", "job.follow", "server.activity",
    "tenant.add", "tenant.set", "tenant.list", "tenant.info", "tenant.rotate", "tenant.revoke",
    "tenant.remove", "graph.rename", "orphan.list", "orphan.adopt", "orphan.delete",
}


@pytest.fixture
def peer(module_server):
    """A connection of the test's own."""
    with module_server.connect() as connection:
        yield connection


@pytest.fixture
def endless(module_server, new_graph):
    job = module_server.client.submit(new_graph("1 2; 2 1"), "pagerank", iterations=ENDLESS)
    yield job
    module_server.client.cancel(job)


def assert_nothing_else_was_sent(peer):
    peer.write(encode(request("graph.list", id="last")))
    peer.socket.shutdown(socket.SHUT_WR)
    assert peer.read()["id"] == "last"
    assert peer.read() is None


def test_server_info_reports_the_settings(start_server):
    server = start_server("--memory", "0.25g", "--buffer=8MiB", "--threads", 3, "--io", "pread")
    info = server.client.call("server.info")
    expected = {"protocol": 1, "io": "pread", "threads": 3, "ranks": 1, "memory": 256 << 20,
                "buffer": 8 << 20, "listen": None, "pid": server.process.pid}
    assert {field: info[field] for field in expected} == expected


def test_flags_win_over_the_configuration_file(start_server, tmp_path):
    (tmp_path / "graphshare.ini").write_text("threads = 3\nmemory = 256M\n")
    client = start_server("--threads", 1, "--config", tmp_path / "graphshare.ini").client
    info = client.call("server.info")
    assert (info["threads"], info["memory"], info["buffer"]) == (1, 256 << 20, 64 << 20)


@pytest.mark.parametrize("line", [
    b"{", b"hello", b'{"jsonrpc":"2.0","method":"server.info","id":1} junk',
    b'{"jsonrpc":"2.0","method":"server.info","id":01}',
    b'{"jsonrpc":"2.0","method":"server.info\xff","id":1}',
    b'{"jsonrpc":"2.0","method":"server.info\\uZZZZ","id":1}',
    b'{"jsonrpc":"2.0","method":"server.info","id":1}\0',
    pytest.param(b"[" * 5000, id="deep"),
])
def test_broken_json_is_a_parse_error(peer, line):
    peer.write(line + b"\n")
    reply = peer.read()
    assert (reply["id"], reply["error"]["code"]) == (None, -32700)
    assert reply["error"]["data"]["kind"] == "invalid"
    assert_nothing_else_was_sent(peer)


@pytest.mark.parametrize("line, codes", [
    (b"[]", [-32600]),
    (b"42", [-32600]),
    (b'{"jsonrpc":"2.0","id":1}', [-32600]),
    (b'{"jsonrpc":"1.0","method":"server.info","id":1}', [-32600]),
    (b'{"jsonrpc":"2.0","method":7,"id":1}', [-32600]),
    (b'{"jsonrpc":"2.0","method":"server.info","id":{}}', [-32600]),
    (b'{"jsonrpc":"2.0","method":"server.dance","id":1}', [-32601]),
    (b'{"jsonrpc":"2.0","method":"graph.info","id":1}', [-32602]),
    (b'{"jsonrpc":"2.0","method":"graph.info","params":{"graph":7},"id":1}', [-32602]),
    (b'{"jsonrpc":"2.0","method":"graph.info","params":["g"],"id":1}', [-32602]),
    (b'{"jsonrpc":"2.0","method":"server.info","params":7,"id":1}', [-32600, -32602]),
    (b'{"jsonrpc":"2.0","method":"server.info\\u0000x","id":1}', [-32700, -32600, -32601]),
    (b'{"jsonrpc":"2.0","method":"job.list","params":{"limit":1,"limit":2},"id":1}',
     [-32700, -32600, -32602]),
])
def test_a_bad_request_gets_the_standard_code(peer, line, codes):
    peer.write(line + b"\n")
    error = peer.read()["error"]
    assert error["code"] in codes and error["message"] and error["data"]["kind"]
    assert_nothing_else_was_sent(peer)


@pytest.mark.parametrize("method", sorted(METHODS))
def test_an_unknown_parameter_is_an_error(peer, method):
    error = peer.refused(method, colour="red")
    assert (error.code, error.kind) == (-32602, "invalid") and "colour" in error.message


def test_an_endless_line_is_cut_off(module_server, peer):
    try:
        for _ in range(128):
            peer.write(b" " * (1 << 20))
    except ConnectionError:
        pass
    assert peer.read()["error"]["data"]["kind"] in ("invalid", "quota")
    assert module_server.client.call("server.info")["protocol"] == 1


@pytest.mark.parametrize("call", [0, -3, 5000000000000001, 1.5, "", 'é"\n', None])
def test_an_id_comes_back_unchanged(peer, call):
    peer.write(encode(request("server.info", id=call)))
    reply = peer.read()
    assert reply["id"] == call and "result" in reply


def test_a_request_may_arrive_byte_by_byte_and_end_in_crlf(peer):
    for byte in encode(request("server.info", id=1)).replace(b"\n", b"\r\n"):
        peer.write(bytes([byte]))
    assert peer.read()["result"]["protocol"] == 1


def test_notifications_are_carried_out_in_silence(module_server, peer, endless):
    peer.write(encode(request("job.cancel", {"job": endless})) + encode(request("server.dance")) +
               encode([request("server.info"), request("graph.info", {"graph": "nowhere"})]))
    assert_nothing_else_was_sent(peer)
    assert module_server.client.wait(endless)["state"] == "cancelled"


def test_a_batch_gets_one_reply(peer, endless):
    peer.write(encode([
        request("job.wait", {"job": endless, "timeout": 0.05}, id="slow"),
        request("server.info", id="quick"), request("server.info"), 7,
        request("server.dance", id="unknown"),
    ]))
    replies = peer.read()
    by_id = {reply["id"]: reply for reply in replies}
    assert len(replies) == 4
    assert by_id["slow"]["result"]["job"] == endless
    assert by_id["quick"]["result"]["protocol"] == 1
    assert (by_id[None]["error"]["code"], by_id["unknown"]["error"]["code"]) == (-32600, -32601)
    assert_nothing_else_was_sent(peer)


def test_a_slow_call_holds_up_none_behind_it(peer, endless):
    slow = peer.send("job.wait", job=endless)
    quick = [peer.send("job.status", job=endless) for _ in range(200)]
    assert sorted(peer.read()["id"] for _ in quick) == quick
    peer.cancel(endless)
    assert peer.receive(slow)["state"] == "cancelled"


def test_replies_are_finished_after_a_half_close(module_server, peer, endless):
    waiting = peer.send("job.wait", job=endless)
    expiring = peer.send("job.wait", job=endless, timeout=0.1)
    peer.socket.shutdown(socket.SHUT_WR)
    assert peer.receive(expiring)["job"] == endless
    module_server.client.cancel(endless)
    assert peer.receive(waiting)["state"] == "cancelled"
    assert peer.read() is None


def test_a_job_outlives_a_client_that_vanishes_while_waiting(server):
    client = server.client
    client.import_graph("g", "1 2\n")
    with server.connect() as visitor:
        job = visitor.submit("g", "pagerank", iterations=ENDLESS)
        visitor.send("job.wait", job=job)
        visitor.write(encode([request("job.wait", {"job": job, "timeout": 600}, id="batched")]))
        assert visitor.stats()["connections"] == 2
        visitor.write(b'{"jsonrpc":"2.0","meth')
    client.wait_until_running(job, client.status(job)["progress"]["steps"] + 1000)
    assert client.cancel(job)["state"] == "cancelled"
    eventually(lambda: client.stats()["connections"] == 1, "the connection to be closed")


def test_a_client_that_reads_no_results_hurts_nobody(serve):
    graph = graphs.chain(150_000)
    server = serve([graph])
    job = server.client.submit(graph.name, "wcc")
    server.client.finish(job)
    with server.connect() as visitor:
        for _ in range(8):
            visitor.send("job.result", job=job, limit=150_000)
        assert visitor.socket.recv(1) == b"{"
        assert len(server.client.rows(job)) == 150_000
    eventually(lambda: server.client.stats()["connections"] == 1, "the connection to be closed")


def test_tcp_on_loopback(start_server):
    server = start_server("--listen", "127.0.0.1:0")
    host, port = server.client.call("server.info")["listen"].split(":")
    assert host == "127.0.0.1"
    remote = server.connect((host, int(port)))
    assert remote.refused("server.info").kind == "denied"
    remote.token = server.client.call("tenant.rotate")["token"]
    remote.import_graph("g", "1 2\n2 3\n")
    job = remote.submit("g", "bfs", source=2)
    waiting = remote.send("job.wait", job=job)
    remote.socket.shutdown(socket.SHUT_WR)
    assert remote.receive(waiting)["state"] == "done"
    assert server.client.rows(job) == [["1", None], ["2", 0], ["3", 1]]


def test_discovery_describes_the_methods(peer):
    document = peer.call("rpc.discover")
    assert document["openrpc"].startswith("1.")
    assert document["info"]["version"] == peer.call("server.info")["version"]
    methods = {method["name"]: method for method in document["methods"]}
    assert set(methods) - {"rpc.discover"} == METHODS
    params = {param["name"]: param for param in methods["job.submit"]["params"]}
    assert set(params) >= {"graph", "algorithm", "params", "key", "priority", "timeout", "version"}
    assert params["graph"]["required"] is True and params["graph"]["schema"]["type"] == "string"
    assert all("result" in method for method in methods.values())
