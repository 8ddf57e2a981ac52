"""cdlp, lcc, triangles and louvain, against igraph and their definitions."""

import functools
import random

import igraph
import numpy as np
import pytest
from scipy import sparse

from support import graphs
from support.paths import shared_data

ALGORITHMS = ("cdlp", "lcc", "triangles", "louvain")
TIGHT = ("--buffer", "64K", "--job-memory", "4K")
# file: (options, triangles), as in SOURCES.md
PUBLISHED = {
    "graphs/wiki-Vote.txt.gz": ({}, 608_389),
    "graphs/p2p-Gnutella31.txt": ({}, 2_024),
    "graphs/ca-GrQc.txt": ({}, 48_260),
    "graphs/facebook_combined.txt.gz": ({"directed": False}, 1_612_010),
    "graphs/soc-sign-bitcoinotc.csv.gz": ({}, 33_493),
    "graphs/rome99.gr": ({}, 132),
    "graphs/Lederberg.mtx": ({}, 52_897),
    "graphs/out.foodweb-baydry": ({}, 8_715),
    "graphs/hep-th.graph": ({}, 13_302),
    "formats/mtx/networkit-chesapeake.mtx": ({}, 194),
    "formats/ligra/rMatGraph_J_5_100": ({}, 107),
}


@functools.cache
def wheel():
    """A hub with more neighbours than a worker counts at once."""
    rim = np.arange(1, 20_001)
    return graphs.Graph("wheel", np.r_[np.c_[0 * rim, rim], np.c_[rim, np.roll(rim, 1)]], False)


def load(name):
    made = {"arcs": lambda: graphs.small(10), "edges": lambda: graphs.small(10, directed=False),
            "wheel": wheel}
    return made[name]() if name in made else graphs.load(name)


def names(usual, wide):
    return [*usual, *(pytest.param(name, marks=pytest.mark.wide) for name in wide)]


@pytest.fixture(scope="module")
def answer(module_server):
    """answer(graph, algorithm, params...) gives the values, in the order of graph.ids, and the
    summary.
    """
    imported = set()

    @functools.cache
    def ask(graph, algorithm, **params):
        if graph.name not in imported:
            graph.send_to(module_server.client)
            imported.add(graph.name)
        rows, summary = run(module_server.client, graph.name, algorithm, **params)
        assert list(rows) == graph.ids
        return list(rows.values()), summary

    return ask


def run(client, name, algorithm, **params):
    job = client.submit(name, algorithm, **params)
    summary = client.finish(job)["summary"]
    return dict(client.rows(job)), summary


def arcs_of(graph):
    """A matrix of ones, without loops."""
    arcs = graph.matrix.tocoo()
    kept = arcs.row != arcs.col
    return sparse.csr_matrix((np.ones(kept.sum()), (arcs.row[kept], arcs.col[kept])), arcs.shape)


def undirected(graph):
    """For igraph: each arc as an edge, loops too."""
    arcs = graph.matrix.tocoo()
    kept = graph.directed | (arcs.row <= arcs.col)
    return igraph.Graph(len(graph.ids), np.c_[arcs.row, arcs.col][kept].tolist(),
                        edge_attrs={"weight": arcs.data[kept].tolist()})


def propagate(graph, iterations):
    arcs = arcs_of(graph)
    votes = (arcs + arcs.T).tocoo()
    labels = np.arange(len(graph.ids))
    for _ in range(iterations):
        counts = sparse.csr_matrix((votes.data, (votes.row, labels[votes.col])), votes.shape)
        voters = np.flatnonzero(np.diff(counts.indptr))
        best = np.maximum.reduceat(counts.data.astype(int) * len(labels) - counts.indices,
                                   counts.indptr[voters])
        labels[voters] = -best % len(labels)
    return [graph.ids[label] for label in labels]


def check_communities(labels, summary):
    sizes = sorted(((-count, int(label)) for label, count in
                    zip(*np.unique(labels, return_counts=True))))
    assert summary["communities"] == len(sizes)
    assert summary["largest"] == [[str(label), -count] for count, label in sizes[:10]]


@pytest.mark.parametrize("name", names(["arcs", "edges", "ca-GrQc"], ["wheel"]))
def test_triangles(answer, name):
    graph = load(name)
    simple = undirected(graph).simplify()
    degrees = np.array(simple.degree())
    expected = np.rint(np.array(simple.transitivity_local_undirected(mode="zero"))
                       * degrees * (degrees - 1) / 2)
    counts, summary = answer(graph, "triangles")
    assert counts == expected.tolist()
    assert summary["triangles"] == expected.sum() / 3
    assert summary["top"][0] == [graph.ids[expected.argmax()], expected.max()]


@pytest.mark.parametrize("file", PUBLISHED)
def test_published_triangles(module_server, file):
    client, (options, triangles) = module_server.client, PUBLISHED[file]
    name = file.replace("/", "-")
    client.import_graph(name, shared_data(file), **options)
    record = client.finish(client.submit(name, "triangles"))
    assert record["summary"]["triangles"] == triangles


@pytest.mark.parametrize("name", ["edges", "ca-GrQc"])
def test_lcc_of_undirected_graphs(answer, name):
    simple = undirected(load(name)).simplify()
    values, summary = answer(load(name), "lcc")
    np.testing.assert_allclose(values, simple.transitivity_local_undirected(mode="zero"), 1e-12)
    assert summary == pytest.approx({"mean": np.mean(values),
                                     "transitivity": simple.transitivity_undirected()})


