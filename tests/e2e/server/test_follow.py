"""job.follow: notifications of a job's progress, for those who ask."""

import socket

import pytest

from support import tenants
from support.rpc import encode, eventually, request
from support.workload import ENDLESS


@pytest.fixture
def server(start_server):
    server = start_server("--max-jobs", 1, "--threads", 1)
    server.client.import_graph("g", tenants.CYCLE)
    return server


def news(peer):
    message = peer.read()
    assert set(message) == {"jsonrpc", "method", "params"}, message
    assert (message["jsonrpc"], message["method"]) == ("2.0", "job.progress")
    return message["params"]


def until_reply(peer):
    """(the notifications' params, the reply)"""
    seen = []
    while "method" in (message := peer.read()):
        seen.append(message["params"])
    return seen, message


def is_quiet(peer):
    """Whether nothing comes before the reply to a call that takes several intervals."""
    job = peer.call("job.list", state="running")["jobs"][0]["job"]
    peer.send("job.wait", job=job, timeout=0.05)
    return until_reply(peer)[0] == []


def test_a_job_is_followed_from_the_queue_to_its_end(server, client):
    blocker = tenants.run_endless(client)
    job = client.submit("g", "pagerank", iterations=ENDLESS + 1)
    peer = server.connect()
    call = peer.send("job.follow", job=job, interval=0.01)
    record = client.status(job)
    first = news(peer)
    assert first["waiting"] and first["state"] == "queued"
    assert set(first) == {"job", "state", "waiting", "progress"}
    assert (first["job"], first["progress"]) == (job, record["progress"])

    client.cancel(blocker)
    seen = [first]
    while sum(note["state"] == "running" for note in seen) < 4:
        seen.append(news(peer))
    client.cancel(job)
    rest, reply = until_reply(peer)
    seen += rest
    assert all(earlier != later for earlier, later in zip(seen, seen[1:]))
    steps = [note["progress"]["steps"] for note in seen]
    assert steps == sorted(steps) and 0 < steps[-1] <= reply["result"]["progress"]["steps"]
    assert (reply["id"], reply["result"]) == (call, client.status(job))
    tenants.run_endless(client)
    assert is_quiet(peer)


def test_nothing_is_sent_while_nothing_changes(server, client):
    tenants.run_endless(client)
    job = client.submit("g", "wcc")
    eventually(lambda: "at most 1" in client.status(job)["waiting"], "its lasting reason")
    client.send("job.follow", job=job, interval=0.01, timeout=0.2)
    seen, reply = until_reply(client)
    assert [note["state"] for note in seen] == ["queued"] == [reply["result"]["state"]]
    assert is_quiet(client)


def test_an_ended_job_gives_only_the_reply(server):
    job = server.client.submit("g", "wcc")
    record = server.client.finish(job)
    assert server.client.call("job.follow", job=job) == record
    assert server.restart().client.call("job.follow", job=job) == record


def test_only_those_who_ask_are_told(server, client):
    job = tenants.run_endless(client)
    follower, silent = server.connect(), server.connect()
    follower.send("job.follow", job=job, interval=0.01)
    silent.write(encode(request("job.follow", {"job": job, "interval": 0.01})))
    news(follower)
    assert is_quiet(client) and is_quiet(silent)
    assert tenants.add(server, "ann").refused("job.follow", job=job).kind == "not_found"
    assert client.refused("job.follow", job=job, interval=0).kind == "invalid"


def test_a_batch_follows_several_after_a_half_close(server, client):
    jobs = [tenants.run_endless(client), client.submit("g", "wcc")]
    peer = server.connect()
    peer.write(encode([request("job.follow", {"job": job, "interval": 60}, id=job)
                       for job in jobs]))
    peer.socket.shutdown(socket.SHUT_WR)
    assert {news(peer)["job"] for _ in jobs} == set(jobs)
    client.cancel(jobs[0])
    assert [reply["result"]["state"] for reply in peer.read()] == ["cancelled", "done"]
    assert peer.read() is None


def test_a_slow_reader_gets_few_and_then_the_latest(server, client):
    job = tenants.run_endless(client)
    slow, quick = server.connect(), server.connect()
    for peer in (slow, quick):
        for _ in range(10):
            peer.send("job.follow", job=job, interval=0.01)
    for _ in range(600):
        latest = news(quick)["progress"]["steps"]
    stale = 0
    while news(slow)["progress"]["steps"] < latest:
        stale += 1
    assert 0 < stale < 150


def test_following_ends_with_the_connection(server, client):
    job = tenants.run_endless(client)
    tenants.await_saves(client)
    before = client.stats()["traffic_used"]
    with server.connect() as peer:
        for _ in range(50):
            peer.send("job.follow", job=job, interval=0.01)
        news(peer)
        assert client.stats()["traffic_used"] > before
    eventually(lambda: client.stats()["traffic_used"] <= before, "the calls to be freed")
    assert client.status(job)["state"] == "running"


def test_following_ends_with_the_token_or_the_server(server, client):
    ann = tenants.add(server, "ann")
    ann.import_graph("g", tenants.CYCLE)
    job = tenants.run_endless(ann)
    ann.send("job.follow", job=job, interval=0.01)
    client.send("job.follow", job=job, interval=0.01, **{"as": "ann"})
    news(ann)
    news(client)
    server.connect().call("tenant.revoke", tenant="ann")
    assert until_reply(ann)[1]["error"]["data"]["kind"] == "denied"
    server.process.terminate()
    assert until_reply(client)[1]["error"]["data"]["kind"] == "busy"
    server.reap(0)
