"""coloring, mis, delta_pagerank, walks and conductance."""

import ctypes
import functools

import numpy as np
import pytest
from scipy import sparse, stats

from support import graphs, reference
from support.graphs import Graph
from support.server import Server

CRAMPED = ("--buffer", "64K", "--job-memory", "1M", "--chunk-size", "8K")


def _crowd():
    """A dense core that needs over 64 colours, and a hub whose lists come in pieces."""
    random = np.random.default_rng(3)
    core = np.argwhere(random.random((130, 130)) < 0.85)
    spokes = np.c_[np.zeros(8500, dtype=int), np.arange(8500)]
    edges = np.r_[core, spokes, spokes[::3, ::-1], random.integers(0, 8600, (9000, 2))]
    return 7 * random.permutation(8600)[edges]


def _grid(side):
    corner = np.arange(side * side).reshape(side, side)
    return np.r_[np.c_[corner[:, :-1].ravel(), corner[:, 1:].ravel()],
                 np.c_[corner[:-1].ravel(), corner[1:].ravel()]]


MAKERS = {
    "crowd": lambda: Graph("crowd", _crowd(), True),
    "skewed": lambda: graphs.small(9, directed=False),
    "arrows": lambda: graphs.small(9),
    "streets": lambda: Graph("streets", _grid(40), False),
    "chain": lambda: graphs.chain(300),
    "loop": lambda: Graph("loop", np.array([[5, 5]]), False),
}
EVERY = [*MAKERS, *(pytest.param(name, marks=pytest.mark.wide)
                    for name in ("wiki-Vote", "ca-GrQc"))]


@pytest.fixture(scope="module")
def load(module_server):
    """load(name) gives a Graph that module_server holds."""
    @functools.cache
    def send(name):
        graph = MAKERS[name]() if name in MAKERS else graphs.load(name)
        graph.send_to(module_server.client)
        return graph

    return send


@pytest.fixture
def run(module_server):
    """run(graph's name, algorithm, params...) gives the values in id order, and the summary."""
    return functools.partial(_run, module_server.client)


def _run(client, graph, algorithm, **params):
    job = client.submit(graph, algorithm, **params)
    summary = client.finish(job)["summary"]
    return np.array([value for _, value in client.rows(job)]), summary


def _arcs(graph):
    arcs = graph.matrix.copy()
    arcs.data[:] = 1
    return arcs


def _greedy_colors(graph, seed):
    """One vertex after another, by the hash of its id."""
    xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
    xxh3.argtypes = ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64
    xxh3.restype = ctypes.c_uint32
    keys = [xxh3(name.encode(), len(name), seed) for name in graph.ids]
    neighbors = (_arcs(graph) + _arcs(graph).T).tolil().rows
    colors = [-1] * len(keys)
    for vertex in np.argsort(keys, kind="stable"):
        taken = {colors[other] for other in neighbors[vertex]}
        colors[vertex] = min(set(range(len(taken) + 1)) - taken)
    return np.array(colors)


@pytest.mark.parametrize("name", EVERY)
def test_coloring_and_mis_are_greedy_in_key_order(load, run, name):
    graph = load(name)
    seed = 2**53 - 1 if name == "skewed" else len(name)
    expected = _greedy_colors(graph, seed)
    assert name != "crowd" or expected.max() > 70

    colors, summary = run(graph.name, "coloring", seed=seed)
    assert np.array_equal(colors, expected)
    assert summary["colors"] == expected.max() + 1

    members, summary = run(graph.name, "mis", seed=seed)
    assert np.array_equal(members, expected == 0)
    assert summary["members"] == members.sum()


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("personal, damping, tolerance", [(False, 0.85, 1e-9), (True, 0.6, 1e-3)])
def test_delta_pagerank_keeps_its_bound(load, run, name, personal, damping, tolerance):
    graph = load(name)
    params = {"damping": damping, **({"source": graph.ids[:3]} if personal else {})}
    exact, _ = reference.pagerank(graph, params, 200 if damping > 0.6 else 60)
    ranks, summary = run(graph.name, "delta_pagerank", tolerance=tolerance, **params)
    assert np.abs(ranks - exact).sum() - 1e-13 <= summary["error_bound"] <= tolerance
    assert summary["converged"] is True
    assert ranks.min() >= 0 and ranks.sum() == pytest.approx(1, abs=1e-12)
    assert summary["top"][0] == [graph.ids[ranks.argmax()], ranks.max()]


@pytest.mark.parametrize("damping, iterations", [(0, 1), (0.98, 900)])
def test_delta_pagerank_at_extreme_dampings(load, run, damping, iterations):
    graph = load("arrows")
    exact, _ = reference.pagerank(graph, {"damping": damping}, iterations)
    ranks, summary = run(graph.name, "delta_pagerank", damping=damping)
    assert np.abs(ranks - exact).sum() - 1e-13 <= summary["error_bound"] <= 1e-6


def test_delta_pagerank_leaves_settled_vertices_alone(load, run):
    graph = load("streets")
    _, summary = run(graph.name, "delta_pagerank", source="0", tolerance=0.01)
    assert 0 < summary["edges_followed"] < summary["iterations"] * graph.matrix.nnz / 10


