"""gsctl in a pipeline that may be run again: keys, replacing, versions, renaming and warnings."""

import csv
import json

import networkx as nx
import pytest

from support import tenants
from support.gsctl import Gsctl
from support.workload import ENDLESS

FILES = {
    "calls.csv": "source,target,weight\nann,bob,1\nbob,cy,2\ncy,dee,1\ndee,ann,4\neve,ann,1\n",
    "today.csv": "source,target,weight\nann,bob,2\ncy,ann,5\n",
    "left.txt": "dee\n",
    "also-left.txt": "eve\n",
}
FINAL_EDGES = {("ann", "bob", "3"), ("bob", "cy", "2"), ("cy", "ann", "5")}


@pytest.fixture
def gsctl(start_server, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    server = start_server("--import-folders", tmp_path)
    command = Gsctl(tmp_path, server.socket)
    command.client = server.client
    return command


def edges_of(gsctl, graph):
    lines = gsctl("export", graph, "--format", "csv").stdout.splitlines()
    return set(map(tuple, csv.reader(lines[1:])))


def warnings_in(done):
    return [line for line in done.stderr.splitlines() if line.startswith("warning: ")]


@pytest.mark.parametrize("by_path", [False, True])
def test_a_nightly_pipeline_may_be_run_again_from_any_step(gsctl, by_path):
    place, options = (f"{gsctl.home}/", "--server-path") if by_path else ("", "")
    steps = [line.split() for line in (
        f"import calls {place}calls.csv --replace --key load-1 {options}",
        f"update calls --add {place}today.csv --duplicates sum --expect-version 1 --key add-1 "
        f"{options}",
        f"update calls --remove-vertices {place}left.txt --remove-vertices {place}also-left.txt "
        f"--expect-version 2 --key prune-1 {options}",
        "submit calls pagerank --weighted --key rank-1")]
    gsctl("import", "calls", "-", stdin="last night\n")
    tenant = gsctl("tenant", "add", "bob")
    gsctl("share", "calls", "bob")

    first = []
    for count in (1, 2, 3, 4, 4):  # each run but the last gets one step further
        for number, words in enumerate(steps[:count]):
            done = gsctl(*words)
            assert ("the key gave the earlier job" in done.stderr) == (number < len(first))
            assert done.stderr.count("\n") == (number < len(first))
            first += [done.stdout] if number == len(first) else []
            assert done.stdout == first[number]
    assert "2 vertices removed" in first[2]
    assert edges_of(gsctl, "calls") == FINAL_EDGES
    assert len(gsctl.json("jobs")["jobs"]) == 1 + len(steps)
    heading, *versions = gsctl("versions", "calls").stdout.splitlines()
    assert heading.endswith("REMOVED VERTICES")
    assert [line.split()[-1] for line in versions] == ["-", "0", "2"]
    (gsctl.home / "token").write_text(tenant.stdout)
    assert gsctl.json("info", "admin/calls", "--token-file", "token")["vertices"] == 3
    assert [gsctl.json(*words)["reused"] for words in (*steps, [*steps[3], "--wait"])] == [True] * 5


def test_what_must_not_be_repeated_is_a_conflict(gsctl):
    assert gsctl.json("import", "g", "calls.csv", "--key", "k")["reused"] is False
    assert gsctl.json("import", "g", "calls.csv", "--key", "k")["reused"] is True
    assert "key" in gsctl("import", "g", "today.csv", "--key", "k", status=1).stderr
    gsctl("import", "g", "today.csv", "--key", "other", status=1)
    assert "version" in gsctl("update", "g", "--add", "today.csv", "--expect-version", 2,
                              status=1).stderr
    assert len(edges_of(gsctl, "g")) == 5 and gsctl.json("info", "g")["version"] == 1


def test_a_failed_replacement_keeps_the_graph_and_frees_its_key(gsctl):
    gsctl("import", "g", "calls.csv")
    words = ("import", "g", "-", "--replace", "--key", "k")
    gsctl(*words, stdin="1 2 3\n4 5 heavy\n", status=1)
    assert len(edges_of(gsctl, "g")) == 5
    assert not gsctl(*words, stdin="1 2\n").stderr
    assert edges_of(gsctl, "g") == {("1", "2")}
    gsctl("update", "g", "--add", "-", "--remove-vertices", "-", status=2)
    assert gsctl.json("update", "g", "--remove-vertices", "-", stdin="2\n")["summary"]["edges"] == 0


def test_rename(gsctl):
    gsctl("import", "g", "today.csv")
    gsctl("import", "taken", "today.csv")
    gsctl("rename", "g", "taken", status=1)
    assert gsctl("rename", "g", "h").stdout == "Renamed the graph to h\n"
    assert {graph["name"] for graph in gsctl.json("graphs")["graphs"]} == {"h", "taken"}
    assert gsctl("__complete", "rename", "h").stdout.split() == ["h"]


def test_each_warning_is_printed_once_and_on_stderr(gsctl):
    gsctl.client.import_graph("g", tenants.CYCLE)
    words = ("g", "pagerank", "--weighted")
    done = gsctl("submit", *words, "--wait")
    job, = done.stdout.split()
    sentence, = gsctl.client.status(job)["warnings"]
    assert warnings_in(done) == [f"warning: job {job} (pagerank): {sentence}"]
    (gsctl.home / "ids").write_text("1\n2\n3\n")
    (gsctl.home / "edges").write_text(tenants.CYCLE)
    for again in (("submit", *words), ("submit", *words, "--dry-run"), ("status", job),
                  ("wait", job, job), ("result", job), ("result", job, job, "--json"),
                  ("run", "edges", *words[1:]),
                  ("submit", *words, "--sources-from", "ids", "--wait")):
        done = gsctl(*again)
        assert done.stderr.count(sentence) == 1 and sentence not in done.stdout, again
    assert "2 repeats were left out" in done.stderr


def test_a_key_that_gives_a_stopped_job_says_how_to_retry(gsctl):
    gsctl.client.import_graph("g", tenants.CYCLE)
    words = ("submit", "g", "pagerank", "--iterations", ENDLESS, "--key", "k")
    job = gsctl(*words).stdout.strip()
    gsctl("cancel", job)
    advice, = warnings_in(gsctl(*words, "--wait", status=1))
    assert f"gsctl delete {job}" in advice

    words = ("submit", "g", "bfs", "--sources-from", "-", "--key", "many")
    first, again = (gsctl(*words, stdin="1\n2\n3\n1\n2\n") for _ in range(2))
    assert first.stdout == again.stdout and not first.stderr
    assert again.stderr == "note: keys gave 5 earlier jobs, for which nothing new was started\n"


@pytest.mark.filterwarnings("ignore:networkx")
def test_sources_with_weights(gsctl):
    ids = ["a:1", "b=2", "{c}", "d"]
    network = nx.DiGraph([*zip(ids, ids[1:]), ("d", "b=2")])
    gsctl("import", "g", "-", stdin="from,to\n" + "".join(f"{u},{v}\n" for u, v in network.edges))

    def check(source, weights):
        job = gsctl.submit("g", "pagerank", "--source", source, "--tolerance", 1e-10)
        assert dict(gsctl.json("result", job)["rows"]) == pytest.approx(
            nx.pagerank(network, personalization=weights, tol=1e-12, max_iter=1000), abs=1e-6)

    weights = {"a:1": 0.99, "{c}": 0.01}
    check(json.dumps(weights), weights)
    for vertex in ids[:3]:
        check(vertex, {vertex: 1})
    gsctl("submit", "g", "pagerank", "--source", '{"d": 1}', "--source", "d", status=2)
    for algorithm, source in (("radii", '{"d": 1}'), ("pagerank", "{d: 1}")):
        refused = gsctl("submit", "g", algorithm, "--source", source, status=1)
        assert "take weights" in refused.stderr


def test_an_administrator_is_told_about_as(gsctl):
    gsctl("tenant", "add", "ann")
    job = gsctl.json("import", "g", "today.csv", "--as", "ann")["job"]
    for line in ("info g", "submit ann/g wcc", "export g", "rename g h", "update g --add today.csv",
                 f"status {job}", f"wait {job}", f"result {job}", f"cancel {job}"):
        assert "--as ann" in gsctl(*line.split(), status=1).stderr, line
