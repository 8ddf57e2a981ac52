"""kcore, scc, betweenness, radii and msf, against igraph and SciPy."""

import collections
import functools
import math

import igraph
import numpy as np
import pytest
from scipy.sparse import csgraph

from support import graphs
from support.paths import shared_data
from support.rpc import RpcError

TIGHT = ("--threads", "3", "--buffer", "64K", "--job-memory", "8M")


def wide(*values):
    return pytest.param(*values, marks=pytest.mark.wide)


@functools.cache
def peer(graph, directed=True):
    """The graph in igraph. Without direction it is also without loops and repeats."""
    arcs = graph.matrix.tocoo()
    whole = igraph.Graph(len(graph.ids), np.c_[arcs.row, arcs.col].tolist(), directed=True)
    return whole if directed and graph.directed else whole.as_undirected().simplify()


def answer(client, graph, algorithm, **params):
    job = client.submit(graph.name, algorithm, **params)
    summary = client.finish(job)["summary"]
    ids, values = zip(*client.rows(job))
    assert list(ids) == graph.ids
    return list(values), summary


def spread_sources(graph, count):
    return sorted(set(np.linspace(0, len(graph.ids) - 1, count).astype(int).tolist()))


def check_kcore(client, graph):
    cores, summary = answer(client, graph, "kcore")
    assert cores == peer(graph, directed=False).coreness()
    assert summary["max_core"] == max(cores)
    assert summary["max_core_vertices"] == cores.count(max(cores))


def check_scc(client, graph):
    labels, summary = answer(client, graph, "scc")
    least = {}
    members = csgraph.connected_components(graph.matrix, connection="strong")[1]
    assert labels == [least.setdefault(part, name) for part, name in zip(members, graph.ids)]
    sizes = collections.Counter(labels)
    assert summary["components"] == len(sizes)
    assert summary["singletons"] == list(sizes.values()).count(1)
    assert summary["largest"] == [list(pair) for pair in sizes.most_common(10)]


def brandes(graph, sources):
    """Debian's igraph takes no sources. This has a column for each, and is held to igraph below."""
    arcs = graph.matrix.copy()
    arcs.data[:] = 1
    paths = np.zeros((len(graph.ids), len(sources)))
    paths[sources, range(len(sources))] = 1
    levels = [paths > 0]
    while levels[-1].any():
        arriving = (arcs.T @ paths) * (paths == 0)
        paths += arriving
        levels.append(arriving > 0)
    shares = np.zeros_like(paths)
    scores = np.zeros(len(paths))
    for level in levels[:0:-1]:
        dependency = level * paths * (arcs @ shares)
        shares = level * (1 + dependency) / np.maximum(paths, 1)
        scores += dependency.sum(axis=1)
    return scores if graph.directed else scores / 2


def check_betweenness(client, graph, count=19):
    sources = spread_sources(graph, count)
    scores, summary = answer(client, graph, "betweenness", source=[graph.ids[v] for v in sources])
    np.testing.assert_allclose(scores, brandes(graph, sources), 1e-9, 1e-12)
    assert summary["sources"] == len(sources)
    assert [score for _, score in summary["top"]] == sorted(scores, reverse=True)[:10]


def check_radii(client, graph, count=67):
    sources = spread_sources(graph, count)
    radii, summary = answer(client, graph, "radii", source=[graph.ids[v] for v in sources])
    hops = np.array(peer(graph).distances(sources), dtype=float)
    farthest = np.where(np.isinf(hops), -1, hops).max(axis=0)
    assert radii == [None if radius < 0 else radius for radius in farthest.tolist()]
    assert summary["sources"] == len(sources)
    assert summary["reached"] == np.sum(farthest >= 0)
    assert summary["diameter_at_least"] == farthest.max()


