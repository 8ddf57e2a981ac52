"""The ways in which PageRank saves passes: one series for several dampings, and extrapolation."""

import numpy as np
import pytest

from support import graphs, reference
from support.rpc import eventually
from support.workload import ENDLESS

DAMPINGS = [0.85, 0, 0.3, 1, 0.84]


@pytest.mark.parametrize("layout", ["full", "compact"])
@pytest.mark.parametrize("name", ["hubs", "friends", "grid"])
def test_dampings_that_start_together(start_server, name, layout):
    graph = graphs.load(name, "integer")
    client = start_server("--gather-ms", 200).client
    graph.send_to(client, layout=layout)
    for shared in ({}, {"source": graph.ids[:3]}, {"weighted": True}):
        for count in (3, 5):
            jobs = [("pagerank", {"damping": damping, "iterations": 9 - 2 * k, **shared})
                    for k, damping in enumerate(DAMPINGS[:count])]
            assert reference.check_together(client, graph, jobs)[0]["lanes"] == count


def ring():
    """It forgets its start so slowly that any wrong term shows in the answer."""
    return graphs.Graph("ring", np.c_[np.arange(40), (np.arange(40) + 1) % 40], True)


def slow_jobs(iterations):
    return [("pagerank", {"source": "0", "damping": 1 - gap / iterations, "iterations": iterations})
            for gap in (1, 2, 3)]


def check_ring(client, job, params):
    """After k steps, the walk has stopped at each earlier step j with the chance (1 - d) d^j."""
    damping, steps = params["damping"], params["iterations"]
    chances = np.r_[(1 - damping) * damping ** np.arange(steps), damping ** steps]
    record = client.finish(job)
    np.testing.assert_allclose([value for _, value in client.rows(job)],
                               np.bincount(np.arange(steps + 1) % 40, chances), rtol=1e-6)
    return record


def test_a_newcomer_ends_the_series_without_harm(start_server):
    client = start_server().client
    graph = ring()
    graph.send_to(client)
    asked = slow_jobs(150_000)
    endless = ("pagerank", {**asked[0][1], "iterations": ENDLESS})
    *jobs, keeper = client.submit_together("ring", [*asked[:2], endless])
    eventually(lambda: client.status(keeper)["progress"]["steps"] > 0, "an iteration")
    newcomer = ("pagerank", {"source": "7", "damping": 0.999, "iterations": 100})
    assert reference.check_together(client, graph, [newcomer])[0]["lanes"] > 1
    for job, (_, params) in zip(jobs, asked):
        check_ring(client, job, params)
    client.cancel(keeper)


@pytest.mark.uninstrumented  # it would take minutes
def test_checkpoints_of_a_series_hold_each_job_s_own_scores(start_server):
    server = start_server("--checkpoint-interval", "0.001s")
    ring().send_to(server.client)
    asked = slow_jobs(2_000_000)
    jobs = server.client.submit_together("ring", asked)
    eventually(lambda: all((server.data / "checkpoints" / job).exists() for job in jobs),
               "checkpoints")
    server.kill()
    client = server.start().client
    for job, (_, params) in zip(jobs, asked):
        assert check_ring(client, job, params)["resumed"] > 0


@pytest.mark.parametrize("edges, directed, most", [
    pytest.param([[0, 1], [1, 0], [2, 0]], True, 20, id="a cycle of two"),
    pytest.param([[0, 1], [1, 2], [2, 0], [3, 0]], True, 50, id="a cycle of three"),
    pytest.param([[k, (k + 1) % 7] for k in range(7)] + [[9, 0]], True, 300, id="of seven"),
    pytest.param([[0, k] for k in range(1, 50)], False, 20, id="a star"),
])
def test_a_damping_near_one_does_not_oscillate(client, edges, directed, most):
    graph = graphs.Graph("g", np.array(edges), directed)
    graph.send_to(client)
    for damping in (0.9999999, 1):
        [record] = reference.check_together(client, graph, [("pagerank", {"damping": damping})])
        assert record["summary"]["iterations"] <= most


@pytest.mark.parametrize("name", ["hubs", "friends", "grid", "path"])
def test_tolerances_in_lanes_beside_plain_iterations(serve, name):
    graph = graphs.load(name, "real")
    client = serve([graph], "--gather-ms", 200).client
    for weighted in (False, True):
        jobs = [{"tolerance": 1e-13}, {"damping": 0.98, "source": graph.ids[5]},
                {"damping": 0.99, "iterations": 70}, {"damping": 0.4, "tolerance": 1e-3}]
        records = reference.check_together(
            client, graph, [("pagerank", {**params, "weighted": weighted}) for params in jobs])
        assert [record["lanes"] for record in records] == [4] * 4


@pytest.mark.uninstrumented
def test_an_extrapolation_that_first_grows_is_not_taken_for_converged(client):
    """In a tree, the change of Chebyshev's first steps from the root is far above 2."""
    children = np.arange(1, 300_000)
    graph = graphs.Graph("tree", np.c_[(children - 1) // 4, children], False)
    graph.send_to(client)
    reference.check_together(client, graph, [("pagerank", {"source": "0", "damping": damping})
                                             for damping in (0.92, 0.949)])


@pytest.mark.parametrize("damping", [0.1, 0.3, 0.85])
def test_the_distance_from_the_exact_ranks(serve, damping):
    graph = graphs.grid(40)
    client = serve([graph]).client
    params = {"source": graph.ids[500], "damping": damping}
    ranks = np.array(list(client.run(graph.name, "pagerank", **params).values()))
    error = np.abs(ranks - reference.pagerank(graph, params, 250)[0]).sum()
    assert error <= 1e-6 * damping / (1 - damping)


def test_long_jobs_in_floats_are_as_accurate_together_as_alone(start_server):
    graph = graphs.small(8)
    client = start_server().client
    graph.send_to(client)
    jobs = [("pagerank", {"damping": damping, "iterations": 10_000}) for damping in (0.849, 0.85)]
    reference.check_together(client, graph, jobs)
