"""What one tenant does, by greed or by right, must not harm another."""

import collections
import contextlib
import sqlite3

import pytest

from support import tenants
from support.faults import ENOSPC
from support.rpc import encode, eventually, request
from support.tenants import CYCLE, star
from support.workload import ENDLESS


def outcomes(client, count, method, **params):
    """Makes the calls in one batch, and counts the kinds of their replies."""
    client.write(encode(count * [request(method, {"token": client.token, **params}, id=0)]))
    return collections.Counter(map(kind_of, client.read()))


def kind_of(reply):
    return reply["error"]["data"]["kind"] if "error" in reply else "answer"


def test_long_records_are_not_copied_without_room(start_server):
    server = start_server("--memory", "64M", "--threads", 2)
    ann = tenants.add(server, "ann")
    ann.import_graph("g", star(10_000))
    job = ann.submit("g", "pagerank", source=list(range(10_000)), iterations=ENDLESS)
    waiter = server.connect(token=ann.token)
    waiter.write(encode(200 * [request("job.wait", {"token": ann.token, "job": job}, id=0)]))
    waiter.call("server.info")
    server.client.call("job.cancel", job=job, **{"as": "ann"})
    assert set(map(kind_of, waiter.read())) == {"answer", "busy"}

    ann = server.restart().connect(token=ann.token)
    assert set(outcomes(ann, 200, "job.status", job=job)) == {"answer", "busy"}
    assert set(outcomes(ann, 200, "job.list", limit=1)) == {"answer", "busy"}
    assert len(ann.status(job)["params"]["source"]) == 10_000


def test_a_damaged_row_fails_only_its_own_read(server):
    server.client.import_graph("g", CYCLE)
    jobs = [server.client.finish(server.client.submit("g", "wcc"))["job"] for _ in range(3)]
    server.stop()
    with contextlib.closing(sqlite3.connect(server.data / "catalogue.db")) as catalogue, catalogue:
        catalogue.execute("UPDATE jobs SET steps = steps + 1 WHERE number = ?", (jobs[1],))
    client = server.start().client
    client.write(encode([request("job.status", {"job": job}, id=job) for job in jobs]))
    found = {reply["id"]: kind_of(reply) for reply in client.read()}
    assert [found[job] for job in jobs] == ["answer", "corrupt", "answer"]


def test_a_drop_does_not_fail_the_jobs_of_others(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob", disk=16 << 10, jobs=1)
    stored = ann.import_graph("g", star(20_000))["bytes"]
    assert stored > 16 << 10
    ann.call("graph.share", graph="g", tenant="bob")
    blocker = tenants.run_endless(bob, "ann/g")
    job = bob.submit("ann/g", "bfs", source=0, target=1)
    ann.call("graph.drop", graph="g")
    assert (tenants.used(ann)["disk"], tenants.used(bob)["disk"]) == (stored, 0)
    bob.cancel(blocker)
    bob.finish(job)
    eventually(lambda: tenants.used(ann)["disk"] == 0, "her refund")


def test_a_replaced_token_holds_no_place(start_server):
    server = start_server("--listen", "127.0.0.1:0", "--max-connections", 3,
                          "--max-tenant-connections", 2)
    address, token = server.tcp_address(), server.client.call("tenant.add", tenant="ann")["token"]
    for _ in range(2):
        server.connect(address, token).call("server.info")
    token = server.client.call("tenant.rotate", tenant="ann")["token"]
    for _ in range(2):
        assert server.connect(address, token).call("tenant.info")["name"] == "ann"


def test_a_full_server_has_a_few_places_for_administrators(start_server):
    server = start_server("--max-connections", 2)
    tenants.add(server, "ann").call("server.info")
    assert [server.connect().stats()["connections"] for _ in range(4)] == [3, 4, 5, 6]
    assert kind_of(server.connect().read()) == "busy"


def test_a_cancellation_that_is_not_on_disk_is_not_acknowledged(start_server, faults):
    client = start_server(env=faults.env).client
    client.import_graph("g", CYCLE)
    job = tenants.run_endless(client)
    faults.arm(ENOSPC, 1, lasting=True)
    assert [client.refused("job.cancel", job=job).kind for _ in range(2)] == ["io", "io"]
    faults.disarm()
    assert client.cancel(job)["state"] == "cancelled"


def test_a_job_with_a_timeout_is_on_disk_when_it_is_done(server):
    server.client.import_graph("g", CYCLE)
    job = server.client.call("job.submit", graph="g", algorithm="wcc", timeout=1000)["job"]
    server.client.finish(job)
    server.kill()
    with contextlib.closing(sqlite3.connect(server.data / "catalogue.db")) as catalogue:
        rows = catalogue.execute("SELECT state FROM jobs WHERE number = ?", (job,)).fetchall()
    assert rows == [("done",)]


def test_uploads_are_limited_for_each_tenant(server):
    ann = tenants.add(server, "ann")
    second, third = server.connect(token=ann.token), server.connect(token=ann.token)
    for client in (ann, second):
        assert outcomes(client, 32, "graph.import_begin", graph="g") == {"answer": 32}
    assert third.refused("graph.import_begin", graph="g").kind == "busy"
    tenants.add(server, "bob").import_graph("g", CYCLE)
    second.close()
    eventually(lambda: outcomes(third, 1, "graph.import_begin", graph="g")["answer"], "a place")


def test_a_tenant_has_few_changes_in_line(server):
    tenants.add(server, "ann")
    found = outcomes(server.client, 10, "tenant.rotate", **{"as": "ann"})
    assert found == {"answer": 4, "busy": 6}


def test_a_page_does_not_wait_for_all_of_anothers(start_server):
    server = start_server("--threads", 2)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    calls = []
    for client, count in ((ann, 100), (bob, 2)):
        client.import_graph("g", star(20_000))
        job = client.finish(client.submit("g", "pagerank"))["job"]
        params = {"token": client.token, "job": job, "top": 1}
        calls += count * [request("job.result", params, id=job)]
    server.client.write(encode(calls))
    replies = server.client.read()
    assert set(map(kind_of, replies)) == {"answer"}
    # With two threads, her third page cannot start until one of his is made.
    assert job in [reply["id"] for reply in replies[:3]]


@pytest.mark.parametrize("pattern", ["data/graphs/{}", "data/graphs/{}/../../../edges", "link{}"])
def test_paths_do_not_show_what_the_data_folder_holds(server, pattern):
    server.restart("--import-folders", server.folder).client.import_graph("g", CYCLE)
    (server.folder / "edges").write_text(CYCLE)
    present, = (path.name for path in (server.data / "graphs").iterdir())
    for name in (present, "999"):
        (server.folder / f"link{name}").symlink_to(f"data/graphs/{name}")
        path = f"{server.folder}/{pattern.format(name)}"
        assert server.client.refused("graph.import_path", graph="h", path=path).kind == "denied"
    job = server.client.call("graph.import_path", graph="h", path=f"{server.folder}/edges")["job"]
    server.client.finish(job)
