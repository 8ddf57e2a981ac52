"""A summary is bounded in bytes and counted, however long the ids in it are."""

import contextlib
import json
import sqlite3

import pytest

from support import tenants
from support.faults import ENOSPC
from support.rpc import eventually
from support.tenants import CYCLE, CYCLE_HOPS

MIB = 1 << 20
SMALL = ("--memory", "64M", "--threads", 2)  # where a summary may take 1 MiB
LARGE = ("--memory", "2G", "--threads", 2)
# The punctuation is there to mislead whatever cuts the JSON.
IDS = [f'{number:04}],\\"[{{'.ljust(1000, "x") for number in range(3000)]


def import_chain(client, ids=IDS):
    client.import_graph("g", "".join(f"{a} {b}\n" for a, b in zip(ids, ids[1:])), format="edgelist")


def submit_path(client, first=0, last=-1):
    return client.submit("g", "bfs", source=IDS[first], target=IDS[last])


def size_of(summary):
    return len(json.dumps(summary, separators=(",", ":")))


def check_cut(record, ids, limit=MIB):
    """The path is a true beginning, as long as the limit allows, and says that it is no more."""
    summary = record["summary"]
    is_beginning = summary["path"] == ids[:len(summary["path"])]
    assert is_beginning and limit - 2000 < size_of(summary) < limit + 4000
    assert (summary["distance"], summary["path_complete"]) == (len(ids) - 1, False)
    assert "last id of `path` as its source" in record["warnings"][0]


@pytest.mark.parametrize("algorithm", ["bfs", "sssp"])
def test_a_cut_path_can_be_continued(start_server, algorithm):
    client = start_server(*SMALL).client
    import_chain(client)
    path = IDS[:1]
    while path[-1] != IDS[-1]:
        record = client.finish(client.submit("g", algorithm, source=path[-1], target=IDS[-1]))
        if len(path) < 2000:
            check_cut(record, IDS[len(path) - 1:])
        path += record["summary"]["path"][1:]
    is_whole = path == IDS
    assert is_whole and record["summary"]["path_complete"] and not record["warnings"]


def test_the_longest_path_of_short_ids_fits_the_smallest_server(start_server):
    client = start_server("--memory", "32M", "--threads", 2).client
    ids = [str(number) for number in range(100_001)]
    import_chain(client, ids)
    whole, cut = (client.finish(client.submit("g", "bfs", source=source, target=ids[-1]))
                  for source in (1, 0))
    is_whole = whole["summary"]["path"] == ids[1:]
    assert is_whole and whole["summary"]["path_complete"] and not whole["warnings"]
    assert not cut["summary"]["path_complete"] and "first 100000 vertices" in cut["warnings"][0]


def test_a_memory_quota_bounds_a_summary(start_server):
    server = start_server(*LARGE)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob", memory=8 * MIB)
    for client in (ann, bob):
        import_chain(client)
    is_whole = ann.finish(submit_path(ann))["summary"]["path"] == IDS
    assert is_whole
    check_cut(bob.finish(submit_path(bob)), IDS, 2 * MIB)


def test_a_disk_quota_counts_a_summary(start_server):
    server = start_server(*SMALL)
    ann = tenants.add(server, "ann")
    import_chain(ann)
    quota = tenants.used(ann)["disk"] + MIB * 3 // 2
    server.client.call("tenant.set", tenant="ann", disk=quota)
    ann.finish(submit_path(ann))
    assert ann.wait(submit_path(ann))["error"]["kind"] == "quota"
    assert quota - MIB < tenants.used(ann)["disk"] <= quota


@pytest.mark.parametrize("merged", [False, True])
def test_many_long_summaries_do_not_harm_a_neighbour(start_server, merged):
    server = start_server(*SMALL, "--gather-ms", 50 * merged)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    import_chain(ann)
    bob.import_graph("g", CYCLE)
    jobs = ann.submit_together(
        "g", [("bfs", {"source": IDS[0 if merged else n], "target": IDS[-1]}) for n in range(24)])
    while tenants.used(ann)["queued"] + tenants.used(ann)["running"]:
        assert bob.run("g", "bfs", source=1) == CYCLE_HOPS
        stats = server.client.stats()
        assert stats["traffic_used"] < stats["traffic_limit"]
    for number, job in enumerate(jobs):
        record = ann.finish(job)
        check_cut(record, IDS[0 if merged else number:])
        assert ann.rows(job) == [[IDS[-1], record["summary"]["distance"]]]
    assert not merged or any(ann.status(job)["merged"] for job in jobs)


def test_jobs_that_wait_for_their_summaries_can_be_stopped(start_server, faults):
    server = start_server(*SMALL, "--max-jobs", 1, env=faults.env)
    client = server.client
    import_chain(client)
    blocker = tenants.run_endless(client)
    jobs = client.submit_together(
        "g", [("bfs", {"source": IDS[n], "target": IDS[-1]}) for n in range(4)])
    # While the first summary cannot be stored, the others have no room.
    faults.arm(ENOSPC, 1, lasting=True)
    client.refused("job.cancel", job=blocker)
    eventually(lambda: client.stats()["answers_unsaved"] == 4, "the answers")
    eventually(lambda: len(client.call("job.list", state="running")["jobs"]) == 3, "one to end")
    cancelled = client.call("job.list", state="running")["jobs"][0]["job"]
    assert client.refused("job.cancel", job=cancelled).kind == "io"
    assert client.status(cancelled)["state"] == "cancelled"
    client = server.restart(*SMALL).client
    client.cancel(blocker)
    for number, job in enumerate(jobs):
        if job != cancelled:
            check_cut(client.finish(job), IDS[number:])


def test_other_lists_and_samples_of_long_ids_are_cut(start_server):
    client = start_server(*SMALL).client
    # JSON takes six bytes for each of these.
    ids = [f"v{number:02}" + "\x01" * 30_000 for number in range(12)]
    import_chain(client, ids)
    assert size_of(client.call("graph.list")) < 8000
    record = client.finish(client.submit("g", "pagerank"))
    summary = record["summary"]
    assert summary["truncated"] and "cut short" in record["warnings"][0]
    best = sorted(client.rows(record["job"]), key=lambda row: -row[1])
    is_beginning = summary["top"] == best[:5]
    assert is_beginning


def test_a_stored_summary_that_is_too_long_is_cut_only_in_the_reply(start_server):
    server = start_server(*LARGE)
    import_chain(server.client)
    job = server.client.finish(submit_path(server.client))["job"]
    client = server.restart(*SMALL).client
    for record in (client.status(job), client.call("job.list", limit=1)["jobs"][0]):
        check_cut(record, IDS, MIB + 2048)
        assert "more --memory" in record["warnings"][1]
    record = server.restart(*LARGE).client.status(job)
    is_whole = record["summary"]["path"] == IDS
    assert is_whole and record["summary"]["path_complete"] and not record["warnings"]

    server.stop()
    with contextlib.closing(sqlite3.connect(server.data / "catalogue.db")) as catalogue, catalogue:
        catalogue.execute("UPDATE jobs SET summary = replace(summary, '2998', '2989')")
    assert server.start(*SMALL).client.refused("job.status", job=job).kind == "corrupt"
