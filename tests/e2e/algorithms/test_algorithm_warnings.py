"""Warnings of parameters, weights and direction that have no effect. Each is checked to be true."""

import itertools

import igraph
import networkx
import pytest

from support import plugins, tenants
from support.faults import MEMORY
from support.ranks import Ranks
from support.rpc import RpcError, Unanswered
from support.server import Server

CLUB = igraph.Graph.Famous("Zachary")
EDGES = CLUB.get_edgelist()
WEIGHTS = [1 + (7 * u + v) % 9 for u, v in EDGES]
ARCS = EDGES + [(v, u) for u, v in EDGES[::3]]
REQUIRED = {"bfs": {"source": 0}, "sssp": {"source": 0}, "conductance": {"inside": [0, 1, 2]}}
OPTIONAL_WEIGHTS = {"pagerank", "louvain", "conductance"}
NEVER_WEIGHTS = {"betweenness", "radii", "cdlp", "delta_pagerank", "walks"}
CORE = {"bfs", "sssp", "pagerank", "wcc"}


def lines(edges, weights=None):
    rows = zip(*zip(*edges), weights) if weights else edges
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture(scope="module")
def client():
    with Server() as server:
        client = server.start().client
        client.import_graph("plain", lines(EDGES), directed=False)
        client.import_graph("weighted", lines(EDGES, WEIGHTS), directed=False)
        client.import_graph("even", lines(EDGES, [5] * len(EDGES)), directed=False)
        client.import_graph("directed", lines(ARCS), directed=True)
        yield client


def submit(client, graph, algorithm, spill=False, **params):
    """Returns the warnings, on which a dry run and the records must agree, and the values."""
    request = {"graph": graph, "algorithm": algorithm, "spill": spill,
               "params": {**REQUIRED.get(algorithm, {}), **params}}
    warnings = client.call("job.submit", dry_run=True, **request)["warnings"]
    record = client.call("job.submit", **request)
    assert record["warnings"] == client.finish(record["job"])["warnings"] == warnings
    return warnings, [value for _, value in client.rows(record["job"])]


def survey(client, graph, **options):
    """The one warning of each algorithm that gives any."""
    found = {}
    for algorithm in client.call("algorithm.list")["algorithms"]:
        if warnings := submit(client, graph, algorithm["name"], **options)[0]:
            found[algorithm["name"]], = warnings
            assert algorithm["name"] in warnings[0] and warnings[0].endswith(".")
    return found


@pytest.mark.parametrize("graph", ["plain", "even"])
def test_ordinary_jobs_have_no_warnings(client, graph):
    assert survey(client, graph) == {}


def test_weighted_on_a_graph_without_weights(client):
    names = {algorithm["name"] for algorithm in client.call("algorithm.list")["algorithms"]
             if any(param["name"] == "weighted" for param in algorithm["params"])}
    assert names == OPTIONAL_WEIGHTS
    for name in names:
        (warning,), values = submit(client, "plain", name, weighted=True)
        assert f"no edge weights, so 'weighted' has no effect on {name}" in warning
        assert submit(client, "plain", name, weighted=False) == ([], values)


def test_weights_that_do_not_count(client):
    found = survey(client, "weighted")
    assert set(found) == NEVER_WEIGHTS
    for name, warning in found.items():
        assert f"has edge weights, but {name} ignores them" in warning
        assert submit(client, "weighted", name)[1] == submit(client, "plain", name)[1]
    values = submit(client, "weighted", "betweenness")[1]
    assert values == pytest.approx(CLUB.betweenness())
    assert values != pytest.approx(CLUB.betweenness(weights=WEIGHTS))


@pytest.mark.parametrize("weighted", [True, False])
def test_an_explicit_choice_gives_no_warning(client, weighted):
    for name in OPTIONAL_WEIGHTS:
        assert submit(client, "weighted", name, weighted=weighted)[0] == []
    assert submit(client, "weighted", "pagerank", weighted=weighted, tolerance=1e-10)[1] == (
        pytest.approx(CLUB.pagerank(weights=WEIGHTS if weighted else None)))


def test_direction_that_does_not_count(client):
    found = survey(client, "directed")
    assert set(found) == {"kcore", "louvain", "conductance"}
    assert all("ignores direction" in warning for warning in found.values())
    cores = dict(enumerate(submit(client, "directed", "kcore")[1]))
    assert cores == networkx.core_number(networkx.Graph(ARCS))
    assert cores != networkx.core_number(networkx.DiGraph(ARCS))


