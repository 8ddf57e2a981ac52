"""The same server over MPI."""

import contextlib
import os
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from support import graphs, reference, workload
from support.paths import shared_data
from support.ranks import Ranks
from support.rpc import eventually
from support.server import Server
from algorithms.test_graphalytics import cases, check_published
from server.test_reload import takes_batch

SPREAD = ("bfs", "sssp", "pagerank", "wcc")
SMALL = graphs.small(11)
# By the count of ranks. With --exhaustive, each count gets every graph.
MIXES = {
    1: [("wiki-Vote", "plain")],
    2: [("friends", "integer"), ("p2p-Gnutella31", "real")],
    3: [("hubs", "real"), ("ca-GrQc", "integer")],
    4: [("wiki-Vote", "integer"), ("facebook_combined", "plain")],
}


@pytest.fixture
def ranks():
    """ranks(count, flags...) gives running Ranks, checked when the test ends."""
    with contextlib.ExitStack() as stack:
        yield lambda count, *flags, **options: stack.enter_context(Ranks(count)).start(
            *flags, **options)


@pytest.fixture(scope="module", params=[pytest.param(1, marks=pytest.mark.wide), 2,
                                        pytest.param(3, marks=pytest.mark.wide), 4])
def group(request):
    with Ranks(request.param) as running:
        yield running.start("--threads", 1 + request.param % 2, "--buffer", "256K")


def rank_figures(client, name):
    return [rank[name] for rank in client.stats()["ranks"]]


def test_published_answers(group):
    shared_data("graphalytics")
    assert group.client.call("server.info")["ranks"] == group.count
    for case in cases():
        check_published(group.client, *case, whole=case[3] not in SPREAD)


def test_staggered_mixes(group, pytestconfig):
    chosen = MIXES[group.count]
    if pytestconfig.getoption("--exhaustive"):
        chosen = [(name, weights) for name in (*graphs.SNAP, *graphs.GENERATED)
                  for weights in graphs.WEIGHTS]
    for name, weights in chosen[:1] if pytestconfig.getoption("--thin") else chosen:
        graph = graphs.load(name, weights)
        assert graph.send_to(group.client)["ranks"] == group.count
        workload.check_staggered(group.client, [(graph, job) for job in workload.mixed_jobs(graph)],
                                 seed=f"{graph.name} {group.count}")
    assert all(rank_figures(group.client, "bytes_read"))
    assert group.client.stats()["jobs_in_lanes"] > 0


def test_searches_on_a_road(ranks):
    graph = graphs.load("grid", "integer")
    client = ranks(3, "--buffer", "64K").client
    assert graph.send_to(client)["order"] == "traversal"
    first, last = workload.best_connected(graph, 1)[0], graph.ids[-1]
    reference.check_together(client, graph, [
        ("bfs", {"source": first}), ("sssp", {"source": first}),
        ("sssp", {"source": first, "target": last}), ("wcc", {})])
    stats = client.stats()
    assert stats["bytes_exchanged"] / stats["rounds"] < len(graph.ids), "small steps go as lists"


@pytest.mark.wide
def test_state_that_takes_several_rounds(ranks):
    random = np.random.default_rng(5)
    edges = random.integers(0, 70_000, (140_000, 2))
    graph = graphs.Graph("wide", edges, False, random.lognormal(size=len(edges)))
    client = ranks(2, "--gather-ms", 200).client
    graph.send_to(client)
    # Nine lanes take sixteen doubles a vertex, which is twice what one note holds.
    sources = workload.best_connected(graph, 9)
    reference.check_together(client, graph, [("sssp", {"source": source}) for source in sources] + [
        ("pagerank", {"iterations": 3, "weighted": True, "source": source}) for source in sources])
    assert client.stats()["batches_started"] == 2


def test_lanes_share_reads_and_exchanges(ranks):
    client = ranks(2, "--gather-ms", 200, "--buffer", "32K").client
    SMALL.send_to(client)
    reference.check_together(client, SMALL, [("pagerank", {"iterations": 20})])
    alone = client.stats()
    reference.check_together(client, SMALL, [("pagerank", {"iterations": 20, "damping": d / 10})
                                             for d in range(1, 9)])
    both = client.stats()
    assert both["rounds"] < 2.2 * alone["rounds"] and both["bytes_read"] < 2.5 * alone["bytes_read"]


