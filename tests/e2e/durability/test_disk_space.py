"""A full disk, the floor of free space, scratch quotas, and small updates beside imports."""

import contextlib
import gzip

import pytest

from support import graphs, tenants
from support.rpc import RpcError, eventually
from support.server import Server
from support.small_disk import SmallDisk
from support.tenants import CYCLE, CYCLE_HOPS

MIB = 1 << 20
REPEATS = "".join(f"{i % 50} {i % 61}\n" for i in range(3050))


def repeats(times):
    """A small file of many lines and few distinct edges, whose import is mostly scratch."""
    return gzip.compress(REPEATS.encode() * 100, 1) * (times // 100)


@contextlib.contextmanager
def on_small_disk(kind, *flags):
    with Server() as server, SmallDisk(server.data, 48 * MIB, kind) as disk:
        try:
            yield server.start(*flags, launcher=disk.launcher), disk
        finally:
            server.stop()


def fill_with_results(server):
    """Returns the jobs, of which the last ones cannot be saved."""
    client = server.client
    client.import_graph("g", tenants.star(100_000))
    jobs = []
    with pytest.raises(RpcError, match="disk is full.*delete jobs"):
        for number in range(200):
            jobs.append(client.submit("g", "pagerank", iterations=1, damping=0.5 + number / 1000))
            client.finish(jobs[-1])
    return jobs


@pytest.mark.parametrize("kind", ["tmpfs", "ext4"])
def test_deleting_works_on_a_full_disk(kind):
    with on_small_disk(kind) as (server, disk):
        server.client.import_graph("small", CYCLE)
        jobs = fill_with_results(server)
        disk.fill()
        server.client.call("job.delete", job=jobs.pop())
        server.client.call("graph.drop", graph="small")
        server.client.call("job.delete", job=jobs.pop(0))

        client = server.restart("--retention", "1ms", launcher=disk.launcher).client
        eventually(lambda: not client.call("job.list")["jobs"], "retention to delete the rest")
        client.call("graph.drop", graph="g")
        eventually(lambda: disk.free() > 24 * MIB and (disk.path / "reserve").exists(),
                   "the disk to be free, and the reserve to be back")
        client = server.restart("--retention", "1h", launcher=disk.launcher).client
        client.import_graph("again", CYCLE)
        assert client.run("again", "bfs", source=1) == CYCLE_HOPS


def test_a_server_starts_and_deletes_on_a_disk_that_filled_while_it_was_stopped():
    with on_small_disk("tmpfs") as (server, disk):
        server.client.import_graph("g", CYCLE)
        server.stop()
        disk.fill()
        client = server.start(launcher=disk.launcher).client
        client.call("graph.drop", graph="g")
        assert list((disk.path / "graphs").iterdir()) == []


def test_scratch_files_leave_room_for_a_neighbour():
    with on_small_disk("tmpfs", "--memory", "96M", "--min-free", "16M") as (server, disk):
        ann, bob = tenants.add(server, "ann", disk=10 * MIB), tenants.add(server, "bob")
        bob.import_graph("g", CYCLE)
        upload = ann.call("graph.import_begin", graph="g")["upload"]
        ann.send_file(repeats(2000), upload=upload)
        job = ann.call("graph.import_commit", upload=upload)["job"]
        least = disk.free()
        while (record := ann.status(job))["state"] in ("queued", "running"):
            bob.finish(bob.call("graph.update", graph="g", add=[[1, 3]])["job"])
            least = min(least, disk.free())
        assert record["error"]["kind"] == "io" and "--min-free" in record["error"]["message"]
        assert least > 12 * MIB
        eventually(lambda: tenants.used(ann)["scratch"] == 0, "the scratch files to go")


def test_a_scratch_quota_bounds_an_import_and_by_default_there_is_none(start_server):
    server = start_server("--memory", "64M")
    ann = tenants.add(server, "ann", disk=10 * MIB)
    assert ann.call("tenant.info")["scratch"] is None
    assert ann.import_graph("g", repeats(700))["edges"] == 3050
    assert server.client.call("tenant.set", tenant="ann", scratch=MIB)["scratch"] == MIB
    ann = server.restart().connect(token=ann.token)
    error = ann.upload("h", repeats(700))["error"]
    assert error["kind"] == "quota" and "--scratch" in error["message"]
    assert tenants.used(ann)["scratch"] == 0
    ann.import_graph("h", CYCLE)


def test_a_scratch_quota_fails_only_its_own_tenant_s_job(start_server):
    server = start_server("--job-memory", "4K", "--gather-ms", 50)
    ann, bob = tenants.add(server, "ann", scratch=4096), tenants.add(server, "bob")
    graph = graphs.small(11)
    bob.import_graph("g", graph.text())
    bob.call("graph.share", graph="g", tenant="ann")
    alone = bob.run("g", "louvain")
    calls = [ann.send("job.submit", graph="bob/g", algorithm="louvain", token=token)
             for token in (ann.token, bob.token)]
    hers, his = (ann.receive(call)["job"] for call in calls)
    assert ann.wait(hers)["error"]["kind"] == "quota"
    bob.finish(his)
    assert dict(bob.rows(his)) == alone
    eventually(lambda: tenants.used(ann)["scratch"] == tenants.used(bob)["scratch"] == 0,
               "the scratch files to go")


def test_a_scratch_quota_covers_deep_rankings(server):
    ann = tenants.add(server, "ann")
    ann.import_graph("g", tenants.star(5000))
    job = ann.finish(ann.submit("g", "pagerank"))["job"]
    server.client.call("tenant.set", tenant="ann", scratch=4096)
    assert len(ann.call("job.result", job=job, top=1000)["rows"]) == 1000
    assert ann.refused("job.result", job=job, top=5000).kind == "quota"
    server.client.call("tenant.set", tenant="ann", scratch=0)
    assert len(ann.call("job.result", job=job, top=5000)["rows"]) == 5000


@pytest.mark.parametrize("memory", ["128M", "1G"])
def test_a_small_update_does_not_wait_for_imports(start_server, memory):
    """Each import would take minutes, so it is still unfinished when the updates are done."""
    server = start_server("--memory", memory, "--max-expansion", 0)
    eve = tenants.add(server, "eve")
    eve.import_graph("g", CYCLE)
    endless = gzip.compress(b"1 2\n" + b"# a comment\n" * 1_000_000) * 400
    endless = gzip.compress(endless, 1) * 20
    imports = []
    for name in ("ann", "bob", "cy", "dee"):
        client = tenants.add(server, name)
        upload = client.call("graph.import_begin", graph="g")["upload"]
        client.send_file(endless, upload=upload)
        imports.append((client, client.call("graph.import_commit", upload=upload)["job"]))
    for target in range(4, 7):
        update = eve.call("graph.update", graph="g", add=[[1, target]])["job"]
        assert eve.call("job.wait", job=update, timeout=20)["state"] == "done"
    assert all(client.cancel(job)["state"] == "cancelled" for client, job in imports)


def test_a_small_batch_that_proves_to_be_much_work_is_still_applied(client):
    client.import_graph("g", tenants.star(250_000))
    summary = client.finish(client.call("graph.update", graph="g", remove_vertices=[7])["job"])
    assert summary["summary"]["edges"] == 249_999
    upload = client.call("graph.update_begin", graph="g")["upload"]
    client.send_file(gzip.compress(b"1 2\n" * 2_000_000), upload=upload)
    summary = client.finish(client.call("graph.import_commit", upload=upload)["job"])
    assert (summary["summary"]["added"], summary["summary"]["version"]) == (1, 3)
