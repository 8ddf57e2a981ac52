"""Judges a job's rows and summary against SciPy and igraph."""

import functools
import itertools
import json

import igraph
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

RELATIVE = 1e-5
ABSOLUTE = 1e-12
# Contributions may be floats, whose rounding moves the L1 change by up to about this much.
CHANGE_NOISE = 1e-7
HISTOGRAM_BINS = 64


@functools.cache
def distances(graph, source, in_hops):
    return csgraph.dijkstra(graph.matrix, indices=graph.index[source], unweighted=in_hops)


@functools.cache
def best_path(graph, source, target, in_hops):
    """Of the shortest paths, the one with the fewest edges, and then with the least ids."""
    distance = distances(graph, source, in_hops)
    arcs = graph.matrix.tocoo()
    tight = distance[arcs.row] + (1 if in_hops else arcs.data) == distance[arcs.col]
    routes = sparse.csr_matrix((np.ones(tight.sum()), (arcs.row[tight], arcs.col[tight])),
                               arcs.shape)
    left = csgraph.dijkstra(routes.T, indices=graph.index[target], unweighted=True)
    path = [graph.index[source]]
    while left[here := path[-1]] > 0:
        onward = routes.indices[routes.indptr[here]:routes.indptr[here + 1]]
        path.append(onward[left[onward] == left[here] - 1].min())
    return [graph.ids[vertex] for vertex in path]


@functools.cache
def components(graph):
    """For each vertex, the index of the least id in its component."""
    arcs = graph.matrix.tocoo()
    network = igraph.Graph(len(graph.ids), np.c_[arcs.row, arcs.col].tolist())
    member = np.array(network.connected_components().membership)
    return np.unique(member, return_index=True)[1][member]


def _power_iteration(graph, params, start=None):
    """Yields (ranks, L1 change) after 0, 1, 2... iterations, in doubles."""
    damping = params.get("damping", 0.85)
    arcs = graph.matrix.copy()
    if not params.get("weighted"):
        arcs.data[:] = 1
    out = np.asarray(arcs.sum(axis=1)).ravel()
    share = np.divide(1, out, out=np.zeros_like(out), where=out > 0)
    sources = params.get("source", graph.ids)
    home = np.zeros(len(out))
    home[[graph.index[v] for v in (sources if isinstance(sources, list) else [sources])]] = 1
    home /= home.sum()
    ranks, change = home if start is None else start, np.inf
    while True:
        yield ranks, change
        returned = 1 - damping + damping * ranks[out == 0].sum()
        previous, ranks = ranks, damping * (arcs.T @ (ranks * share)) + returned * home
        change = np.abs(ranks - previous).sum()


@functools.cache
def _pagerank(graph, params_json, iterations):
    ranks, changes = None, []
    rounds = _power_iteration(graph, json.loads(params_json))
    for ranks, change in itertools.islice(rounds, iterations + 1):
        changes.append(change)
    return ranks, changes


def pagerank(graph, params, iterations):
    """The ranks after so many iterations, and each iteration's change (infinite for the 0th)."""
    return _pagerank(graph, json.dumps(params), iterations)


def _values(graph, rows):
    """The value column, once the id column is seen to be every vertex in order."""
    same_ids = [row[0] for row in rows] == graph.ids
    assert same_ids, f"{len(rows)} rows for {len(graph.ids)} vertices, starting {rows[:5]}"
    return [row[1] for row in rows]


def _assert_all(graph, right, actual, expected):
    wrong = np.flatnonzero(~right)
    examples = [(graph.ids[v], actual[v], expected[v]) for v in wrong[:5]]
    assert not examples, f"{len(wrong)} wrong values, such as (id, actual, expected) {examples}"


def _check_target(graph, params, distance, rows, summary, in_hops):
    source, target = params["source"], params["target"]
    length = distance[graph.index[target]]
    found = np.isfinite(length)
    assert rows == [[target, length if found else None]]
    assert summary["distance"] == rows[0][1]
    assert summary["path"] == (best_path(graph, source, target, in_hops) if found else [])
    assert summary["path_complete"] is True


