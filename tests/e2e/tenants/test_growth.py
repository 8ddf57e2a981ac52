"""Whatever else a tenant can make longer or more numerous is counted and bounded."""

import pytest

from support import tenants
from support.faults import ENOSPC
from support.rpc import RpcError, eventually
from support.tenants import CYCLE, CYCLE_HOPS, star
from support.workload import ENDLESS


def test_long_params_leave_room_in_the_queue(start_server):
    server = start_server("--memory", "128M", "--threads", 2)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    vertex = "v" * 1000
    ann.import_graph("g", f"{vertex} b\nb {vertex}\n")
    bob.import_graph("g", CYCLE)

    def job(sources):
        return {"graph": "g", "algorithm": "pagerank",
                "params": {"source": sources * [vertex], "iterations": ENDLESS}}

    huge = ann.call("job.submit", **job(3500))["job"]
    assert ann.refused("job.submit", **job(3500)).kind == "busy"
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS
    ann.cancel(huge)
    first = ann.call("job.submit", **job(600))["job"]
    assert ann.refused("job.submit", **job(900)).kind == "busy"
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS
    ann.cancel(first)
    ann.call("job.submit", **job(900))
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS


@pytest.mark.parametrize("added", [False, True])
def test_a_page_ends_in_time_when_long_ids_follow_short_ones(start_server, added):
    client = start_server("--memory", "128M", "--threads", 2).client
    short = [f"a{number:03}" for number in range(200)]
    long = [f"b{number:03}".ljust(50_000, "x") for number in range(100)]
    client.import_graph("g", "".join(f"a000 {name}\n" for name in short + long[::1 + added]))
    if added:
        batch = [["a000", name] for name in long[1::2]]
        client.finish(client.call("graph.update", graph="g", add=batch)["job"])
    job = client.finish(client.submit("g", "wcc"))["job"]
    page = client.call("job.result", job=job, limit=1000)
    # With this memory, a page ends with the row that passes 2 MiB.
    assert page["next"] == len(page["rows"]) <= len(short) + 42
    is_whole = client.rows(job, limit=1000) == [[name, "a000"] for name in short + long]
    assert is_whole


def test_records_without_results_count_against_the_disk_quota(start_server):
    server = start_server("--threads", 2)
    ann = tenants.add(server, "ann")
    stored = ann.import_graph("g", CYCLE)["bytes"]
    server.client.call("tenant.set", tenant="ann", disk=stored + 100 * 512)
    jobs = []
    with pytest.raises(RpcError, match="record does not fit your disk quota"):
        for _ in range(1200):
            jobs.append(ann.cancel(ann.call("graph.verify", graph="g")["job"])["job"])
    # The first thousand are free, and the import's is one of them.
    assert len(jobs) == 1099
    ann = server.restart().connect(token=ann.token)
    assert tenants.used(ann)["disk"] == stored + 100 * 512
    assert ann.refused("graph.verify", graph="g").kind == "quota"
    for job in (jobs[0], jobs[-1]):
        ann.call("job.delete", job=job)
    ann.finish(ann.call("graph.verify", graph="g")["job"])
    assert tenants.used(ann)["disk"] == stored + 99 * 512


def test_the_descriptions_of_graphs_have_a_share_of_the_memory(start_server):
    server = start_server("--memory", "40M", "--threads", 2)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    edges = "".join(f"{number}{'x' * 240} {number}{'y' * 240}\n" for number in range(8))
    with pytest.raises(RpcError, match="so many graphs and versions"):
        for number in range(600):
            ann.import_graph(f"g{number}", edges)
    assert number > 300
    bob.import_graph("g", CYCLE)
    assert bob.run("g", "bfs", source=1) == CYCLE_HOPS
    for name in range(3):
        ann.call("graph.drop", graph=f"g{name}")
    ann.import_graph("another", edges)
    client = server.restart().client
    eventually(lambda: client.stats()["memory_used"] > 1 << 20, "them to be counted")


def test_unsaved_answers_count_against_the_memory_quota(start_server, faults):
    server = start_server("--threads", 2, env=faults.env)
    ann = tenants.add(server, "ann")
    ann.import_graph("g", star(100_000))
    blocker = tenants.run_endless(ann)
    quota = ann.status(blocker)["memory"] * 5 // 4
    server.client.call("tenant.set", tenant="ann", memory=quota)
    jobs = [ann.submit("g", "pagerank", iterations=number + 1) for number in range(20)]
    faults.arm(ENOSPC, 1, lasting=True)
    ann.refused("job.cancel", job=blocker)
    eventually(lambda: ann.stats()["answers_unsaved"] and not tenants.used(ann)["running"],
               "the jobs to pause")
    assert ann.wait(jobs[0])["state"] == "done"
    assert ann.call("job.wait", job=jobs[-1], timeout=0.5)["state"] == "queued"
    assert ann.stats()["answers_unsaved"] * 400_000 < quota
    faults.disarm()
    ann.finish(jobs[-1])
