"""The shapes of real graphs: which order and pages they get, and that no shape has a cliff.

The tests count bytes and steps, never time."""

import functools

import numpy as np
import pytest

from support import graphs, reference
from support.pages import PAGE

FLAT = {2, 3}  # the codings of flat pages


def streets(side, seed=1):
    random = np.random.default_rng(seed)
    corner = np.arange(side * side).reshape(side, side)
    edges = np.r_[np.c_[corner[:, :-1].ravel(), corner[:, 1:].ravel()],
                  np.c_[corner[:-1].ravel(), corner[1:].ravel()]]
    return edges[random.random(len(edges)) < 0.85]


def weighed(name, edges, directed, shuffled=True):
    random = np.random.default_rng(2)
    if shuffled:
        edges = random.permutation(edges.max() + 1)[edges]
    return graphs.Graph(name, edges, directed, random.integers(1, 256, len(edges)))


@functools.cache
def road():
    """It has more vertices than a flat page's window, so some neighbours lie outside that."""
    return weighed("road", streets(300), False)


@functools.cache
def crawl(shuffled=False):
    """Most links stay near their page, and the others favour a few popular pages."""
    random = np.random.default_rng(3)
    pages = 80_000
    sources = np.repeat(np.arange(pages), np.minimum(random.zipf(1.9, pages), 300))
    near = np.clip(sources + random.integers(-40, 40, len(sources)), 0, pages - 1)
    popular = (random.random(len(sources)) ** 9 * 400).astype(np.int64) * 199
    far = np.where(random.random(len(sources)) < 0.5, popular, random.integers(0, pages, len(near)))
    targets = np.where(random.random(len(sources)) < 0.8, near, far)
    return weighed(f"crawl-{shuffled}", np.c_[sources, targets], True, shuffled)


def codings(server):
    found = set()
    for file in server.data.glob("graphs/*/*.lists"):
        found.update(file.read_bytes()[19::PAGE])
    return found


def sources(graph, count):
    busiest = np.argsort(-np.diff(graph.matrix.indptr), kind="stable")[:count]
    return [graph.ids[vertex] for vertex in busiest]


def check_each_alone_and_in_lanes(client, graph):
    starts = sources(graph, 3)
    for jobs in ([("bfs", {"source": start}) for start in starts],
                 [("sssp", {"source": start}) for start in starts],
                 [("pagerank", {"iterations": 4, "source": start}) for start in starts],
                 [("pagerank", {"damping": 0.6}), ("wcc", {})]):
        reference.check_together(client, graph, jobs[:1])
        reference.check_together(client, graph, jobs[1:])


@pytest.mark.parametrize("make, order", [(road, "traversal"), (crawl, "id")])
@pytest.mark.parametrize("flags", [(), ("--simd", "baseline"), ("--buffer", "128K")],
                         ids=["usual", "baseline", "small buffer"])
def test_local_graphs_keep_their_locality(start_server, make, order, flags):
    server = start_server(*flags)
    summary = make().send_to(server.client)
    assert (summary["order"], summary["storage_format"]) == (order, 2)
    assert codings(server) & FLAT
    check_each_alone_and_in_lanes(server.client, make())


def test_ids_without_locality_are_sorted_by_degree(client):
    assert crawl(shuffled=True).send_to(client)["order"] == "degree"


def test_updates_reach_flat_pages(client):
    graph = road()
    graph.send_to(client)
    random = np.random.default_rng(4)
    kept = random.random(len(graph.edges)) > 0.005
    added = np.c_[random.choice(graph.edges[:, 0], 30), 10**6 + np.arange(30) // 2]
    client.finish(client.call("graph.update", graph=graph.name, remove=graph.edges[~kept].tolist(),
                              add=[[*edge, 9] for edge in added.tolist()])["job"])
    changed = graphs.Graph(graph.name, np.r_[graph.edges[kept], added], False,
                           np.r_[graph.weights[kept], [9] * 30],
                           vertices=np.union1d(graph.edges, added))
    assert client.call("graph.info", graph=graph.name)["changes"] > 0
    check_each_alone_and_in_lanes(client, changed)


@pytest.mark.parametrize("spokes", ["leaves", "shortcuts"])
def test_a_few_hubs_do_not_decide_the_order(start_server, spokes):
    random = np.random.default_rng(5)
    count = 200 * 200
    ends = count + 3 + np.arange(3300) if spokes == "leaves" else random.choice(count, 3300)
    edges = np.r_[streets(200), np.c_[count + np.arange(3300) % 3, ends], [[0, count]]]
    graph = weighed("hubs", edges, False)
    client = start_server("--buffer", "256K").client
    assert graph.send_to(client)["order"] == "traversal"
    check_each_alone_and_in_lanes(client, graph)


@pytest.mark.parametrize("spread", ["one huge", "six decades", "mostly zero"])
def test_distances_over_odd_weights(client, spread):
    random = np.random.default_rng(6)
    edges = streets(150)
    plain = random.integers(1, 100, len(edges)) + 0.1
    weights = {"one huge": np.r_[plain[:-1], 1e15],
               "six decades": 10 ** (6 * random.random(len(edges))),
               "mostly zero": plain * (random.random(len(edges)) < 0.4)}[spread]
    graph = graphs.Graph("odd", edges, False, weights)
    graph.send_to(client)
    [record] = reference.check_together(client, graph, [("sssp", {"source": sources(graph, 1)[0]})])
    assert record["progress"]["steps"] < len(graph.ids) / 10, "the bucket became too narrow"


@pytest.mark.parametrize("directed", [False, True])
def test_components_of_an_even_random_graph(client, directed):
    """No vertex's least neighbour leads far here, so the giant component needs more links."""
    edges = np.random.default_rng(7).integers(0, 30_000, (45_000, 2))
    graph = graphs.Graph("even", edges, directed)
    graph.send_to(client)
    [record] = reference.check_together(client, graph, [("wcc", {})])
    assert record["progress"]["steps"] == 3
