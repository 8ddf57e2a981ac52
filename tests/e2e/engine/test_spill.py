"""Core jobs whose state is on disk: answers, memory, and when the machine fails them."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest

from support import graphs, reference, tenants
from support.faults import EIO, ENOSPC
from support.gsctl import Gsctl
from support.marks import half_wide
from support.rpc import eventually
from support.server import Server
from support.workload import ENDLESS

# Windows of a few thousand vertices, and a log that spills.
TIGHT = ("--job-memory", "256K", "--threads", 2)
HUB, CHAIN, FAR_END, STRAY = "0", 20_000, "21999", "30000"


@functools.cache
def sprawl(directed, weights):
    """Hubs, a long chain that hangs on them, a grid apart, and tens of thousands of small trees."""
    random = np.random.default_rng(4)
    hubs = (random.random((30_000, 2)) ** 3 * CHAIN).astype(np.int64)
    chain = np.c_[np.r_[0, CHAIN:int(FAR_END)], CHAIN:int(FAR_END) + 1]
    shortcuts = np.c_[np.zeros(99, np.int64), CHAIN + 20 * np.arange(1, 100)]
    corner = 22_000 + random.permutation(6400).reshape(80, 80)
    grid = np.r_[np.c_[corner[:, 1:].ravel(), corner[:, :-1].ravel()],
                 np.c_[corner[1:].ravel(), corner[:-1].ravel()]]
    trees = int(STRAY) + np.r_[[[0, 1]], random.integers(0, 120_000, (45_000, 2))]
    edges = np.r_[hubs, chain, shortcuts, grid, trees, [[200_000, 200_000]]]
    values = {"plain": None, "integer": random.integers(0, 9, len(edges)),
              "real": random.lognormal(size=len(edges))}[weights]
    return graphs.Graph(f"sprawl-{directed}-{weights}", edges, directed, values)


def submit(client, graph, algorithm, **params):
    return client.call("job.submit", graph=graph, algorithm=algorithm, params=params,
                       spill=True)["job"]


def usual_memory(server, client, graph, algorithm, params):
    """What the job needs in memory. This lifts the tenant's quota."""
    server.client.call("tenant.set", tenant="ann", memory=0)
    job = submit(client, graph, algorithm, **params)
    record = client.cancel(job)
    assert not record["spilled"]
    return record["memory"]


def squeeze(server, client, graph, algorithm, params):
    """Leaves the tenant just too little for the job."""
    quota = usual_memory(server, client, graph, algorithm, params) - 1
    server.client.call("tenant.set", tenant="ann", memory=quota)
    return quota


def check(server, client, graph, jobs, name=None):
    for algorithm, params in jobs:
        quota = squeeze(server, client, name or graph.name, algorithm, params)
        job = submit(client, name or graph.name, algorithm, **params)
        record = reference.check_job(client, graph, job, algorithm, params)
        assert record["spilled"] and record["memory"] <= quota


def scratch_files(server):
    """The descriptors of those that are open, since they have no names."""
    return [link for link in Path(f"/proc/{server.process.pid}/fd").iterdir()
            if (path := os.path.realpath(link)).startswith(str(server.data))
            and "(deleted)" in path]


@pytest.fixture(scope="module")
def tight():
    with Server() as server:
        yield server.start(*TIGHT), tenants.add(server, "ann")


@pytest.mark.parametrize("directed, weights, layout", half_wide([
    (True, "integer", "full"), (False, "real", "full"),
    (False, "integer", "compact"), (True, "plain", "compact"),
]))
def test_answers(tight, directed, weights, layout):
    server, ann = tight
    graph = sprawl(directed, weights)
    name = f"{graph.name}-{layout}"
    ann.import_graph(name, graph.text(), directed=directed, layout=layout)
    check(server, ann, graph, [
        ("bfs", {"source": HUB, **({"max_depth": 3} if weights == "real" else {})}),
        ("sssp", {"source": HUB}),
        ("bfs", {"source": "7", "target": FAR_END}),
        ("sssp", {"source": "7", "target": FAR_END}),
        ("sssp", {"source": HUB, "target": STRAY if directed else HUB}),
        ("wcc", {}),
        ("pagerank", {"iterations": 3, "weighted": directed} if layout == "full" else
         {"tolerance": 0.01, "damping": 0.5, "source": [HUB, STRAY, FAR_END], "weighted": True}),
    ], name)


def test_a_road_network(tight):
    server, ann = tight
    side = 305
    random = np.random.default_rng(5)
    corner = np.arange(side * side).reshape(side, side)
    edges = np.r_[np.c_[corner[:, 1:].ravel(), corner[:, :-1].ravel()],
                  np.c_[corner[1:].ravel(), corner[:-1].ravel()]]
    edges = edges[random.random(len(edges)) < 0.56]
    graph = graphs.Graph("roads", edges, False, random.integers(1, 200, len(edges)))
    assert graph.send_to(ann)["order"] == "traversal"
    labels = reference.components(graph)
    first, *_, last = np.flatnonzero(labels == np.bincount(labels).argmax())
    ends = {"source": graph.ids[last], "target": graph.ids[first]}
    check(server, ann, graph, [("bfs", {"source": ends["source"]}), ("sssp", ends), ("wcc", {}),
                               ("sssp", {"source": ends["source"]}),
                               ("pagerank", {"iterations": 0})])


@pytest.mark.wide
def test_a_path_too_long_to_list(start_server):
    server = start_server("--job-memory", "256K", "--threads", 4)
    ann = tenants.add(server, "ann")
    ann.import_graph("g", "".join(f"{v} {v + 1}\n" for v in range(110_000)))
    ends = {"source": 1, "target": 100_001}
    squeeze(server, ann, "g", "bfs", ends)
    record = ann.finish(submit(ann, "g", "bfs", **ends))
    assert record["spilled"] and record["summary"] == {
        "distance": 100_000, "path": list(map(str, range(1, 100_001))), "path_complete": False}