def test_partitions_are_dealt_evenly_and_dropped_everywhere(ranks):
    graph = graphs.load("friends", "integer")
    server = ranks(4)
    graph.send_to(server.client)
    sizes = [sum(file.stat().st_size for file in server.partitions(rank)) for rank in range(4)]
    assert max(sizes) < 0.35 * sum(sizes)
    names = [file.name for rank in range(4) for file in server.partitions(rank)]
    assert len(names) == len(set(names))
    server.client.finish(server.client.submit(graph.name, "wcc"))
    server.client.call("graph.drop", graph=graph.name)
    eventually(lambda: not any(map(server.partitions, range(4))), "the partitions to go")


def test_what_needs_a_whole_graph_says_so(ranks):
    server = ranks(2)
    client = server.client
    SMALL.send_to(client)
    name = SMALL.name
    refusals = [client.refused("job.submit", graph=name, algorithm="triangles").message,
                client.refused("graph.export", graph=name).message,
                client.refused("graph.import_begin", graph="c", layout="compact").message,
                client.wait(client.call("graph.verify", graph=name)["job"])["error"]["message"],
                client.wait(client.call("graph.update", graph=name,
                                        add=[[1, 4, 2]])["job"])["error"]["message"]]
    assert all("--whole" in message for message in refusals), refusals

    held = server.partitions(1)
    assert client.import_graph("w", "1 2\n2 3\n3 1\n", whole=True)["ranks"] == 1
    client.finish(client.call("graph.update", graph="w", add=[[3, 4]])["job"])
    assert client.run("w", "triangles") == {"1": 1, "2": 1, "3": 1, "4": 0}
    assert server.partitions(1) == held


def test_cancel_frees_every_rank_and_idle_ranks_sleep(ranks):
    server = ranks(3, "--gather-ms", 100)
    client = server.client
    SMALL.send_to(client)
    kept, *others = client.submit_together(SMALL.name, [
        ("pagerank", {"iterations": workload.ENDLESS, "damping": d / 10}) for d in (5, 6, 7)])
    client.wait_until_running(kept, 3)
    busy = rank_figures(client, "memory_used")
    for job in others:
        assert client.cancel(job)["state"] == "cancelled"
    reference.check_together(client, SMALL, [("pagerank", {"iterations": 4, "damping": 0.3})])
    assert client.stats()["batches_started"] == 1, "the newcomer took a vacated lane"
    client.cancel(kept)

    def has_let_go():
        # The others' figures come with an exchange.
        client.finish(client.submit(SMALL.name, "wcc"))
        return all(np.less(rank_figures(client, "memory_used"), busy))
    eventually(has_let_go, "the memory to come back")

    def wakings(pid):
        return sum(int(line.split()[1]) for status in Path(f"/proc/{pid}/task").glob("*/status")
                   for line in status.read_text().splitlines() if "ctxt_switches" in line)

    def ticks(pid):
        return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]))

    def sleeps():
        pids = server.pids()
        before = [(wakings(pid), ticks(pid)) for pid in pids]
        time.sleep(0.3)
        return all(wakings(pid) - woken < 50 and ticks(pid) - used < 3
                   for pid, (woken, used) in zip(pids, before))
    eventually(sleeps, "the ranks to sleep")


