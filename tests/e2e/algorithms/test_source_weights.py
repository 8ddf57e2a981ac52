"""PageRank whose `source` is an object of id to weight, against igraph and NetworkX."""

import functools
from pathlib import Path

import igraph
import networkx
import numpy as np
import pytest

from support import graphs, tenants
from support.ranks import Ranks
from support.rpc import eventually
from support.server import Server
from support.workload import ENDLESS
from engine.test_spill import TIGHT, sprawl, squeeze

DIRECTED, UNDIRECTED = graphs.small(11), graphs.small(8, directed=False)
# At this damping, 60 iterations leave an error far below the accuracy that the docs promise.
SETTLED = {"damping": 0.5, "iterations": 60}


def draw(graph, count, seed=0):
    """Sources in no order, with weights that span several decades."""
    random = np.random.default_rng([count, seed])
    return dict(zip(random.choice(graph.ids, count, replace=False).tolist(),
                    random.lognormal(sigma=2, size=count).tolist()))


@functools.cache
def network(graph):
    arcs = graph.matrix.tocoo()
    return igraph.Graph(len(graph.ids), np.c_[arcs.row, arcs.col].tolist(), directed=True,
                        edge_attrs={"weight": arcs.data.tolist()})


def exact(graph, params):
    source = params.get("source", graph.ids)
    weights = source if isinstance(source, dict) else dict.fromkeys(source, 1)
    return np.array(network(graph).personalized_pagerank(
        damping=params["damping"], reset=[weights.get(vertex, 0) for vertex in graph.ids],
        weights="weight" if params.get("weighted") else None))


def values(client, job):
    client.finish(job)
    return np.array([value for _, value in client.rows(job)])


def check(client, graph, job, params):
    np.testing.assert_allclose(values(client, job), exact(graph, params), rtol=1e-5, atol=1e-10)
    return client.status(job)


def check_together(client, graph, requests, name=None):
    jobs = client.submit_together(name or graph.name, [("pagerank", each) for each in requests])
    return [check(client, graph, job, params) for job, params in zip(jobs, requests)]


@pytest.fixture(scope="module")
def client():
    with Server() as server:
        server.start("--gather-ms", 200, "--buffer", "64K", "--chunk-size", "8K")
        for graph in (DIRECTED, UNDIRECTED):
            graph.send_to(server.client)
        yield server.client


@pytest.mark.parametrize("algorithm", ["pagerank", "delta_pagerank"])
@pytest.mark.filterwarnings("ignore:networkx.pagerank_scipy")
@pytest.mark.parametrize("ids", [[5, 6, 70, 8, 2**63], ["ann", 'b"ob', "Renée", "07", "7"]])
def test_numeric_and_text_ids(module_server, new_graph, algorithm, ids):
    a, b, c, sink, e = map(str, ids)
    edges = [(a, b), (b, c), (c, a), (c, sink), (e, a), (e, sink)]
    source = {a: 99, sink: 1, e: 20.5, b: 0}
    name = new_graph("; ".join(f"{u} {v}" for u, v in edges))
    ranks = module_server.client.run(name, algorithm, source=source, tolerance=1e-10)
    expected = networkx.pagerank(networkx.DiGraph(edges), personalization=source, tol=1e-13,
                                 max_iter=1000)
    assert ranks == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("graph, layout, options", [
    (DIRECTED, "full", SETTLED),
    (DIRECTED, "compact", {"damping": 0.85, "tolerance": 1e-12}),
    (UNDIRECTED, "compact", {**SETTLED, "weighted": True}),
])
def test_lanes_mix_sources_with_and_without_weights(client, graph, layout, options):
    name = f"{graph.name}-{layout}"
    client.import_graph(name, graph.text(), directed=graph.directed, layout=layout)
    few = draw(graph, 5)
    reversed_weights = dict(zip(few, reversed(few.values())))
    sources = [few, reversed_weights, list(few), draw(graph, 2), draw(graph, len(graph.ids))]
    requests = [options, *({**options, "source": source} for source in sources)]
    records = check_together(client, graph, requests, name)
    assert [(each["lanes"], each["merged"]) for each in records] == [(6, False)] * 6