def _expected_visits(graph, starts, length, stop):
    arcs = _arcs(graph)
    onward = (1 - stop) / np.maximum(arcs.getnnz(axis=1), 1)
    here, visits = starts, starts.astype(float)
    for _ in range(length):
        here = arcs.T @ (here * onward)
        visits += here
    return visits


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("sources, walks, stop", [(0, 10**4, 0), (2, 10**11, 0.3)])
def test_walks_visit_as_chance_has_it(load, run, name, sources, walks, stop):
    graph, length = load(name), 4
    starts = np.full(len(graph.ids), walks)
    params = {}
    if sources:
        starts[sources:] = 0
        params["source"] = graph.ids[:sources]
    expected = _expected_visits(graph, starts, length, stop)
    visits, summary = run(graph.name, "walks", walks=walks, length=length, stop=stop, **params)
    # A walk adds at most `length` to a vertex, which bounds the variance.
    assert np.all(np.abs(visits - expected) <= 6 * np.sqrt(length * (expected - starts)) + 3)
    assert not visits[expected == 0].any()
    assert (summary["walks"], summary["visits"], summary["visited"]) == (
        starts.sum(), visits.sum(), np.count_nonzero(visits))
    assert summary["top"][0] == [graph.ids[visits.argmax()], visits.max()]


@pytest.mark.parametrize("each", [5, 10**6])
def test_a_step_is_neither_biased_nor_too_even(load, run, each):
    graph = load("crowd")
    arcs = _arcs(graph)
    hub = arcs.getnnz(axis=1).argmax()
    targets = arcs[hub].indices
    walks = each * len(targets)
    visits, _ = run(graph.name, "walks", source=graph.ids[hub], walks=walks, length=1)
    visits[hub] -= walks
    assert visits[targets].sum() == visits.sum() == walks
    assert 1e-4 < stats.chisquare(visits[targets]).pvalue < 1 - 1e-4


def test_walks_end_at_a_sink_or_at_their_length(new_graph, run):
    graph = new_graph("1 2; 2 3; 3 4")
    assert run(graph, "walks", walks=2, length=10**9)[0].tolist() == [2, 4, 6, 8]
    assert run(graph, "walks", walks=1, length=2, source=1)[0].tolist() == [1, 1, 1, 0]
    assert run(graph, "walks", walks=3, length=0)[0].tolist() == [3, 3, 3, 3]
    assert run(graph, "walks", walks=3, stop=1)[0].tolist() == [3, 3, 3, 3]


def test_the_seed_changes_the_walks(load, run):
    first, second = (run(load("skewed").name, "walks", seed=seed)[0] for seed in (1, 2))
    assert first.sum() == second.sum() and not np.array_equal(first, second)


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("part, weighted", [(0.05, False), (0.8, False), (0.3, True)])
def test_conductance(load, run, name, part, weighted):
    graph = load(name)
    inside = np.random.default_rng(4).random(len(graph.ids)) < part
    inside[0] = True
    arcs = graph.matrix if weighted else _arcs(graph)
    ends = arcs + (arcs.T if graph.directed else sparse.diags(arcs.diagonal()))
    crossing = np.where(inside, ends @ ~inside, ends @ inside)
    cut, volume = crossing[inside].sum(), (ends @ inside).sum()
    lesser = min(volume, ends.sum() - volume)

    members = np.array(graph.ids)[inside].tolist()
    values, summary = run(graph.name, "conductance", inside=members, weighted=weighted)
    assert np.array_equal(values, crossing)
    assert summary == {"conductance": cut / lesser if lesser else None, "cut": cut,
                       "volume": volume, "members": len(members)}


def test_isolated_vertices(module_server, run):
    module_server.client.import_graph("apart", "1 1\n", "1\n2\n3\n4\n")
    assert run("apart", "coloring")[0].tolist() == [0] * 4
    assert run("apart", "mis")[0].tolist() == [1] * 4
    assert run("apart", "walks")[0].tolist() == [110, 10, 10, 10]
    assert run("apart", "delta_pagerank", source=2)[0].tolist() == [0, 1, 0, 0]
    assert run("apart", "conductance", inside=2)[1]["conductance"] is None


@pytest.mark.parametrize("algorithm, params, word", [
    ("walks", {"walks": 10**12, "length": 10**6}, "lower walks or length"),
    ("conductance", {}, "inside"),
    ("conductance", {"inside": 1, "weighted": True}, "negative"),
    ("delta_pagerank", {"damping": 1}, "damping"),
])
def test_refusals(module_server, new_graph, algorithm, params, word):
    error = module_server.client.refused("job.submit", graph=new_graph("1 2 -1; 2 3 1"),
                                         algorithm=algorithm, params=params)
    assert error.kind == "invalid" and word in str(error)


@pytest.mark.parametrize("threads", [pytest.param(1, marks=pytest.mark.wide), 3])
def test_answers_depend_on_neither_settings_nor_vertex_order(load, run, threads):
    graph = load("crowd")
    # The import numbers vertices by their degrees before it merges repeats.
    repeats = np.repeat(graph.edges[-3000:], 4, axis=0)
    renumbered = Graph(graph.name, np.r_[graph.edges, repeats], graph.directed)
    jobs = [("coloring", {}), ("mis", {}), ("walks", {"length": 4, "stop": 0.1}),
            ("delta_pagerank", {"tolerance": 0.02}), ("conductance", {"inside": graph.ids[::3]})]
    with Server() as server:
        renumbered.send_to(server.start(*CRAMPED, "--threads", threads).client)
        for algorithm, params in jobs:
            values, summary = _run(server.client, graph.name, algorithm, **params)
            expected, expected_summary = run(graph.name, algorithm, **params)
            assert np.array_equal(values, expected), algorithm
            assert summary == expected_summary