@pytest.mark.parametrize("algorithm", ["betweenness", "radii"])
@pytest.mark.parametrize("params, words", [
    ({"seed": 7}, "Every vertex is a source, so 'seed' has no effect"),
    ({"seed": 7, "samples": 34}, "Every vertex is a source, so 'seed' has no effect"),
    ({"samples": 35}, "fewer vertices than 'samples'"),
])
def test_a_sample_that_is_not_drawn(client, algorithm, params, words):
    (warning,), values = submit(client, "plain", algorithm, **params)
    assert words in warning
    assert values == pytest.approx(
        CLUB.betweenness() if algorithm == "betweenness" else CLUB.eccentricity())


@pytest.mark.parametrize("algorithm", ["betweenness", "radii"])
def test_a_seed_counts_only_in_a_sample(client, algorithm):
    (warning,), values = submit(client, "plain", algorithm, source=[3, 9], seed=7)
    assert "sources are named" in warning
    assert submit(client, "plain", algorithm, source=[3, 9]) == ([], values)
    assert submit(client, "plain", algorithm, samples=33, seed=7)[0] == []
    assert submit(client, "plain", algorithm, samples=34)[0] == []


def test_a_repeated_vertex(client):
    (warning,), ranks = submit(client, "plain", "pagerank", source=[5, "5", 6], tolerance=1e-10)
    assert "more than once in 'source'" in warning and "an object of id to weight" in warning
    assert ranks == pytest.approx(CLUB.personalized_pagerank(reset_vertices=[5, 6]))
    (warning,), _ = submit(client, "plain", "walks", source=[5, 5])
    assert "more than once in 'source'" in warning and "weight" not in warning
    assert submit(client, "plain", "pagerank", source={"5": 1, "6": 0})[0] == []


def test_spill_where_it_cannot_apply(client):
    names = {algorithm["name"] for algorithm in client.call("algorithm.list")["algorithms"]}
    found = survey(client, "plain", spill=True)
    assert set(found) == names - CORE
    assert all("'spill' has no effect" in warning for warning in found.values())


def test_spill_on_several_ranks():
    with Ranks(2) as group:
        client = group.start().client
        client.import_graph("spread", lines(EDGES))
        client.import_graph("whole", lines(EDGES), whole=True)
        (warning,), _ = submit(client, "spread", "wcc", spill=True)
        assert "spread over ranks, so 'spill' has no effect" in warning
        assert submit(client, "whole", "wcc", spill=True)[0] == []


def test_merged_jobs_keep_their_own_warnings_across_a_restart(start_server):
    server = start_server("--drain", 0)
    server.client.import_graph("g", tenants.CYCLE)
    quiet = tenants.run_endless(server.client)
    warned = server.client.submit("g", "pagerank", weighted=True,
                                  **server.client.status(quiet)["params"])
    server.client.wait_until_running(warned)
    record = server.client.status(warned)
    assert record["merged"] and len(record["warnings"]) == 1
    client = server.restart().client
    client.wait_until_running(warned)
    assert client.cancel(warned)["warnings"] == record["warnings"]
    assert client.cancel(quiet)["warnings"] == []


def test_a_plug_in_takes_weights_and_warns(start_server, tmp_path):
    plugins.build(plugins.MOCK.with_name("weights_plugin.c"), tmp_path / "plugins")
    client = start_server("--plugins", tmp_path / "plugins").client
    client.import_graph("g", tenants.CYCLE)
    uneven = {"3": 3, "2": 0, "1": 1}
    assert submit(client, "g", "balance", credit=uneven) == ([], [0.25, 0, 0.75])
    assert submit(client, "g", "balance", credit=2, debit=uneven) == ([], [-0.25, 1, -0.75])
    assert submit(client, "g", "balance", credit=uneven, debit=[1, 2]) == ([], [-0.25, -0.5, 0.75])
    assert submit(client, "g", "balance", chatty=True)[0] == ["0 %s", *"1234567"]


@pytest.mark.parametrize("algorithm", ["pagerank", "delta_pagerank"])
def test_a_failed_allocation_loses_no_warning(start_server, faults, algorithm):
    server = start_server(env=faults.env)
    client = server.client
    asks_for_weights = {"weighted": True} if algorithm == "pagerank" else {}
    client.import_graph("g", tenants.CYCLE if asks_for_weights else lines(EDGES, WEIGHTS))
    request = {"graph": "g", "algorithm": algorithm, "dry_run": True,
               "params": {"source": {"1": 2, "2": 1}, **asks_for_weights}}
    expected = client.call("job.submit", **request)["warnings"]
    assert len(expected) == 1
    for nth in itertools.count(1):
        faults.arm(MEMORY, nth)
        try:
            assert client.call("job.submit", **request)["warnings"] == expected
        except RpcError as error:
            assert error.kind == "busy"
        except (Unanswered, ConnectionError):
            faults.disarm()
            client = server.connect()
        if not faults.fired:
            break
    faults.disarm()
    assert nth > 20
