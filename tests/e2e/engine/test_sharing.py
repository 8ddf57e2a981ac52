"""Jobs share reads, lanes and whole runs, and still come and go on their own."""

import pytest

from support import graphs, reference, workload
from support.rpc import eventually
from support.workload import ENDLESS

# Long enough for pipelined submissions to count as one arrival on a busy machine.
GATHER = ("--gather-ms", 500)
TIGHT = ("--buffer", "64K", "--chunk-size", "8K")


@pytest.fixture
def graph():
    return graphs.load("hubs", "integer")


def pageranks(count, iterations=10):
    return [("pagerank", {"damping": 0.9 - 0.02 * k, "iterations": iterations})
            for k in range(count)]


def searches(graph, algorithm, count):
    return [(algorithm, {"source": source}) for source in workload.best_connected(graph, count)]


def bytes_read(serve, graph, groups, *flags):
    """What a new server reads for these groups of jobs, one group after another."""
    client = serve([graph], *TIGHT, *flags).client
    for group in groups:
        reference.check_together(client, graph, group)
    return client.stats()["bytes_read"]


def assert_still_advancing(client, job):
    steps = client.status(job)["progress"]["steps"]
    client.wait_until_running(job, steps + 2)


def wcc_beside_pagerank(client, graph):
    endless = client.submit(graph.name, "pagerank", iterations=ENDLESS)
    client.wait_until_running(endless)
    reference.check_together(client, graph, [("wcc", {})])
    client.cancel(endless)


def test_one_load_serves_two_algorithms(serve, graph):
    client = serve([graph], *TIGHT).client
    reference.check_together(client, graph, pageranks(1))
    alone = client.stats()
    assert alone["chunks_loaded"] > 0
    assert (alone["shared_loads"], alone["mixed_loads"]) == (0, 0)
    wcc_beside_pagerank(client, graph)
    stats = client.stats()
    assert 0 < stats["mixed_loads"] <= stats["shared_loads"] <= stats["chunks_loaded"]


def test_no_load_is_shared_when_sharing_is_off(serve, graph):
    client = serve([graph], *TIGHT, "--share-reads", "off").client
    wcc_beside_pagerank(client, graph)
    assert client.stats()["shared_loads"] == 0


def test_sixteen_jobs_together_read_a_third(serve, graph):
    jobs = (pageranks(4) + searches(graph, "sssp", 4) + searches(graph, "bfs", 4) +
            [("wcc", {})] * 4)
    apart = bytes_read(serve, graph, [[job] for job in jobs])
    assert 0 < bytes_read(serve, graph, [jobs], *GATHER) <= apart / 3


def test_reads_are_shared_without_lanes_or_merging(serve, graph):
    jobs = pageranks(4, iterations=100)
    flags = ("--lanes", "off", "--merge", "off")
    apart = bytes_read(serve, graph, [[job] for job in jobs], *flags)
    assert 0 < bytes_read(serve, graph, [jobs], *flags, *GATHER) <= 0.4 * apart


def test_a_buffered_graph_is_read_once(serve, graph):
    client = serve([graph], "--buffer", "64M").client
    reference.check_together(client, graph, pageranks(1))
    first = client.stats()
    assert 0 < first["bytes_read"] <= client.call("graph.info", graph=graph.name)["bytes"]
    reference.check_together(client, graph, pageranks(1, iterations=11))
    second = client.stats()
    assert second["bytes_read"] == first["bytes_read"]
    assert second["buffer_hits"] > first["buffer_hits"]


def test_a_small_search_reads_little(serve, graph):
    client = serve([graph], "--chunk-size", "8K").client
    source = workload.best_connected(graph, 1000)[-1]
    reference.check_together(client, graph, [("bfs", {"source": source, "max_depth": 1})])
    stored = client.call("graph.info", graph=graph.name)["bytes"]
    assert 0 < client.stats()["bytes_read"] < stored / 20


@pytest.mark.parametrize("algorithm, count", [
    ("pagerank", 3), ("pagerank", 8), ("sssp", 16), ("bfs", 64),
])
def test_jobs_of_one_algorithm_ride_in_lanes(serve, graph, algorithm, count):
    client = serve([graph], *GATHER).client
    jobs = pageranks(count) if algorithm == "pagerank" else searches(graph, algorithm, count)
    records = reference.check_together(client, graph, jobs)
    assert [(record["lanes"], record["merged"]) for record in records] == [(count, False)] * count
    stats = client.stats()
    assert (stats["batches_started"], stats["jobs_in_lanes"]) == (1, count)