def test_an_updated_version(tight, tmp_path):
    server, ann = tight
    base = sprawl(True, "plain")
    ann.import_graph("changing", base.text())
    added = np.array([[int(FAR_END), 300_000], [300_000, int(STRAY)], [5, 22_000]])
    gone = np.array([[0, CHAIN + 1000]])
    np.savetxt(tmp_path / "added", added, "%d")
    np.savetxt(tmp_path / "gone", gone, "%d")
    Gsctl(tmp_path, server.socket)("--as", "ann", "update", "changing", "--add", "added",
                                   "--remove", "gone")
    kept = base.edges[(base.edges != gone).any(axis=1)]
    check(server, ann, graphs.Graph("changing", np.r_[kept, added], True), [
        ("bfs", {"source": HUB}), ("sssp", {"source": HUB, "target": "30001"}), ("wcc", {}),
        ("pagerank", {"iterations": 2})])


def test_the_flag(tight, tmp_path):
    server, ann = tight
    ann.import_graph("flag", sprawl(True, "plain").text())
    gsctl = functools.partial(Gsctl(tmp_path, server.socket), "--as", "ann", "submit", "flag")
    squeeze(server, ann, "flag", "wcc", {})
    assert "--spill" in gsctl("wcc", status=1).stderr
    assert "state on disk" in gsctl("wcc", "--spill", "--wait", "--key", "k").stderr
    assert ann.refused("job.submit", graph="flag", algorithm="wcc", key="k").kind == "conflict"
    server.client.call("tenant.set", tenant="ann", memory=100_000)
    for algorithm in ("wcc", "kcore"):
        refusal = ann.refused("job.submit", graph="flag", algorithm=algorithm, spill=True)
        assert refusal.kind == "quota" and "--spill" not in refusal.message


@pytest.mark.uninstrumented
def test_memory_stays_far_below_the_state(start_server):
    pairs = 500_000
    server = start_server("--threads", 2)
    ann = tenants.add(server, "ann")
    ann.import_graph("g", "".join(f"{v} {v + pairs} 2\n" for v in range(pairs)))
    server.restart("--threads", 2, "--buffer", "1M", "--chunk-size", "128K")
    ann = server.connect(token=ann.token)
    quota = 2 << 20
    server.client.call("tenant.set", tenant="ann", memory=quota)
    before = server.client.stats()["rss"]
    jobs = [("bfs", {"source": 9}, 1), ("sssp", {"source": 9}, 2), ("wcc", {}, "9"),
            ("pagerank", {"iterations": 1}, 1.425e-6)]
    for algorithm, params, value in jobs:
        assert "--spill" in ann.refused("job.submit", graph="g", algorithm=algorithm,
                                        params=params).message
        job = submit(ann, "g", algorithm, **params)
        assert ann.finish(job)["memory"] <= quota
        for _ in ("from the scratch file, or", "once it is saved"):
            page = ann.call("job.result", job=job, offset=pairs + 9, limit=1)
            assert page["rows"] == [[str(pairs + 9), pytest.approx(value)]]
            assert ann.call("job.result", job=job, top=2)["rows"]
            tenants.await_saves(server.client)
    # The least of these jobs needs 11 MB in memory. The server's threads grow a little too.
    assert server.client.stats()["peak_rss"] - before < quota + (2 << 20)


def start_squeezed(start_server, **options):
    server = start_server(*TIGHT, "--checkpoint-interval", 0, **options)
    ann = tenants.add(server, "ann", jobs=1)
    graph = sprawl(True, "plain")
    graph.send_to(ann)
    squeeze(server, ann, graph.name, "wcc", {})
    return server, ann, graph


def test_cancel_and_restart(start_server):
    server, ann, graph = start_squeezed(start_server)
    endless = submit(ann, graph.name, "pagerank", iterations=ENDLESS)
    queued = submit(ann, graph.name, "wcc")
    for end in (server.kill, server.stop):
        ann.wait_until_running(endless)
        assert ann.status(endless)["spilled"] and scratch_files(server)
        end()
        ann = server.start(*TIGHT).connect(token=ann.token)
    assert ann.cancel(endless)["state"] == "cancelled"
    ann.finish(queued)
    eventually(lambda: tenants.used(ann)["memory"] == 0 and not scratch_files(server),
               "the memory and the files to be returned")
    ann = server.restart().connect(token=ann.token)
    assert reference.check_job(ann, graph, queued, "wcc", {})["spilled"]


def test_a_failing_disk_fails_only_the_job(start_server, faults, rng):
    server, ann, graph = start_squeezed(start_server, env=faults.env)

    def damage():
        for link in scratch_files(server):
            try:
                with open(link, "r+b") as file:
                    if "(deleted)" in os.readlink(f"/proc/self/fd/{file.fileno()}"):
                        file.write(rng.randbytes(64))
            except FileNotFoundError:  # a log's, which has been delivered
                pass

    for fault, kind in [(ENOSPC, "io"), (EIO, "io"), (None, "corrupt")]:
        job = submit(ann, graph.name, "pagerank", iterations=ENDLESS)
        ann.wait_until_running(job)
        if fault:
            faults.arm(fault, rng.randint(1, 200), lasting=True)
            eventually(lambda: not scratch_files(server), "the job to fail")
            faults.disarm()
        else:
            damage()
        error = ann.wait(job)["error"]
        assert error["kind"] == kind and "scratch" in error["message"], error
    reference.check_job(ann, graph, submit(ann, graph.name, "wcc"), "wcc", {})
