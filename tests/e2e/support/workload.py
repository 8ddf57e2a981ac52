"""Seeded job mixes. A job is (algorithm, params)."""

import functools
import random
import time

import numpy as np

from support import reference

ENDLESS = 10**9  # PageRank iterations; such a job runs until it is cancelled


def best_connected(graph, count):
    """Ids of the vertices with the most out-edges."""
    degrees = np.diff(graph.matrix.indptr)
    return [graph.ids[v] for v in np.argsort(-degrees, kind="stable")[:count]]


def one_of_each(graph):
    source = best_connected(graph, 1)[0]
    return [("bfs", {"source": source}), ("sssp", {"source": source}),
            ("pagerank", {"iterations": 5, "weighted": True}), ("wcc", {})]


def _searches(graph, algorithm, rng):
    """Eight searches: from hubs and from anywhere, to near, far and unreachable targets."""
    hubs = rng.sample(best_connected(graph, 50), 3)
    distance = reference.distances(graph, hubs[0], algorithm == "bfs")
    by_distance = np.argsort(distance, kind="stable")
    reached = np.isfinite(distance).sum()
    # The last is unreachable wherever any vertex is.
    targets = [graph.ids[by_distance[place]] for place in (reached // 3, reached - 1, -1)]
    return ([(algorithm, {"source": source}) for source in hubs + rng.sample(graph.ids, 2)] +
            [(algorithm, {"source": hubs[0], "target": target}) for target in targets])


@functools.cache
def mixed_jobs(graph):
    """32 jobs that use every parameter. Some are identical."""
    rng = random.Random(3)
    hub, *others = best_connected(graph, 4)
    jobs = _searches(graph, "bfs", rng) + _searches(graph, "sssp", rng) + [
        ("bfs", {"source": hub, "max_depth": 2}),
        ("bfs", {"source": others[0], "max_depth": 0}),
        ("bfs", {"source": hub, "max_depth": 2, "target": rng.choice(graph.ids)}),
        ("sssp", {"source": hub, "target": hub}),
        ("pagerank", {}),
        ("pagerank", {"iterations": 10}),
        ("pagerank", {"iterations": 7, "damping": 0.5}),
        ("pagerank", {"iterations": 12, "weighted": True}),
        ("pagerank", {"tolerance": 1e-4, "damping": 0.7, "weighted": True}),
        ("pagerank", {"iterations": 9, "source": hub}),
        ("pagerank", {"iterations": 15, "source": others + rng.sample(graph.ids, 2),
                      "weighted": True}),
        ("wcc", {}),
    ]
    jobs += [jobs[0], jobs[8], ("pagerank", {}), ("wcc", {})]
    assert len(jobs) == 32
    return jobs


def check_staggered(client, work, seed):
    """Submits [(graph, job), ...] in a random order, in bursts with pauses, and judges each."""
    rng = random.Random(seed)
    work = rng.sample(work, len(work))
    calls = []
    for graph, (algorithm, params) in work:
        calls.append(client.send("job.submit", graph=graph.name, algorithm=algorithm,
                                 params=params))
        if rng.random() < 0.4:
            time.sleep(rng.expovariate(1 / 0.004))
    for call, (graph, job) in zip(calls, work):
        reference.check_job(client, graph, client.receive(call)["job"], *job)