def test_only_a_lone_job_on_an_idle_server_skips_the_gathering(start_server):
    client = start_server("--gather-ms", 10_000).client
    client.import_graph("g", "1 2\n2 1\n2 3\n")
    endless = client.submit("g", "pagerank", iterations=ENDLESS)
    client.wait_until_running(endless)
    second = client.submit("g", "bfs", source=1)
    eventually(lambda: "lanes" in (client.status(second)["waiting"] or ""), "it to wait for others")
    record = client.status(endless)
    assert record["started"] - record["submitted"] < 10
    for job in (endless, second):
        client.cancel(job)


def test_more_jobs_than_lanes(serve, graph):
    client = serve([graph], *GATHER).client
    jobs = pageranks(19) + searches(graph, "sssp", 19) + searches(graph, "bfs", 70)
    reference.check_together(client, graph, jobs)
    assert client.stats()["batches_started"] < 20


def test_identical_jobs_become_one(serve, graph):
    client = serve([graph], *GATHER).client
    records = reference.check_together(client, graph, workload.one_of_each(graph) * 3)
    assert len({record["job"] for record in records}) == 12
    assert sum(record["merged"] for record in records) == 8
    stats = client.stats()
    assert (stats["batches_started"], stats["jobs_merged"]) == (4, 8)


def test_lanes_and_merging_can_be_switched_off(serve, graph):
    client = serve([graph], *GATHER, "--lanes", "off", "--merge", "off").client
    records = reference.check_together(client, graph, pageranks(3) * 2)
    assert {(record["lanes"], record["merged"]) for record in records} == {(1, False)}
    assert client.stats()["batches_started"] == 6


@pytest.mark.parametrize("victim", [0, 1])
@pytest.mark.parametrize("jobs, shared", [
    pytest.param(pageranks(2, ENDLESS), (2, False), id="lanes"),
    pytest.param(pageranks(1, ENDLESS) * 2, (1, True), id="merged"),
])
def test_cancelling_one_job_spares_its_partner(serve, graph, jobs, shared, victim):
    client = serve([graph], *GATHER).client
    ids = client.submit_together(graph.name, jobs)
    for job in ids:
        client.wait_until_running(job)
    second = client.status(ids[1])
    assert (second["lanes"], second["merged"]) == shared
    assert client.cancel(ids.pop(victim))["state"] == "cancelled"
    assert_still_advancing(client, ids[0])
    assert client.cancel(ids[0])["state"] == "cancelled"


def test_a_merged_job_gets_its_answer_after_the_first_is_cancelled(serve, graph):
    client = serve([graph], "--max-jobs", 1).client
    blocker = client.submit(graph.name, "pagerank", iterations=ENDLESS)
    client.wait_until_running(blocker)
    first, second = client.submit_together(graph.name, [("wcc", {})] * 2)
    assert client.cancel(first)["state"] == "cancelled"
    client.cancel(blocker)
    reference.check_job(client, graph, second, "wcc", {})
    assert client.refused("job.result", job=first).kind == "conflict"


def test_a_newcomer_takes_a_vacated_lane(serve, graph):
    client = serve([graph], *GATHER).client
    ids = client.submit_together(graph.name, pageranks(4, ENDLESS))
    client.wait_until_running(ids[1])
    client.cancel(ids[1])
    assert_still_advancing(client, ids[0])
    for source in workload.best_connected(graph, 2):
        newcomer = ("pagerank", {"iterations": 6, "source": source})
        assert reference.check_together(client, graph, [newcomer])[0]["lanes"] == 4
    assert client.stats()["batches_started"] == 1


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_search_does_not_wait_for_pageranks(serve, threads):
    road = graphs.chain(150_000)
    client = serve([road], "--threads", threads, "--lanes", "off").client
    endless = client.submit_together(road.name, pageranks(3, ENDLESS))
    for job in endless:
        client.wait_until_running(job)
    before = client.status(endless[0])["progress"]["steps"]
    search = client.submit(road.name, "bfs", source="0")
    levels = client.finish(search)["summary"]["max_depth"]
    passes = client.status(endless[0])["progress"]["steps"] - before
    assert levels == len(road.ids) - 1
    assert passes < levels / 2, "a barrier would hold the search to one level a pass"
    reference.check_job(client, road, search, "bfs", {"source": "0"})
    for job in endless:
        assert_still_advancing(client, job)


def test_run_ahead_changes_the_reads_and_not_the_answer(serve):
    roads = graphs.load("grid", "integer")
    job = ("sssp", {"source": workload.best_connected(roads, 1)[0]})
    ahead = {}
    for setting in ("on", "off"):
        client = serve([roads], "--buffer", "128K", "--chunk-size", "8K",
                       "--run-ahead", setting).client
        reference.check_together(client, roads, [job])
        stats = client.stats()
        assert stats["bytes_read"] > 0
        ahead[setting] = stats["loads_ahead"]
    assert ahead["on"] > 0 == ahead["off"]
