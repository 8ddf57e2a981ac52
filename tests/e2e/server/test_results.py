"""Reading a result: pages, the top rows and chosen vertices."""

import pytest

from support import graphs, tenants, workload
from support.workload import ENDLESS

BIG = str(2**64 - 1)


@pytest.fixture
def client(module_server):
    return module_server.client


@pytest.fixture
def hops(client, new_graph):
    """A finished BFS with ties, a 64-bit id and unreachable vertices."""
    job = client.submit(new_graph(f"50 100; 50 9; 50 {BIG}; 9 1; 3 2"), "bfs", source=50)
    client.finish(job)
    return job


def test_a_whole_result(client, hops):
    assert client.call("job.result", job=hops) == {
        "rows": [["1", 2], ["2", None], ["3", None], ["9", 1], ["50", 0], ["100", 1], [BIG, 1]],
        "next": None, "total": 7, "columns": ["vertex", "hops"], "ids": "number"}


@pytest.mark.parametrize("algorithm, params, column", [
    ("sssp", {"source": "a"}, "distance"), ("pagerank", {}, "rank"), ("wcc", {}, "component"),
])
def test_column_names(client, new_graph, algorithm, params, column):
    job = client.submit(new_graph("a b"), algorithm, **params)
    client.finish(job)
    page = client.call("job.result", job=job)
    assert (page["columns"], page["ids"]) == (["vertex", column], "text")


@pytest.mark.parametrize("offset, limit, ids, following", [
    (0, 2, ["1", "2"], 2), (4, 2, ["50", "100"], 6), (5, 2, ["100", BIG], None),
    (6, 1_000_000, [BIG], None), (7, 2, [], None), (2**40, 2, [], None),
])
def test_a_page(client, hops, offset, limit, ids, following):
    page = client.call("job.result", job=hops, offset=offset, limit=limit)
    assert ([row[0] for row in page["rows"]], page["next"], page["total"]) == (ids, following, 7)


@pytest.mark.parametrize("params", [{}, {"max_depth": 1}], ids=["dense", "sparse"])
def test_pages_of_any_size_agree(serve, params):
    graph = graphs.load("grid")
    client = serve([graph]).client
    job = client.submit(graph.name, "bfs", source=workload.best_connected(graph, 1)[0], **params)
    client.finish(job)
    whole = client.rows(job)
    assert len(whole) == len(graph.ids)
    assert client.rows(job, limit=777) == whole
    first = client.call("job.result", job=job)
    assert (first["rows"], first["next"]) == (whole[:10_000], 10_000)


@pytest.mark.parametrize("top", [1, 3, 100])
def test_top_is_nearest_first_with_ties_by_id_and_no_unreachable(client, hops, top):
    nearest = [["50", 0], ["9", 1], ["100", 1], [BIG, 1], ["1", 2]]
    assert client.call("job.result", job=hops, top=top)["rows"] == nearest[:top]


def test_top_ranks_are_largest_first_with_ties_by_id(client, new_graph):
    job = client.submit(new_graph("cy hub; ann hub; Bob hub"), "pagerank")
    client.finish(job)
    top = client.call("job.result", job=job, top=3)["rows"]
    assert [row[0] for row in top] == ["hub", "Bob", "ann"]


def test_top_of_large_results_agrees_with_their_rows(serve):
    graph = graphs.load("hubs", "integer")
    client = serve([graph]).client
    for algorithm, params in workload.one_of_each(graph)[:3]:
        job = client.submit(graph.name, algorithm, **params)
        client.finish(job)
        rows = [row for row in client.rows(job) if row[1] is not None]
        rows.sort(key=lambda row: row[1], reverse=algorithm == "pagerank")
        assert client.call("job.result", job=job, top=2500)["rows"] == rows[:2500]


def test_chosen_vertices(client, hops):
    page = client.call("job.result", job=hops, vertices=[2, "9", BIG])
    assert page["rows"] == [["2", None], ["9", 1], [BIG, 1]]
    error = client.refused("job.result", job=hops, vertices=["9", "4242"])
    assert error.kind == "not_found" and "4242" in error.message


@pytest.mark.parametrize("params", [
    {"offset": -1}, {"offset": 0.5}, {"limit": -1}, {"limit": 1_000_001}, {"limit": "5"},
    {"top": -1}, {"vertices": [None]}, {"vertices": [2**53 + 2]},
], ids=str)
def test_a_bad_selection_is_refused(client, hops, params):
    assert client.refused("job.result", job=hops, **params).kind == "invalid"


def test_an_unfinished_or_cancelled_job_has_no_result(client, new_graph):
    job = client.submit(new_graph("1 2"), "pagerank", iterations=ENDLESS)
    assert client.refused("job.result", job=job).kind == "conflict"
    client.cancel(job)
    assert client.refused("job.result", job=job).kind == "conflict"


def test_pages_of_the_top_agree_in_any_order(serve):
    graph = graphs.chain(150_000)
    client = serve([graph]).client
    job = client.submit(graph.name, "pagerank", iterations=30)
    client.finish(job)
    tenants.await_saves(client)
    ranked = sorted(client.rows(job), key=lambda row: -row[1])
    for offset in (0, 1020, 70_000, 149_990, 5, 66_550, 150_000):
        page = client.call("job.result", job=job, top=10**6, offset=offset, limit=20)
        assert (page["rows"], page["total"]) == (ranked[offset:offset + 20], len(ranked))