def _check_histogram(depths, summary):
    step = summary["histogram_step"]
    assert summary["max_depth"] == depths.max()
    assert (step == 1) == (depths.max() < HISTOGRAM_BINS)
    assert len(summary["histogram"]) <= HISTOGRAM_BINS
    assert summary["histogram"] == np.bincount(depths.astype(int) // step).tolist()


def _check_search(graph, params, rows, summary, in_hops):
    expected = distances(graph, params["source"], in_hops)
    expected = np.where(expected <= params.get("max_depth", np.inf), expected, np.inf)
    if "target" in params:
        _check_target(graph, params, expected, rows, summary, in_hops)
        return
    actual = np.array(_values(graph, rows), dtype=float)
    # Exact for real weights too: any order of relaxations ends at the same doubles.
    _assert_all(graph, np.where(np.isinf(expected), np.isnan(actual), actual == expected),
                actual, expected)
    reached = expected[np.isfinite(expected)]
    assert summary["reached"] == len(reached)
    if in_hops:
        _check_histogram(reached, summary)
    else:
        assert summary["max_distance"] == reached.max()
        assert summary["mean_distance"] == pytest.approx(reached.mean(), rel=1e-9)


def next_change(graph, params, ranks):
    """The L1 change that one plain iteration would make to the ranks."""
    return next(itertools.islice(_power_iteration(graph, params, ranks), 1, None))[1]


def _check_iterated(graph, params, actual, summary):
    expected, changes = pagerank(graph, params, params["iterations"])
    assert summary["iterations"] == params["iterations"]
    assert "converged" not in summary
    if summary["iterations"] > 0:
        assert summary["change"] == pytest.approx(changes[-1], rel=1e-4, abs=CHANGE_NOISE)
    _assert_all(graph, np.abs(actual - expected) <= RELATIVE * expected + ABSOLUTE,
                actual, expected)


def _check_converged(graph, params, actual, summary):
    """Any method will do, so the ranks are held to the definition of the tolerance."""
    assert summary["converged"] is True
    assert summary["change"] < params.get("tolerance", 1e-6)
    assert next_change(graph, params, actual) <= summary["change"] * (1 + 1e-6) + 1e-14
    assert actual.min() >= 0


def _check_pagerank(graph, params, rows, summary):
    actual = np.array(_values(graph, rows), dtype=float)
    check = _check_iterated if "iterations" in params else _check_converged
    check(graph, params, actual, summary)
    assert actual.sum() == pytest.approx(1, rel=RELATIVE)
    # Near ties may fall either way, so the top ten are held to the job's own rows.
    assert summary["top"] == [rows[v] for v in np.argsort(-actual, kind="stable")[:10]]


def _check_wcc(graph, _, rows, summary):
    expected = components(graph)
    actual = np.array([graph.index[label] for label in _values(graph, rows)])
    _assert_all(graph, actual == expected, actual, expected)
    labels, sizes = np.unique(expected, return_counts=True)
    assert summary["components"] == len(labels)
    assert summary["singletons"] == np.sum(sizes == 1)
    assert summary["largest"] == [[graph.ids[labels[k]], sizes[k]]
                                  for k in np.argsort(-sizes, kind="stable")[:10]]


_CHECKS = {
    "bfs": functools.partial(_check_search, in_hops=True),
    "sssp": functools.partial(_check_search, in_hops=False),
    "pagerank": _check_pagerank,
    "wcc": _check_wcc,
}


def check_job(client, graph, job, algorithm, params):
    """Waits for the job, judges it as an answer to (algorithm, params) and returns its record."""
    record = client.finish(job)
    try:
        _CHECKS[algorithm](graph, params, client.rows(job), record["summary"])
    except AssertionError as failure:
        raise AssertionError(f"{algorithm} {params} on {graph.name}: {failure}") from failure
    return record


def check_together(client, graph, jobs):
    """Submits [(algorithm, params), ...] at once, judges each and returns the records."""
    ids = client.submit_together(graph.name, jobs)
    return [check_job(client, graph, job, *asked) for job, asked in zip(ids, jobs)]