def test_a_lane_forgets_the_weights_of_its_last_job(client):
    endless = client.submit_together(DIRECTED.name, [
        ("pagerank", {"iterations": ENDLESS, "source": draw(DIRECTED, 9, seed)})
        for seed in range(4)])
    client.wait_until_running(endless[0])
    batches = client.stats()["batches_started"]
    client.cancel(endless.pop())
    for source in (list(draw(DIRECTED, 9, 3)), draw(DIRECTED, 30), DIRECTED.ids[:2]):
        check_together(client, DIRECTED, [{**SETTLED, "source": source}])
    assert client.stats()["batches_started"] == batches
    for job in endless:
        client.cancel(job)


@pytest.mark.parametrize("algorithm", ["pagerank", "delta_pagerank"])
def test_only_jobs_with_the_same_proportions_are_merged(start_server, algorithm):
    client = start_server("--max-jobs", 1).client
    DIRECTED.send_to(client)
    # A hosted job does not wait for companions, so it could end before its twin arrives.
    blocker = client.submit(DIRECTED.name, "pagerank", iterations=ENDLESS)
    client.wait_until_running(blocker)
    a, b, c = DIRECTED.ids[:3]
    groups = [[{a: 3, b: 1}, {b: 0.25, a: 0.75, c: 0}, {a: 3 * 2.0**1022, b: 2.0**1022}],
              [{a: 1, b: 3}, {a: 5e-324, b: 3 * 5e-324}],
              [[a, b], {a: 7, b: 7}]]
    before = client.stats()["jobs_merged"]
    jobs = iter(client.submit_together(DIRECTED.name, [
        (algorithm, {"source": source, "tolerance": 1e-9})
        for group in groups for source in group]))
    eventually(lambda: client.stats()["jobs_queued"] == sum(map(len, groups)), "the jobs to queue")
    client.cancel(blocker)
    for group in groups:
        expected = exact(DIRECTED, {"damping": 0.85, "source": group[0]})
        for _ in group:
            assert np.abs(values(client, next(jobs)) - expected).sum() < 1e-8
    assert client.stats()["jobs_merged"] - before == sum(len(group) - 1 for group in groups)


def test_a_key_ignores_the_order_of_the_ids_but_not_their_weights(client):
    a, b = DIRECTED.ids[:2]
    request = {"graph": DIRECTED.name, "algorithm": "pagerank", "key": "weights"}
    first = client.call("job.submit", params={"source": {a: 0.1 + 0.2, b: 1}}, **request)
    assert first["params"] == {"source": {a: 0.1 + 0.2, b: 1}}
    again = client.call("job.submit", params={"source": {b: 1, a: 0.1 + 0.2}}, **request)
    assert again["job"] == first["job"]
    other = client.refused("job.submit", params={"source": {a: 0.3, b: 1}}, **request)
    assert other.kind == "conflict"


def test_the_first_ranks_are_the_weights(client):
    a, b = DIRECTED.ids[:2]
    ranks = client.run(DIRECTED.name, "pagerank", source={a: 3, b: 1}, iterations=0)
    assert {vertex: rank for vertex, rank in ranks.items() if rank} == pytest.approx(
        {a: 0.75, b: 0.25})


@pytest.mark.parametrize("count, damping, tolerance",
                         [(3, 0.6, 1e-3), (400, 0.85, 1e-9), (40, 0.98, 1e-6)])
def test_delta_pagerank_keeps_its_bound(client, count, damping, tolerance):
    params = {"damping": damping, "source": draw(DIRECTED, count)}
    job = client.submit(DIRECTED.name, "delta_pagerank", tolerance=tolerance, **params)
    error = np.abs(values(client, job) - exact(DIRECTED, params)).sum()
    assert error - 1e-11 <= client.status(job)["summary"]["error_bound"] <= tolerance


def test_with_state_on_disk(start_server):
    server = start_server(*TIGHT)
    ann = tenants.add(server, "ann")
    graph = sprawl(True, "plain")
    graph.send_to(ann)
    params = {"damping": 0.3, "iterations": 22, "source": draw(graph, 301)}
    squeeze(server, ann, graph.name, "pagerank", params)
    job = ann.call("job.submit", graph=graph.name, algorithm="pagerank", params=params, spill=True)
    assert check(ann, graph, job["job"], params)["spilled"]


