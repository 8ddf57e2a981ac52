"""gsbench against a mock server that answers from SciPy and can be told to lie."""

import collections
import itertools
import json
import socketserver
import subprocess
import tempfile
import threading

import numpy as np
import pytest

from support import graphs, reference
from support.gsctl import private_environment
from support.paths import GSBENCH
from support.rpc import PATIENCE, encode

# The mock lives in this process, since Python and SciPy are slow to start. This stands for it as
# `graphshared --data DIR --socket PATH`.
PROGRAM = """#!/bin/sh
sleep 600 &
trap 'kill $!; exit 0' TERM
mkdir -p "$2"
ln -s "$MOCK" "$4"
wait
"""


def solve(graph, algorithm, params):
    """A job's values, in the order of the ids, and its summary."""
    if algorithm in ("pagerank", "delta_pagerank"):
        ranks = reference.pagerank(graph, params, params.get("iterations", 150))[0].tolist()
        top = [["0", rank] for rank in sorted(ranks, reverse=True)[:10]]
        return ranks, {"iterations": params.get("iterations", 0), "converged": True, "top": top}
    if algorithm == "coloring":
        return list(range(len(graph.ids))), {"colors": 2}
    if algorithm == "wcc":
        labels = reference.components(graph)
        sizes = np.unique(labels, return_counts=True)[1].tolist()
        return [graph.ids[label] for label in labels], {
            "components": len(sizes), "singletons": sizes.count(1), "largest": [["0", max(sizes)]]}
    lengths = reference.distances(graph, params["source"], algorithm == "bfs")
    found = np.isfinite(lengths) & (lengths <= params.get("max_depth", np.inf))
    reached = lengths[found]
    return np.where(found, lengths, None).tolist(), {
        "reached": len(reached), "max_depth": reached.max(), "max_distance": reached.max(),
        "mean_distance": reached.mean(), "histogram": np.bincount(reached.astype(int)).tolist()}


def falsify(value):
    """Off by one, or for a rank by thrice the tolerance."""
    if isinstance(value, list):
        return [*value[:-1], falsify(value[-1])]
    if isinstance(value, str):
        return value + "0"
    return 1 if value is None else value * (1 + 3e-5) if 0 < value < 1 else value + 1


def is_job(params):
    """gsbench searches to depth 0, only to have the graph opened, before each run."""
    return params["params"].get("max_depth") != 0


class Mock:
    """Has one graph under every name. `lie` is "ALGORITHM WHAT", and spoils its second job."""

    def __init__(self, graph, lie):
        self.graph = graph
        self.lie = lie.split()
        self.calls = []

    def begin_run(self):
        self.jobs = []
        self.counters = collections.defaultdict(lambda: itertools.count(1))
        return {"state": "done"}

    def submit(self, algorithm, params):
        values, summary = solve(self.graph, algorithm, params)
        rows = [list(row) for row in zip(self.graph.ids, values)]
        record = {"job": str(len(self.jobs)), "state": "done", "summary": summary}
        if next(self.counters[algorithm]) == 2 and self.lie[:1] == [algorithm]:
            what = self.lie[1]
            if what in summary:
                summary[what] = falsify(summary[what])
            elif what == "value":
                rows = falsify(rows)
            elif what == "shifted":
                rows[0][1] += 2e-6
                rows[-1][1] -= 2e-6
            elif what == "scaled":
                rows = [[name, value * (1 + 2e-6)] for name, value in rows]
            elif what == "even":
                rows = [[name, 0] for name, _ in rows]
            elif what == "peak":
                summary["top"][0][1] += 1e-5
            elif what == "merged":
                record["merged"] = True
            elif what == "order":
                rows[:2] = rows[1], rows[0]
            elif what == "count":
                rows.pop()
            else:
                record.update(state="failed", error={"kind": "io", "message": "the disk is gone"})
        self.jobs.append((record, rows))
        return {"job": record["job"], "state": "queued"}

    def call(self, method, params):
        if method == "graph.info":
            facts = self.graph.facts()
            return {**facts, "bytes": 1000, "edges": facts["edges"] + (self.lie == ["edges"])}
        if method == "job.submit":
            return (self.submit(params["algorithm"], params["params"]) if is_job(params) else
                    self.begin_run())
        if method == "job.wait":
            return self.jobs[int(params["job"])][0]
        if method == "job.result":
            rows, end = self.jobs[int(params["job"])][1], params["offset"] + 5000
            return {"rows": rows[params["offset"]:end], "next": end if end < len(rows) else None}
        return {}


