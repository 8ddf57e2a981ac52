"""Chains, skewed weights and cycles cost a spilling job about as many steps and bytes as plain
graphs do."""

import numpy as np
import pytest

from support import graphs, reference, tenants
from support.server import Server
from engine.test_spill import squeeze, submit

VERTICES = 150_000
CORE = 4096  # the ids below this belong to a skewed graph, which keeps the order by degree


@pytest.fixture(scope="module")
def cramped():
    """A server whose windows have a few thousand vertices."""
    with Server() as server:
        yield server.start("--job-memory", "64K", "--threads", 2), tenants.add(server, "ann")


def run(cramped, graph, algorithm, judge=True, **params):
    """Returns the job's record, and the bytes that it wrote for each vertex."""
    server, ann = cramped
    squeeze(server, ann, graph.name, algorithm, params)
    before = server.client.stats()["bytes_spilled"]
    job = submit(ann, graph.name, algorithm, **params)
    record = reference.check_job(ann, graph, job, algorithm, params) if judge else ann.finish(job)
    assert record["spilled"]
    return record, (server.client.stats()["bytes_spilled"] - before) / len(graph.ids)


def send(cramped, graph):
    server, ann = cramped
    server.client.call("tenant.set", tenant="ann", memory=0)
    return graph.send_to(ann)


def beside_a_core(cramped, name, edges, directed=False, weighted=False):
    random = np.random.default_rng(1)
    edges = np.r_[(random.random((120_000, 2)) ** 4 * CORE).astype(np.int64), edges]
    weights = random.integers(0, 9, len(edges)) if weighted else None
    graph = graphs.Graph(name, edges, directed, weights)
    assert send(cramped, graph)["order"] != "traversal"
    return graph


def chain(ids):
    return np.c_[ids[:-1], ids[1:]]


def shuffled_ids():
    return CORE + np.random.default_rng(2).permutation(VERTICES)


IDS = CORE + np.arange(VERTICES)
SHAPES = {
    "shuffled": lambda: chain(np.r_[0, shuffled_ids()]),
    "descending": lambda: chain(np.r_[0, IDS[::-1]]),
    "strided": lambda: chain(np.r_[0, IDS.reshape(50, -1).T.ravel()]),
    "zigzag": lambda: chain(np.c_[IDS, IDS[::-1]].ravel()[:VERTICES]),
    "chains": lambda: np.delete(chain(shuffled_ids()), np.s_[::5000], axis=0),
    "forest": lambda: CORE + np.random.default_rng(3).integers(0, VERTICES, (VERTICES * 3 // 5, 2)),
    "ladder": lambda: np.r_[chain(shuffled_ids()), np.c_[shuffled_ids()[:-9], shuffled_ids()[9:]]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_components_take_few_rounds(cramped, shape):
    graph = beside_a_core(cramped, shape, SHAPES[shape](), directed=shape == "chains")
    record, written = run(cramped, graph, "wcc")
    assert record["progress"]["steps"] < 60 and written < 400


@pytest.mark.parametrize("directed", [False, pytest.param(True, marks=pytest.mark.wide)])
def test_a_search_along_a_chain_loads_single_vertices(cramped, directed):
    """Nearly every edge of the chain leaves its window. The bush at its end overflows the heap, and
    the pairs only make the graph large enough to spill."""
    ids = shuffled_ids()
    links, bush, pairs = np.r_[0, ids[:6000]], ids[6000:9000], ids[9000:].reshape(-1, 2)
    edges = np.r_[chain(links), np.c_[np.full(1000, links[-1]), bush[:1000]],
                  np.c_[bush[:-1000], bush[1000:]], pairs]
    graph = beside_a_core(cramped, f"chain-{directed}", edges, directed, weighted=True)
    for algorithm, params in [("sssp", {}), ("sssp", {"target": str(bush[-1])}),
                              ("bfs", {"target": str(links[-1])})]:
        _, written = run(cramped, graph, algorithm, source="0", **params)
        assert written < 60


def test_skewed_weights_keep_the_buckets_narrow(start_server):
    """Each bucket is a step. A bucket as wide as the mean weight takes nearly every waiting vertex,
    so the search has fewer steps, but relaxes each vertex dozens of times."""
    server = start_server("--threads", 2)
    roomy = server, tenants.add(server, "ann")
    edges = graphs.grid(500).edges
    random = np.random.default_rng(4)
    plain = random.integers(1, 100, len(edges))
    one_huge = np.where(np.arange(len(edges)) == len(edges) // 2, 10**15, plain)
    six_decades = (10 ** (6 * random.random(len(edges)))).astype(np.int64)
    steps = []
    for number, weights in enumerate([plain, one_huge, six_decades]):
        graph = graphs.Graph(f"streets-{number}", edges, False, weights)
        send(roomy, graph)
        steps.append(run(roomy, graph, "sssp", source=graph.ids[1000])[0]["progress"]["steps"])
    assert steps[1] < 2 * steps[0] and 0.8 * steps[0] < steps[2] < 3 * steps[0]


@pytest.mark.parametrize("period, iterations", [(2, 20), (3, 60), (7, 300)])
def test_pagerank_settles_on_cycles(cramped, period, iterations):
    """Each cycle has one more vertex that leads into it."""
    piece = np.r_[chain(np.r_[period, 0:period, 0])]
    edges = np.concatenate([piece + first for first in range(0, VERTICES, period + 1)])
    graph = graphs.Graph(f"cycles-{period}", edges, True)
    send(cramped, graph)
    damping, size = 0.9999999, len(graph.ids)
    record, _ = run(cramped, graph, "pagerank", judge=False, damping=damping)
    assert record["summary"]["converged"] and record["summary"]["iterations"] < iterations
    scores = np.array([score for _, score in cramped[1].rows(record["job"])])
    iterated = damping * (graph.matrix.T @ scores) + (1 - damping) / size
    assert np.abs(iterated - scores).sum() <= record["summary"]["change"] + 1e-12 < 1e-6
    exact = np.where(np.arange(size) % (period + 1) < period, (period + 1) / period / size, 0)
    assert np.abs(scores - exact).sum() < 1e-5
