"""What one tenant may take: memory, jobs, disk and threads."""

import pytest

from support import tenants
from support.rpc import RpcError, eventually
from support.tenants import CYCLE, CYCLE_HOPS, star
from support.workload import ENDLESS


def test_a_job_beyond_the_memory_quota_is_refused_at_once(server):
    ann = tenants.add(server, "ann", memory=256 << 10)
    record = ann.upload("g", star(100_000))
    assert record["state"] == "done" and record["memory"] == 12 << 20, "the least for an import"
    error = ann.refused("job.submit", graph="g", algorithm="pagerank")
    assert error.kind == "quota" and "needs" in error.message and "256" in error.message
    server.client.call("tenant.set", tenant="ann", memory=0)
    ann.finish(ann.submit("g", "pagerank", iterations=1))


def test_running_and_queued_jobs(server):
    ann, bob = tenants.add(server, "ann", jobs=1, queued=2), tenants.add(server, "bob")
    for client in (ann, bob):
        client.import_graph("g", CYCLE)
    first = tenants.run_endless(ann)
    queued = [ann.submit("g", "pagerank", iterations=ENDLESS + k) for k in (1, 2)]
    for method, params in (("job.submit", {"graph": "g", "algorithm": "wcc"}),
                           ("graph.verify", {"graph": "g"}),
                           ("graph.import_begin", {"graph": "h"})):
        assert ann.refused(method, **params).kind == "quota"
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS
    eventually(lambda: "quota" in ann.status(queued[0])["waiting"], "the reason")

    ann = server.restart().connect(token=ann.token)
    ann.wait_until_running(first)
    assert (tenants.used(ann)["running"], tenants.used(ann)["queued"]) == (1, 2)
    ann.cancel(first)
    ann.wait_until_running(queued[0])
    last = ann.submit("g", "wcc")
    server.client.call("tenant.set", tenant="ann", jobs=0)
    ann.finish(last)


def test_a_flood_leaves_room_in_the_queue_and_among_the_waits(start_server):
    server = start_server("--memory", "48M")
    ann, bob = tenants.add(server, "ann", jobs=1), tenants.add(server, "bob")
    for client in (ann, bob):
        client.import_graph("g", CYCLE)
    blocker = tenants.run_endless(ann)
    with pytest.raises(RpcError, match="your share of the queue"):
        for _ in range(100):
            ann.submit_together("g", [("wcc", {})] * 50)
    waiter = server.connect(token=ann.token)
    for _ in range(30):
        for _ in range(100):
            waiter.send("job.wait", job=blocker)
        waiter.call("server.info")
    assert waiter.refused("job.wait", job=blocker).kind == "busy"
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS


def size_on_disk(server):
    """None while files are being deleted."""
    try:
        return server.bytes_stored()
    except FileNotFoundError:
        return None


def test_the_disk_that_is_counted_is_the_disk_that_is_used(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("g", star(5000))
    ann.call("graph.share", graph="g", tenant="bob")
    hers = [ann.submit("g", "pagerank", iterations=2), ann.submit("g", "bfs", source=0, target=1)]
    his = bob.submit("ann/g", "wcc")

    def expect(ann_pays, bob_pays):
        def matches():
            paid = [tenants.used(client)["disk"] for client in (ann, bob)]
            payers = [size > 0 for size in paid]
            return payers == [ann_pays, bob_pays] and sum(paid) == size_on_disk(server)
        eventually(matches, "the counts to match the files")

    for client, job in ((ann, hers[0]), (ann, hers[1]), (bob, his)):
        client.finish(job)
    tenants.await_saves(server.client)
    with server.connect(token=ann.token) as other:
        upload = other.call("graph.import_begin", graph="h")["upload"]
        other.receive(other.send("graph.import_data", b"1 2\n", upload=upload, bytes=4))
        expect(True, True)
    eventually(lambda: not list((server.data / "uploads").iterdir()), "the upload to go")
    ann.call("graph.drop", graph="g")
    expect(True, True)
    before = tenants.used(ann)["disk"]
    server.kill()
    server.start()
    ann, bob = (server.connect(token=client.token) for client in (ann, bob))
    assert tenants.used(ann)["disk"] == before

    for job in hers:
        ann.call("job.delete", job=job)
    expect(False, True)  # the ids stay for his result, so he pays for them
    assert len(bob.rows(his)) == 5001
    bob.call("job.delete", job=his)
    expect(False, False)


def test_the_disk_quota_stops_uploads_graphs_and_results(server):
    ann = tenants.add(server, "ann", disk=16 << 10)
    with pytest.raises(RpcError, match="the upload does not fit your disk quota"):
        ann.upload("g", star(5000))
    assert ann.upload("g", CYCLE)["error"]["kind"] == "quota"
    assert tenants.used(ann)["disk"] == 0 and not server.files()

    server.client.call("tenant.set", tenant="ann", disk=0)
    stored = ann.import_graph("g", star(5000))["bytes"]
    server.client.call("tenant.set", tenant="ann", disk=stored + 4096)
    error = ann.wait(ann.submit("g", "pagerank"))["error"]
    assert error["kind"] == "quota" and "its result" in error["message"]
    small = ann.finish(ann.submit("g", "bfs", source=0, target=1))["job"]
    tenants.await_saves(ann)
    ann = server.restart().connect(token=ann.token)
    assert ann.refused("job.submit", graph="g", algorithm="wcc").kind == "quota"
    ann.call("job.delete", job=small)
    assert ann.run("g", "bfs", source=0, target=2) == {"2": 1}


@pytest.mark.parametrize("memory, most", [(0, 2), (1 << 30, 1)])
def test_one_tenant_gets_only_some_of_the_import_threads(start_server, tmp_path, memory, most):
    (tmp_path / "edges").write_text(CYCLE)
    server = start_server("--import-folders", tmp_path)
    ann = tenants.add(server, "ann", memory=memory)
    calls = [ann.send("graph.import_path", graph=f"g{number}", path=f"{tmp_path}/edges")
             for number in range(6)]
    jobs = [ann.receive(call)["job"] for call in calls]
    running = []
    while any(ann.status(job)["state"] != "done" for job in jobs):
        running.append(tenants.used(ann)["running"])
    assert max(running, default=0) <= most


def test_jobs_wait_for_a_backlog_of_unsaved_results(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    for client in (ann, bob):
        client.import_graph("g", CYCLE)
    (server.data / "results").rename(server.data / "away")
    for job in ann.submit_together("g", [("wcc", {})] * 512):
        ann.finish(job)
    held, cancelled = ann.submit("g", "bfs", source=1), ann.submit("g", "wcc")
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS
    assert "saved" in ann.status(held)["waiting"] and ann.stats()["answers_unsaved"] == 512
    assert ann.cancel(cancelled)["state"] == "cancelled"
    (server.data / "away").rename(server.data / "results")
    ann.finish(held)
