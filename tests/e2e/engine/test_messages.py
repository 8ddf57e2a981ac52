"""Jobs that send messages: past their memory, beside core jobs, and when the machine fails them."""

import os
from pathlib import Path

import numpy as np
import pytest

from support import graphs, plugins, reference, tenants
from support.faults import EIO, ENOSPC, MEMORY
from support.rpc import RpcError, Unanswered, eventually
from support.tenants import CYCLE, CYCLE_HOPS
from support.workload import ENDLESS

GRAPH = graphs.small(11)
MESSAGE = 8  # bytes in the example's log, with the target
TIGHT = ("--job-memory", "4K", "--threads", 2)


@pytest.fixture(scope="module")
def with_example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    plugins.build(plugins.EXAMPLE, folder, "-O2")
    return "--plugins", folder


def scratch_files(server):
    """Those that are open, since they have no names."""
    folder = Path(f"/proc/{server.process.pid}/fd")
    paths = [os.path.realpath(link) for link in folder.iterdir()]
    return [path for path in paths if path.startswith(str(server.data)) and "(deleted)" in path]


def dense(vertices):
    """The text of a ring in which each vertex has edges to a quarter to a half of the others."""
    random = np.random.default_rng(3)
    lengths = random.integers(vertices // 4, vertices // 2, vertices)
    sources = np.repeat(np.arange(vertices), lengths)
    steps = np.arange(len(sources)) - np.repeat(np.cumsum(lengths) - lengths, lengths) + 1
    names = np.array([b"%05d" % (10_000 + vertex) for vertex in range(vertices)])
    lines = np.empty(len(sources), "S5,S1,S5,S1")
    lines["f0"], lines["f2"] = names[sources], names[(sources + steps) % vertices]
    lines["f1"], lines["f3"] = b" ", b"\n"
    return lines.tobytes()


@pytest.mark.uninstrumented
def test_messages_of_ten_times_the_memory(start_server, with_example):
    server = start_server(*with_example)
    arcs = 2 * server.client.import_graph("dense", dense(2700), directed=False)["edges"]
    jobs = [("hindex", {"rounds": 1}), ("cdlp", {"iterations": 2})]
    roomy = [server.client.run("dense", name, **params) for name, params in jobs]
    assert server.client.stats()["bytes_spilled"] == 0 and len(set(roomy[0].values())) > 1
    assert arcs * MESSAGE > 40 << 20

    client = server.restart(*with_example, "--memory", "32M", "--job-memory", "1M",
                            "--threads", 2).client
    for (name, params), expected in zip(jobs, roomy):
        before = client.stats()["bytes_spilled"]
        job = client.submit("dense", name, **params)
        memory = client.finish(job)["memory"]
        assert dict(client.rows(job)) == expected
        assert client.stats()["bytes_spilled"] - before > 10 * memory
    assert client.stats()["peak_rss"] <= 32 << 20
    assert not scratch_files(server)


def test_spilled_messages_beside_core_jobs(serve, with_example):
    graph = graphs.load("hubs")
    client = serve([graph], *with_example, "--job-memory", "4K", "--buffer", "64K",
                   "--threads", 3).client
    jobs = {rounds: client.submit(graph.name, "hindex", rounds=rounds) for rounds in (2, 3)}
    reference.check_together(client, graph, [("pagerank", {"iterations": 5}), ("wcc", {})])
    for rounds, job in jobs.items():
        client.finish(job)
        assert dict(client.rows(job)) == plugins.hindex(graph, rounds)
    assert client.stats()["bytes_spilled"] > 0


def test_quotas_hold(start_server, with_example):
    server = start_server(*with_example, "--threads", 2)
    graph = graphs.load("hubs")
    ann = tenants.add(server, "ann", jobs=1)
    graph.send_to(ann)
    core = tenants.run_endless(ann, graph.name)
    job = ann.submit(graph.name, "hindex")
    eventually(lambda: "quota" in (ann.status(job)["waiting"] or ""), "the reason to wait")
    ann.cancel(core)
    roomy = ann.finish(job)["memory"]
    assert server.client.stats()["bytes_spilled"] == 0

    server.client.call("tenant.set", tenant="ann", memory=roomy // 3)
    job = ann.submit(graph.name, "hindex", rounds=2)
    assert ann.finish(job)["memory"] <= roomy // 3
    assert dict(ann.rows(job)) == plugins.hindex(graph, 2)
    assert server.client.stats()["bytes_spilled"] > 0

    server.client.call("tenant.set", tenant="ann", memory=64 << 10)
    assert ann.refused("job.submit", graph=graph.name, algorithm="hindex").kind == "quota"


def test_cancel_and_restart(start_server, with_example):
    server = start_server(*with_example, *TIGHT)
    ann = tenants.add(server, "ann", jobs=2)
    GRAPH.send_to(ann)
    core = tenants.run_endless(ann, GRAPH.name)
    endless = ann.submit(GRAPH.name, "hindex", rounds=ENDLESS)
    queued = ann.submit(GRAPH.name, "hindex", rounds=3)
    for end in (server.kill, server.stop):
        ann.wait_until_running(endless, 2)
        assert server.client.stats()["bytes_spilled"] > 0
        end()
        ann = server.start(*with_example, *TIGHT).connect(token=ann.token)
    ann.wait_until_running(endless, 2)
    assert ann.cancel(endless)["state"] == "cancelled"
    ann.finish(queued)
    assert dict(ann.rows(queued)) == plugins.hindex(GRAPH, 3)
    assert ann.cancel(core)["state"] == "cancelled"
    eventually(lambda: tenants.used(ann)["memory"] == 0, "the memory to be returned")
    assert not scratch_files(server)


@pytest.mark.parametrize("fault", [EIO, ENOSPC])
def test_a_failed_scratch_file_fails_only_its_job(start_server, with_example, faults, fault, rng):
    server = start_server(*with_example, *TIGHT, "--checkpoint-interval", 0, env=faults.env)
    client = server.client
    GRAPH.send_to(client)
    client.import_graph("g", CYCLE)
    bystander = tenants.run_endless(client)
    failures = 0
    for _ in range(8):
        job = client.submit(GRAPH.name, "hindex", rounds=ENDLESS)
        client.wait_until_running(job, 2)
        faults.arm(fault, rng.randint(1, 300))
        eventually(lambda: faults.fired, "the fault")
        # It may have hit the catalogue, which tries again.
        record = client.call("job.wait", job=job, timeout=1)
        failures += record["state"] == "failed" and "scratch" in record["error"]["message"]
        assert not record["error"] or record["error"]["kind"] == "io", record
        client.cancel(job)
    assert failures > 0
    assert client.status(bystander)["state"] == "running"
    assert client.run(GRAPH.name, "hindex", rounds=2) == plugins.hindex(GRAPH, 2)
    assert not scratch_files(server)


def test_a_failed_allocation_fails_only_its_job(start_server, with_example, faults, trials, rng):
    server = start_server(*with_example, *TIGHT, env=faults.env)
    client = server.client
    graph = graphs.small(6)
    graph.send_to(client)
    client.import_graph("g", CYCLE)
    bystander = tenants.run_endless(client)
    expected = plugins.hindex(graph, 1)

    def run_with_fault(nth):
        with server.connect() as caller:
            faults.arm(MEMORY, nth)
            try:
                return caller.wait(caller.submit(graph.name, "hindex"))
            except (RpcError, Unanswered, OSError):
                assert faults.fired
                return None
            finally:
                faults.disarm()

    run_with_fault(2**60)
    calls = faults.counted
    for nth in rng.sample(range(1, calls + 1), min(trials(40, calls), calls)):
        record = run_with_fault(nth)
        if record and record["error"]:
            assert faults.fired and "memory" in record["error"]["message"], record
        elif record:
            assert dict(client.rows(record["job"])) == expected
    assert client.status(bystander)["state"] == "running"
    assert client.run(graph.name, "hindex") == expected
    assert client.run("g", "bfs", source=1) == CYCLE_HOPS