@pytest.mark.parametrize("name", names(["arcs"], ["wiki-Vote"]))
def test_lcc_of_directed_graphs(answer, name):
    arcs = arcs_of(load(name))
    near = (arcs + arcs.T).sign()
    degrees = np.diff(near.indptr)
    closed = np.ravel((near @ arcs).multiply(near).sum(axis=1))
    np.testing.assert_allclose(answer(load(name), "lcc")[0],
                               closed / np.maximum(degrees * (degrees - 1), 1), 1e-12)


@pytest.mark.parametrize("name, iterations", [
    ("arcs", 0), ("arcs", 1), ("arcs", 10), ("edges", 2), ("edges", 10), ("ca-GrQc", 20),
    ("wheel", 3), pytest.param("wiki-Vote", 10, marks=pytest.mark.wide)])
def test_cdlp(answer, name, iterations):
    labels, summary = answer(load(name), "cdlp", iterations=iterations)
    assert labels == propagate(load(name), iterations)
    check_communities(labels, summary)


def test_cdlp_stops_when_nothing_changes(module_server, new_graph):
    name = new_graph("1 2; 2 3; 3 1", directed=False)
    labels, summary = run(module_server.client, name, "cdlp", iterations=1000)
    assert labels == {"1": "1", "2": "1", "3": "1"}
    assert (summary["iterations"], summary["converged"]) == (3, True)


def check_louvain(answer, graph, **params):
    labels, summary = answer(graph, "louvain", **params)
    check_communities(labels, summary)
    members = np.array([graph.index[label] for label in labels])
    np.testing.assert_array_equal(*np.unique(members, return_index=True), "not the least ids")
    peer = undirected(graph)
    options = {"weights": "weight" if params.get("weighted") else None,
               "resolution": params.get("resolution", 1)}
    # Graph.modularity drops the resolution in igraph 0.10.2.
    modularity = functools.partial(igraph.GraphBase.modularity, peer, **options)
    assert summary["modularity"] == pytest.approx(modularity(members.tolist()))
    random.seed(1)  # igraph draws from it
    theirs = modularity(peer.community_multilevel(**options).membership)
    assert summary["modularity"] >= 0.98 * theirs


@pytest.mark.parametrize("name", names(["arcs", "edges", "ca-GrQc"],
                                       ["wiki-Vote"]))
def test_louvain(answer, name):
    check_louvain(answer, load(name))


@pytest.mark.parametrize("name, params", [
    ("arcs", {"weighted": True}), ("edges", {"weighted": True}), ("edges", {"resolution": 2.5}),
    ("arcs", {"seed": 7})], ids=str)
def test_louvain_with_parameters(answer, name, params):
    check_louvain(answer, load(name), **params)
    assert answer(load(name), "louvain", **params) != answer(load(name), "louvain")


def test_louvain_keeps_its_best_attempt(answer):
    reached = [answer(load("edges"), "louvain", attempts=attempts)[1]["modularity"]
               for attempts in (1, 2, 6)]
    assert reached == sorted(reached) and reached[0] < reached[-1]


@pytest.mark.parametrize("light, heavy", [(1e-310, 1e-308), (1e306, 1e308), (0, 0.5)])
def test_louvain_takes_weights_of_any_size(module_server, new_graph, light, heavy):
    name = new_graph(f"1 2 {light}; 2 3 {heavy}; 3 4 {light}; 4 1 {heavy}")
    labels = module_server.client.run(name, "louvain", weighted=True)
    assert labels == {"1": "1", "2": "2", "3": "2", "4": "1"}


def test_louvain_without_usable_weights(module_server, new_graph):
    client, negative = module_server.client, new_graph("1 2 -1")
    error = client.refused("job.submit", graph=negative, algorithm="louvain",
                           params={"weighted": True})
    assert error.kind == "invalid" and "negative" in error.message
    assert client.run(negative, "louvain") == {"1": "1", "2": "1"}
    labels, summary = run(client, new_graph("1 2 0"), "louvain", weighted=True)
    assert (labels, summary["modularity"]) == ({"1": "1", "2": "2"}, 0)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lines", ["5", "5 5", "5; 6 6; 7"])
def test_vertices_without_neighbours(module_server, new_graph, lines, directed):
    name = new_graph(lines, format="adjacency", directed=directed)
    ids = sorted(set(lines) - set("; "))
    for algorithm in ALGORITHMS:
        expected = {vertex: 0 if algorithm in ("lcc", "triangles") else vertex for vertex in ids}
        assert module_server.client.run(name, algorithm) == expected


@pytest.mark.parametrize("name, threads", [
    ("arcs", 3),
    ("edges", 1),
    pytest.param("wheel", 3, marks=pytest.mark.wide)])
def test_answers_do_not_depend_on_the_server(answer, start_server, name, threads):
    graph = load(name)
    client = start_server(*TIGHT, "--threads", threads).client
    graph.send_to(client)
    for algorithm in ALGORITHMS:
        params = {"attempts": 1} if algorithm == "louvain" else {}
        rows, summary = run(client, graph.name, algorithm, **params)
        assert (list(rows.values()), summary) == answer(graph, algorithm, **params), algorithm