@pytest.mark.uninstrumented
def test_memory_and_quotas_hold_on_every_rank(ranks):
    graph = graphs.load("p2p-Gnutella31", "real")
    server = ranks(2, "--memory", "80M")
    client = server.client
    graph.send_to(client)
    jobs = client.submit_together(graph.name, [
        ("pagerank", {"iterations": 3, "weighted": True, "damping": n / 100})
        for n in range(1, 65)])
    records = [client.finish(job) for job in jobs]
    assert sum(record["memory"] for record in records) > 80 << 20
    for pid in server.pids():
        status = dict(line.split(":") for line in
                      Path(f"/proc/{pid}/status").read_text().splitlines())
        assert int(status["VmHWM"].split()[0]) << 10 <= 80 << 20

    token = client.call("tenant.add", tenant="ann", memory=records[0]["memory"] // 2)["token"]
    client.call("graph.share", graph=graph.name, tenant="ann")
    error = client.refused("job.submit", token=token, graph=f"admin/{graph.name}",
                           algorithm="pagerank", params={"weighted": True}, spill=True)
    assert error.kind == "quota"


@pytest.mark.parametrize("victim", [pytest.param(0, marks=pytest.mark.wide), 2])
def test_a_killed_rank_loses_no_job(ranks, victim):
    server = ranks(3, "--max-jobs", 1, "--checkpoint-interval", 0.05)
    client = server.client
    SMALL.send_to(client)
    slow = ("pagerank", {"iterations": 1500, "damping": 0.999})
    work = [slow, *workload.one_of_each(SMALL)]
    jobs = [client.submit(SMALL.name, algorithm, **params) for algorithm, params in work]
    eventually((server.data / "checkpoints" / jobs[0]).exists, "a checkpoint")
    server.kill(victim)
    leftover = server.root(1) / "graphs" / "99"
    leftover.mkdir()
    (server.data / "rank-0" / "graphs" / "99").symlink_to("an interrupted import")

    client = server.start().client
    assert not leftover.exists()
    for job, (algorithm, params) in zip(jobs, work):
        reference.check_job(client, SMALL, job, algorithm, params)
    assert client.status(jobs[0])["resumed"] > 0


def test_another_count_of_ranks(ranks):
    server = ranks(3)
    SMALL.send_to(server.client)
    server.stop()
    server.count = 2
    assert not server.try_start() and "mpirun -n 3" in server.log()
    with Server() as alone:
        alone.data = server.data
        assert not alone.try_start() and "mpirun -n 3" in alone.log()
    server.count = 4
    reference.check_together(server.start().client, SMALL, workload.one_of_each(SMALL))
    assert server.client.import_graph("more", "1 2\n")["ranks"] == 4


def test_trouble_on_one_rank_fails_only_its_jobs(ranks):
    server = ranks(3)
    other = graphs.small(10)
    SMALL.send_to(server.client)
    damaged = [file for file in server.partitions(2) if file.suffix == ".lists"][0]
    with open(damaged, "r+b") as file:
        file.seek(100)
        file.write(os.urandom(16))
    other.send_to(server.client)

    def check_failure(words):
        error = server.client.wait(server.client.submit(SMALL.name, "pagerank"))["error"]
        assert all(word in error["message"] for word in words), error
        reference.check_together(server.client, other, workload.one_of_each(other))

    check_failure(["on rank 2", damaged.name])
    shutil.rmtree(server.root(1) / "graphs" / damaged.parent.name)
    server.restart()
    assert server.warnings("rank 1 lacks")
    check_failure(["on rank 1", "manifest"])

    (server.root(2) / "graphs").rename(server.folder / "away")
    (server.root(2) / "graphs").write_text("")
    record = server.client.upload("late", "1 2\n")
    assert record["state"] == "failed" and "on rank 2" in record["error"]["message"]
    eventually(lambda: len(list((server.root(1) / "graphs").iterdir())) == 1, "its files to go")


def test_backups_that_do_not_match_lose_nothing_and_mix_nothing(ranks):
    server = ranks(2)
    server.stop()
    early, late = server.folder / "early", server.folder / "late"
    shutil.copytree(server.data, early)
    SMALL.send_to(server.start().client)
    server.stop()
    held = server.partitions(1)

    def swap_rank_0(away, back):
        server.data.rename(away)
        shutil.rmtree(back / "rank-1", ignore_errors=True)
        (away / "rank-1").rename(back / "rank-1")
        back.rename(server.data)

    # This graph gets the number that SMALL has, and has as many vertices.
    twin = graphs.Graph("twin", SMALL.edges[:, ::-1], True, SMALL.weights)
    swap_rank_0(late, early)
    twin.send_to(server.start().client)
    assert server.warnings("left alone") and all(file.exists() for file in held)
    reference.check_together(server.client, twin, workload.one_of_each(twin))
    server.stop()
    swap_rank_0(early, late)
    reference.check_together(server.start().client, SMALL, workload.one_of_each(SMALL))


@pytest.mark.uninstrumented
def test_a_job_that_keeps_crashing_a_rank_is_failed(ranks):
    server = ranks(2)
    SMALL.send_to(server.client)
    job = server.client.submit(SMALL.name, "pagerank", iterations=workload.ENDLESS)
    for _ in range(6):
        if server.client.status(job)["state"] == "failed":
            break
        server.client.wait_until_running(job)
        server.kill(1, signal.SIGSEGV)
        server.start()
    assert server.client.status(job)["error"]["kind"] == "internal"


def test_sigusr1_to_mpirun_reloads_and_sigusr2_does_nothing(ranks, tmp_path):
    config = tmp_path / "ini"
    config.touch()
    server = ranks(2, "--config", config, "--threads", 1)
    config.write_text("max-batch = 1\n")
    server.process.send_signal(signal.SIGUSR2)
    eventually(lambda: "Forwarding signal" in server.log(), "mpirun to pass it on")
    server.process.send_signal(signal.SIGUSR1)
    eventually(lambda: "reloaded" in server.log() or server.process.poll(), "a reload")
    assert not takes_batch(server.client, 2)
    SMALL.send_to(server.client)
    reference.check_together(server.client, SMALL, [("wcc", {})])