def check_msf(client, graph):
    """The reference weighs each edge by its place in the order of weights and ids."""
    parents, summary = answer(client, graph, "msf")
    size = len(graph.ids)
    arcs = graph.matrix.tocoo()
    ends = np.sort(np.c_[arcs.row, arcs.col])
    order = np.lexsort((ends[:, 1], ends[:, 0], arcs.data))
    ordered = igraph.Graph(size, ends[order].tolist())
    chosen = order[ordered.spanning_tree(range(1, len(order) + 1), return_tree=False)]
    roots = np.unique(ordered.connected_components().membership, return_index=True)[1].tolist()
    hung = igraph.Graph(size + 1, ends[chosen].tolist() + [(size, root) for root in roots])
    assert parents == [graph.ids[vertex if above == size else above]
                       for vertex, above in enumerate(hung.bfs(size)[2][:size])]
    assert summary["total_weight"] == pytest.approx(math.fsum(arcs.data[chosen]), rel=1e-14)
    assert (summary["edges"], summary["trees"]) == (len(chosen), len(roots))


CHECKS = [check_kcore, check_scc, check_betweenness, check_radii, check_msf]


@pytest.fixture
def client(module_server):
    return module_server.client


def sent(client, name, edges, directed=True, weights=None):
    graph = graphs.Graph(name, np.array(edges), directed, weights)
    graph.send_to(client)
    return graph


@pytest.mark.parametrize("name, flags", [
    wide("ca-GrQc", ("--threads", "1")), wide("wiki-Vote", TIGHT),
])
def test_public_graph(serve, name, flags):
    graph = graphs.load(name)
    client = serve([graph], *flags).client
    for check in CHECKS:
        check(client, graph)


@pytest.mark.parametrize("directed", [True, wide(False)])
def test_hubs_in_little_memory(serve, directed):
    """The first hub's lists are too long to come whole."""
    random = np.random.default_rng(1)
    spokes = np.arange(2, 17_000)
    edges = np.r_[np.c_[0 * spokes, spokes], np.c_[spokes, spokes % 2][::3],
                  random.integers(0, 17_000, (9000, 2))]
    graph = graphs.Graph(f"spokes-{directed}", edges, directed, random.integers(0, 9, len(edges)))
    client = serve([graph], *TIGHT).client
    for check in (check_kcore, check_scc, check_msf):
        check(client, graph)
    check_betweenness(client, graph, 10)
    check_radii(client, graph, 5)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 7, 10])
def test_random_graph(client, seed):
    """From one vertex up, with loops, opposite arcs, ties and negative weights."""
    random = np.random.default_rng(seed)
    size = 1 + seed**2 * 2
    edges = random.integers(0, size, (size * (1 + seed % 3), 2))
    edges = np.r_[edges, edges[::4, ::-1]]
    graph = sent(client, f"random{seed}", edges, seed % 4 != 3, random.integers(-3, 4, len(edges)))
    for check in CHECKS:
        check(client, graph)
    check_betweenness(client, graph, 1 + seed)
    for scores in answer(client, graph, "betweenness")[0], brandes(graph, range(len(graph.ids))):
        np.testing.assert_allclose(scores, peer(graph).betweenness(), 1e-9, 1e-12)


@pytest.mark.parametrize("directed", [True, False])
def test_long_grid(client, directed):
    corner = np.arange(3 * 200).reshape(3, -1)
    edges = np.r_[np.c_[corner[:, :-1].ravel(), corner[:, 1:].ravel()],
                  np.c_[corner[:-1].ravel(), corner[1:].ravel()]]
    graph = sent(client, f"grid{directed}", edges, directed)
    for check in CHECKS:
        check(client, graph)


@pytest.mark.parametrize("algorithm, values", [
    ("kcore", [0, 0, 0]), ("scc", ["1", "2", "3"]), ("betweenness", [0, 0, 0]),
    ("radii", [0, 0, 0]), ("msf", ["1", "2", "3"]),
])
def test_no_edges(client, algorithm, values):
    client.import_graph(algorithm, "%%MatrixMarket matrix coordinate pattern general\n3 3 0\n")
    assert list(client.run(algorithm, algorithm).values()) == values


@pytest.mark.parametrize("size, density", [(2, 1), (16, 0.25), (16, 0.9)])
def test_chain_of_components(client, size, density):
    """Trimming and the pivot take next to nothing. The densest outgrows the search's cache."""
    random = np.random.default_rng(size)
    inner = np.argwhere(random.random((200, size, size)) < density)
    links = np.arange(199) * size
    edges = np.r_[inner[:, :1] * size + inner[:, 1:], np.c_[links, links + size + 1]]
    check_scc(client, sent(client, f"chain{size}-{density}", random.permutation(200 * size)[edges]))


