"""Every kind of job gives the right answer on 4, 16 and 64 workers. The chunks are small, so that
many workers serve one job at once. These tests are also the core of the run under TSan."""

import pytest

from support import changes, graphs, reference, tenants, workload
from support.server import Server
from algorithms.test_library_paths import CHECKS
from engine.test_spill import FAR_END, HUB, check as check_spilled, sprawl

SMALL_CHUNKS = ("--chunk-size", "8K")
# The library's algorithms that CHECKS leaves out.
OTHER_HOSTED = [
    ("cdlp", {"iterations": 3}), ("lcc", {}), ("triangles", {}), ("louvain", {"attempts": 1}),
    ("coloring", {}), ("mis", {}), ("walks", {"length": 4}),
    ("delta_pagerank", {"tolerance": 0.02}),
]


@pytest.fixture(params=[4, 16, 64])
def threads(request):
    return request.param


def test_tenants_mix_jobs_in_a_small_buffer(start_server, threads, rng):
    server = start_server("--threads", threads, "--buffer", "256K", *SMALL_CHUNKS,
                          "--gather-ms", 50, "--checkpoint-interval", "0.01s",
                          "--io", "pread" if threads == 16 else "uring")
    assert server.client.call("server.info")["threads"] == threads
    graph = graphs.load("hubs", "integer")
    graph.send_to(server.client)
    name = f"admin/{graph.name}"
    clients = []
    for tenant in ("ann", "bob", "cy"):
        clients.append(tenants.add(server, tenant))
        server.client.call("graph.share", graph=graph.name, tenant=tenant)

    # Two of the endless jobs merge. Each is cancelled while other jobs are running.
    endless = [tenants.run_endless(client, name, k // 2) for k, client in enumerate(clients)]
    jobs = rng.sample(workload.mixed_jobs(graph), 32)
    shares = [jobs[k::len(clients)] for k in range(len(clients))]
    submitted = [client.submit_together(name, share) for client, share in zip(clients, shares)]
    for client, job in zip(clients, endless):
        client.cancel(job)
        assert client.wait(job)["state"] == "cancelled"
    for client, share, ids in zip(clients, shares, submitted):
        for job, asked in zip(ids, share):
            reference.check_job(client, graph, job, *asked)

    stats = server.client.stats()
    assert min(stats["jobs_in_lanes"], stats["jobs_merged"], stats["evictions"]) > 0


@pytest.mark.parametrize("layout", ["full", "compact"])
def test_jobs_beside_updates_and_a_compaction(start_server, threads, layout, rng):
    client = start_server("--threads", threads, *SMALL_CHUNKS).client
    base = graphs.small(12, directed=layout == "full")
    base.send_to(client, layout=layout)
    model, running = changes.Model.of(base), []
    for _ in range(2):
        model = changes.update(client, model, *model.random_batch(rng, 1000))
        jobs = workload.one_of_each(model.graph)
        running += [(model.graph, job, *asked)
                    for job, asked in zip(client.submit_together(base.name, jobs), jobs)]
    changes.compact(client, base.name)
    for arguments in running:
        reference.check_job(client, *arguments)


@pytest.mark.parametrize("workers", [3, 4])
def test_state_on_disk(start_server, workers):
    """On more workers, these small jobs would need more memory with spilling than without."""
    server = start_server("--threads", workers, "--job-memory", "256K", *SMALL_CHUNKS)
    ann = tenants.add(server, "ann")
    graph = sprawl(True, "integer")
    graph.send_to(ann)
    check_spilled(server, ann, graph, [
        ("bfs", {"source": HUB}), ("sssp", {"source": "7", "target": FAR_END}), ("wcc", {}),
        ("pagerank", {"iterations": 2, "weighted": True})])


def test_memory_for_messages_is_linear_in_the_workers(start_server):
    needs = {}
    for workers in (32, 128):
        server = start_server("--threads", workers)
        client = server.client
        client.import_graph("g", tenants.CYCLE)
        records = [client.finish(client.submit("g", algorithm, **params))
                   for algorithm, params in [*OTHER_HOSTED, ("kcore", {}), ("msf", {})]]
        needs[workers] = [record["memory"] for record in records]
        server.stop()
    assert all(many <= 4 * few for few, many in zip(needs[32], needs[128]))
    assert max(needs[128]) < 64 << 20


def run_other_hosted(client, graph):
    """Runs OTHER_HOSTED at once, and returns each job's summary and rows."""
    return [(client.finish(job)["summary"], client.rows(job))
            for job in client.submit_together(graph.name, OTHER_HOSTED)]


@pytest.fixture(scope="module")
def on_one_worker():
    """A graph and its answers, which the tests in algorithms/ hold to their definitions."""
    graph = graphs.small(12)
    with Server() as server:
        graph.send_to(server.start("--threads", 1).client)
        return graph, run_other_hosted(server.client, graph)


def test_hosted_algorithms(start_server, threads, on_one_worker):
    graph, expected = on_one_worker
    client = start_server("--threads", threads, "--buffer", "128K", "--job-memory", "4K",
                          *SMALL_CHUNKS).client
    graph.send_to(client)
    for check in CHECKS:
        check(client, graph)
    assert run_other_hosted(client, graph) == expected
    assert client.stats()["bytes_spilled"] > 0
