"""The Python client in a pipeline that may be run again; warnings; sources with weights."""

import io
import json
import sys

import networkx as nx
import pandas as pd
import pytest

from support.clients import PYTHON_SOURCE, import_python_client, run, user_environment
from support.workload import ENDLESS

graphshare = import_python_client()
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:networkx")

# Sets of strings come in another order in each process.
PIPELINE = """
import graphshare, json, pandas
with graphshare.connect() as server:
    calls = pandas.DataFrame([("ann", "bob", 1), ("bob", "cy", 2), ("cy", "dee", 1),
                              ("dee", "ann", 4)], columns=["from", "to", "count"])
    graph = server.import_edges("calls", calls, vertices={"eve", "fay", "gus", "hal"},
                                replace=True, key="load-1")
    reused = [graph.info["reused"]]
    added = graph.update({("ann", "bob", 2), ("cy", "ann", 5), ("eve", "cy", 1)},
                         duplicates="sum", expect_version=1, key="add-1")
    pruned = graph.update(remove_vertices={"dee", "fay", "gus", "hal"}, expect_version=2,
                          key="prune-1")
    ranks = graph.run("pagerank", source={"ann", "bob", "eve"}, weighted=True, key="rank-1")
    print(json.dumps({
        "reused": [*reused, added["reused"], pruned["reused"], ranks.reused],
        "versions": [added["version"], pruned["version"], graph.info["version"]],
        "removed": pruned["removed_vertices"], "ranks": ranks.to_dict(),
        "distances": graph.run("sssp", source="eve").to_dict()}))
"""


@pytest.fixture
def gs(module_server):
    with graphshare.connect(module_server.socket) as connected:
        yield connected


def test_a_nightly_pipeline_may_be_run_again(gs, module_server, tmp_path):
    gs.import_edges("calls", [("last", "night")])
    first, second = (
        json.loads(run(sys.executable, "-W", "error::UserWarning", "-c", PIPELINE,
                       env=user_environment(tmp_path, module_server, PYTHONHASHSEED=seed,
                                            PYTHONPATH=str(PYTHON_SOURCE))).stdout)
        for seed in "12")
    assert (first.pop("reused"), second.pop("reused")) == ([False] * 4, [True] * 4)
    assert first == second
    assert (first["versions"], first["removed"]) == ([2, 3, 3], 4)
    assert first["distances"] == {"eve": 0, "cy": 1, "ann": 6, "bob": 9}


def test_files_keys_and_conflicts(gs):
    def load(text):
        return gs.import_file("files", io.StringIO(text), key="files")

    graph = load("1 2\n2 3\n3 4\n")
    with pytest.raises(graphshare.ConflictError):
        load("1 2\n")
    with pytest.raises(graphshare.ConflictError):
        graph.update([(4, 5)], expect_version=2)
    report = graph.update_files(remove_vertices=[io.StringIO("1\n"), io.StringIO("4\n")], key="cut")
    assert (report["removed_vertices"], report["edges"], report["reused"]) == (2, 1, False)
    again = load("1 2\n2 3\n3 4\n")
    assert (again.info["reused"], again.info["version"], again.info["vertices"]) == (True, 2, 2)
    with pytest.raises(graphshare.InvalidError, match="collection"):
        graph.update(remove_vertices=2)


def test_a_renamed_graph_goes_on_working(gs):
    graph = gs.import_edges("before", [((0, 0), "vertex"), ("vertex", "#"), ("#", 7)])
    earlier = graph.run("wcc")
    graph.rename("after")
    graph.update(remove_vertices=["vertex", 7], add=[((0, 0), "#")])
    assert graph.name == graph.refresh()["name"] == "after" and len(earlier.to_dict()) == 4
    assert graph.run("bfs", source=(0, 0)).to_dict() == {(0, 0): 0, "#": 1}
    gs.import_edges("before", [(1, 2)])
    with pytest.raises(graphshare.ConflictError):
        graph.rename("before")
    assert graph.name == "after"


def test_each_warning_of_a_job_is_issued_once_at_the_caller(gs, new_graph):
    graph = gs.graph(new_graph("1 2; 2 1"))
    with pytest.warns(graphshare.GraphShareWarning) as caught:
        job = graph.submit("pagerank", weighted=True)
    assert [str(warning.message) for warning in caught] == job.warnings == job.record["warnings"]
    assert len(caught) == 1 and not job.reused
    job.status(), job.wait(), list(job.follow()), job.result(), job.cancel()
    for call in (lambda: graph.run("pr", weighted=True), lambda: graph.dry_run("pr", weighted=True),
                 lambda: gs.job(job.id), lambda: graph.submit_many(["pr"], weighted=True),
                 lambda: graph.update([(1, 3)], duplicates="max"),
                 lambda: gs.import_edges("unweighted", [(1, 2)], duplicates="max")):
        with pytest.warns(graphshare.GraphShareWarning) as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


def test_a_key_that_gives_a_stopped_job_says_how_to_retry(gs, new_graph):
    graph = gs.graph(new_graph("1 2; 2 1"))
    graph.submit("pagerank", iterations=ENDLESS, key="stopped").cancel()
    with pytest.warns(graphshare.GraphShareWarning, match="To retry"):
        job = graph.submit("pagerank", iterations=ENDLESS, key="stopped")
    assert job.status() == "cancelled"
    assert job.reused and job.record["reused"] and len(job.warnings) == 1


def test_sources_with_weights(gs):
    network = nx.gnm_random_graph(20, 60, seed=1, directed=True)
    graph = gs.import_edges("weights", network)

    def check(source, weights):
        assert graph.run("pagerank", source=source, tolerance=1e-10).to_dict() == pytest.approx(
            nx.pagerank(network, personalization=weights, tol=1e-12, max_iter=1000), abs=1e-6)

    weights, even = {5: 0.99, 6: 0.01}, {5: 1, 6: 1}
    check(weights, weights)
    check({5: 99, 6: 1}, weights)
    check(pd.Series(weights), weights)
    check(pd.Series([5, 6]), even)
    check(pd.Series(["5", "6"], index=[8, 9]), even)
    for source, meaning, hint in ((pd.Series({5: 99.0, 6: 1.0}), weights, "taken for weights"),
                                  (pd.Series([5, 6], index=[8, 9]), even, "taken for ids"),
                                  (dict.fromkeys([5, 6]), even, "not all numbers")):
        with pytest.warns(graphshare.GraphShareWarning, match=hint):
            check(source, meaning)
    with pytest.warns(graphshare.GraphShareWarning, match="radii takes no weights"):
        assert list(graph.run("radii", source=weights)) == list(graph.run("radii", source=[5, 6]))
    with pytest.raises(graphshare.InvalidError, match="weight"):
        graph.run("pagerank", source={5: -1})