class Connection(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            call = json.loads(line)
            self.server.mock.calls.append(call)
            result = self.server.mock.call(call["method"], call["params"])
            self.wfile.write(encode({"jsonrpc": "2.0", "id": call["id"], "result": result}))


@pytest.fixture(scope="module")
def mock_server():
    # Not pytest's tmp_path: a socket's path must be short.
    with (tempfile.TemporaryDirectory(prefix="gs-") as folder,
          socketserver.ThreadingUnixStreamServer(f"{folder}/socket", Connection) as server):
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def run(tmp_path_factory, mock_server):
    """run(words..., graph=, lie=) runs gsbench on a mock, and gives the process and the calls."""
    home = tmp_path_factory.mktemp("gsbench")
    server = home / "graphshared"
    server.write_text(PROGRAM)
    server.chmod(0o700)

    def run_on_mock(*words, graph="friends integer", lie=""):
        loaded = graphs.load(*graph.split())
        file = home / loaded.name
        if not file.exists():
            file.write_text(loaded.text())
        mock_server.mock = Mock(loaded, lie)
        done = subprocess.run(
            [GSBENCH, "run", "--graph", file, *(() if loaded.directed else ["--undirected"]),
             "--data", home / "data", "--cold", "--repeats", "1", *words],
            env={**private_environment(home), "GRAPHSHARED": str(server),
                 "MOCK": mock_server.server_address},
            capture_output=True, text=True, timeout=PATIENCE)
        return done, mock_server.mock.calls
    return run_on_mock


@pytest.mark.parametrize("graph", ["friends integer", "hubs real", "grid plain"])
def test_the_reference_agrees_with_scipy(run, graph):
    done, _ = run("--mix", "bfs,bfs:max_depth=2,sssp:2,pr:2:iterations=7,wcc", "--check-rows", "9",
                  "--json", "-", graph=graph)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["checked"] == {"summaries": 7, "results": 7}


@pytest.mark.parametrize("graph", ["friends integer", "hubs real"])
def test_ranks_with_sources_or_a_tolerance_agree_with_scipy(run, graph):
    done, calls = run("--mix", "pr:sources=1,pr:sources=3:tolerance=1e-7,pr:tolerance=1e-6,"
                      "delta_pagerank:sources=2", "--check-rows", "9", "--json", "-", graph=graph)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["checked"] == {"summaries": 4, "results": 4}
    sent = [call["params"]["params"] for call in calls
            if call["method"] == "job.submit" and is_job(call["params"])]
    assert [(len(params.get("source", [])), "iterations" in params) for params in sent] == [
        (1, True), (3, False), (0, False), (2, False)]


@pytest.mark.parametrize("mix, lie, complaint", [
    ("pr:2:tolerance=1e-6", "pagerank shifted", "one more iteration changes"),
    ("pr:2:tolerance=1e-6", "pagerank scaled", "should sum to 1"),
    ("pr:2:tolerance=1e-6", "pagerank peak", "a top rank"),
    ("pr:2:tolerance=1e-6", "pagerank converged", "has not converged"),
    ("pr:2:sources=1", "pagerank top", "a top rank"),
    ("delta_pagerank:2", "delta_pagerank shifted", "from the reference's"),
    ("coloring:2", "coloring even", "have one colour"),
    ("wcc:2", "wcc merged", "another job's result"),
])
def test_an_answer_that_breaks_its_definition_fails_the_run(run, mix, lie, complaint):
    done, _ = run("--mix", mix, "--arrival", "idle", "--check-rows", "2", lie=lie)
    assert (done.returncode, done.stdout) == (1, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("lie, complaint", [
    ("bfs value", "the distance is"), ("sssp value", "the distance is"),
    ("pagerank value", "the rank is"), ("wcc value", "the label is"),
    ("bfs order", "the id is"), ("sssp count", "rows, but should have"),
])
def test_one_wrong_row_fails_the_run(run, lie, complaint):
    done, _ = run("--jobs", "8", "--check-rows", "2", lie=lie)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"wrong answer to {lie.split()[0]}" in done.stderr and complaint in done.stderr


@pytest.mark.parametrize("lie", ["bfs reached", "bfs histogram", "sssp mean_distance",
                                 "pagerank top", "wcc components"])
def test_a_wrong_summary_fails_the_run_though_no_rows_are_fetched(run, lie):
    done, calls = run("--jobs", "8", "--check-rows", "0", lie=lie)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"wrong answer to {lie.split()[0]}" in done.stderr
    assert "job.result" not in [call["method"] for call in calls]


def test_the_sample_of_rows_moves_on_with_each_repeat(run):
    done, calls = run("--mix", "bfs:3", "--repeats", "3")
    assert done.returncode == 0, done.stderr
    assert {call["params"]["job"] for call in calls if call["method"] == "job.result"} == set("012")


@pytest.mark.parametrize("lie, complaint", [("sssp failure", "the disk is gone"),
                                            ("edges", "but gsbench")])
def test_a_failed_job_or_a_miscounted_graph_fails_the_run(run, lie, complaint):
    done, _ = run(lie=lie)
    assert (done.returncode, done.stdout) == (1, "")
    assert complaint in done.stderr


def test_sources_are_distinct_and_reach_the_giant_component(run):
    done, calls = run("--mix", "bfs:40", graph="hubs real")
    assert done.returncode == 0, done.stderr
    graph = graphs.load("hubs", "real")
    sources = {call["params"]["params"]["source"]
               for call in calls if call["method"] == "job.submit" and is_job(call["params"])}
    assert len(sources) == 40
    for source in sources:
        assert np.isfinite(reference.distances(graph, source, True)).mean() > 0.5