def test_undirected_components_need_no_depth_first_search(client):
    """The pivot's search gives up on the chain. The depth-first search would take 44 bytes a
    vertex, and report each per cent of the small components as a step."""
    random = np.random.default_rng(6)
    size = 60_000
    links = np.c_[np.arange(size - 1), np.arange(1, size)]
    edges = np.r_[links[:9000], links[9001:][random.random(size - 9002) < 0.7],
                  random.integers(0, 50, (400, 2))]
    graph = sent(client, "pieces", random.permutation(size)[edges], directed=False)
    check_scc(client, graph)
    record = client.finish(client.submit(graph.name, "scc"))
    assert record["progress"]["steps"] < 5 and record["memory"] < 35 * len(graph.ids)


def test_more_paths_than_a_double_holds(client):
    """Layers of three, each joined to all of the next: 3^700 paths. Beside them runs just one."""
    layers = 700
    edges = [(3 * k + a, 3 * k + 3 + b)
             for k in range(layers - 1) for a in range(3) for b in range(3)]
    lone = [0, *range(3 * layers, 4 * layers)]
    graph = sent(client, "layers", edges + list(zip(lone, lone[1:])))
    sources = range(18)
    scores, _ = answer(client, graph, "betweenness", source=list(sources))
    expected = [sum(source // 3 < k for source in sources) * (layers - 1 - k)
                for k in range(layers) for _ in range(3)]
    np.testing.assert_allclose(scores, expected + list(range(layers))[::-1], 1e-9)


def test_samples_follow_the_seed_and_the_ids(client):
    """In separate paths of three, radii shows which vertices are sources."""
    edges = np.array([(v, v + 1) for v in range(600) if v % 3 < 2])
    graph = sent(client, "triples", edges)
    shuffled = sent(client, "shuffled", edges[::-1])
    radii, summary = answer(client, graph, "radii", samples=100, seed=5)
    assert summary["sources"] == 100
    assert answer(client, shuffled, "radii", samples=100, seed=5)[0] == radii
    assert answer(client, graph, "radii", samples=100, seed=6)[0] != radii
    scores, _ = answer(client, graph, "betweenness", samples=100, seed=5)
    assert scores[1::3] == [radius == 0 for radius in radii[::3]]
    assert 15 < sum(scores) < 55
    assert answer(client, graph, "radii")[1]["sources"] == 64
    for samples in (1, 599, 600, 601):
        assert answer(client, graph, "radii", samples=samples)[1]["sources"] == min(samples, 600)


@pytest.mark.parametrize("algorithm", ["betweenness", "radii"])
def test_named_and_sampled_sources_are_refused(client, new_graph, algorithm):
    with pytest.raises(RpcError, match="not both"):
        client.submit(new_graph("1 2"), algorithm, source=1, samples=1)


def test_cancel(client):
    graph = graphs.chain(10_000)
    graph.send_to(client)
    job = client.submit(graph.name, "betweenness")
    client.wait_until_running(job)
    client.cancel(job)
    assert client.wait(job)["state"] == "cancelled"


@pytest.mark.parametrize("file, strong, largest, weak", [
    ("wiki-Vote.txt.gz", 5816, 1300, 24),
    wide("p2p-Gnutella31.txt", 48438, 14149, 12),
    ("soc-sign-bitcoinotc.csv.gz", 1144, None, 4),
    ("Lederberg.mtx", 8781, None, 554),
    ("ca-GrQc.txt", 355, 4158, 355),
    ("hep-th.graph", 1332, 5835, 1332),
])
def test_published_components(client, file, strong, largest, weak):
    name = file.split(".")[0]
    client.import_graph(name, shared_data("graphs") / file)
    summary = client.finish(client.submit(name, "scc"))["summary"]
    assert summary["components"] == strong
    assert largest in (None, summary["largest"][0][1])
    assert client.finish(client.submit(name, "msf"))["summary"]["trees"] == weak