def test_a_restart_resumes_with_the_weights(start_server):
    server = start_server("--checkpoint-interval", "0.001s")
    DIRECTED.send_to(server.client)
    params = {"damping": 0.85, "iterations": 20_000, "source": draw(DIRECTED, 7)}
    job = server.client.submit(DIRECTED.name, "pagerank", **params)
    eventually((server.data / "checkpoints" / job).exists, "a checkpoint")
    server.kill()
    assert check(server.start().client, DIRECTED, job, params)["resumed"] > 0


def test_several_ranks():
    with Ranks(2) as group:
        client = group.start("--gather-ms", 200).client
        assert DIRECTED.send_to(client)["ranks"] == 2
        sources = [draw(DIRECTED, 3), DIRECTED.ids[:3], draw(DIRECTED, 1000)]
        check_together(client, DIRECTED, [{**SETTLED, "source": source} for source in sources])


@pytest.mark.parametrize("algorithm", ["pagerank", "delta_pagerank"])
@pytest.mark.parametrize("source, kind, words", [
    ('{"1": 2, "4": -1}', "invalid", "the weight of '4' in 'source' must be a finite number"),
    ('{"1": 1e999}', "invalid", "the weight of '1'"),
    ('{"1": "2"}', "invalid", "the weight of '1'"),
    ('{"1": null, "4": 1}', "invalid", "the weight of '1'"),
    ('{"1": 0, "4": -0.0}', "invalid", "a weight above 0"),
    ("{}", "invalid", "a weight above 0"),
    ('{"1": 1, "4": 2, "\\u0031": 3}', "invalid", "the key '1' is repeated"),
    ('{"1": 1, "01": 3}', "not_found", "no vertex '01'"),
    ('{"1": 1, "nobody": 0}', "not_found", "no vertex 'nobody'"),
])
def test_bad_weights_are_refused(client, algorithm, source, kind, words):
    client.write(f'{{"jsonrpc": "2.0", "id": 0, "method": "job.submit", "params": {{'
                 f'"graph": "{DIRECTED.name}", "algorithm": "{algorithm}", '
                 f'"params": {{"source": {source}}}}}}}\n'.encode())
    error = client.read()["error"]
    assert error["data"]["kind"] == kind and words in error["message"]


@pytest.mark.parametrize("spell", [str, "v{}".format])
def test_a_long_list_of_ids_is_looked_up_in_few_reads(start_server, spell):
    def count_reads():
        return int(Path(f"/proc/{server.process.pid}/io").read_text().split("syscr:")[1].split()[0])

    server = start_server()
    ids = [spell(3 * number) for number in range(4000)]
    server.client.import_graph("g", "".join(f"{u} {v}\n" for u, v in zip(ids, ids[1:])))
    before = count_reads()
    ranks = server.client.run("g", "pagerank", source=ids[::-2] + ids[1:9:2], iterations=0)
    assert count_reads() - before < 4 * len(ids)
    assert {vertex for vertex, rank in ranks.items() if rank} == set(ids[1::2])
    error = server.client.refused("job.submit", graph="g", algorithm="pagerank",
                                  params={"source": [*ids, spell(10**6), spell(1)]})
    assert error.kind == "not_found" and f"no vertex '{spell(10**6)}'" in error.message


def test_no_other_parameter_takes_an_object(client):
    accepted = set()
    for algorithm in client.call("algorithm.list")["algorithms"]:
        name = algorithm["name"]
        required = {param["name"]: "1" for param in algorithm["params"] if param["required"]}
        for param in algorithm["params"]:
            request = {"graph": DIRECTED.name, "algorithm": name, "dry_run": True,
                       "params": {**required, param["name"]: {"1": 1, "4": 2}}}
            if param.get("weights"):
                client.call("job.submit", **request)
                accepted.add((name, param["name"], param["type"]))
            else:
                assert client.refused("job.submit", **request).kind == "invalid"
    assert accepted == {("pagerank", "source", "vertices"),
                        ("delta_pagerank", "source", "vertices")}
