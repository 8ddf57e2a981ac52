"""gsctl run, and the private server behind it."""

import csv
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from support import graphs, reference
from support.gsctl import Gsctl
from support.rpc import PATIENCE, eventually

EDGES = "1 2 5\n2 3 1\n1 3 9\n4 5 1\n"


@pytest.fixture
def gsctl(tmp_path):
    """Checks afterwards that no server and no temporary file was left."""
    (tmp_path / "edges").write_text(EDGES)
    yield Gsctl(tmp_path)
    eventually(lambda: not servers_in(tmp_path) and not any((tmp_path / "tmp").iterdir()),
               "the private server to be cleaned up")


def servers_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if f"--data\0{folder}/".encode() in (process / "cmdline").read_bytes():
                found.append(int(process.name))
        except OSError:
            pass
    return found


def test_four_algorithms_fill_a_column_each(gsctl, tmp_path):
    graph = graphs.load("hubs", "real")
    (tmp_path / "edges").write_text(graph.text())
    source = graph.ids[np.diff(graph.matrix.indptr).argmax()]
    done = gsctl("run", "edges", "bfs", "sssp", "PR", "cc", "--source", source, "--iterations", 5,
                 "-o", "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        columns = {name: values for name, *values in zip(*csv.reader(file))}

    assert list(columns) == ["vertex", "hops", "distance", "rank", "component"]
    assert columns["vertex"] == graph.ids
    hops = reference.distances(graph, source, True)
    assert np.array_equal(np.array(columns["hops"], float), hops)
    assert np.array_equal(np.array(columns["distance"], float),
                          reference.distances(graph, source, False))
    # Not personalised: the searches needed --source.
    assert np.allclose(np.array(columns["rank"], float), reference.pagerank(graph, {}, 5)[0],
                       reference.RELATIVE, reference.ABSOLUTE)
    assert columns["component"] == [graph.ids[label] for label in reference.components(graph)]
    assert f"reached {np.isfinite(hops).sum():,} vertices" in done.stdout
    assert "5 iterations" in done.stdout and "components" in done.stdout
    assert "gsctl:" not in done.stderr


def test_source_personalises_pagerank_when_nothing_else_needs_it(gsctl):
    rows = gsctl("run", "edges", "pr", "wcc", "--source", 4, "--iterations", 0, "-o", "-").stdout
    assert rows == "vertex,rank,component\n1,0,1\n2,0,1\n3,0,1\n4,1,4\n5,0,4\n"


def test_a_search_with_a_target_fills_one_cell(gsctl):
    words = ("run", "edges", "sssp", "wcc", "--source", 1, "--target", 3, "-o", "-")
    assert gsctl(*words).stdout == "vertex,distance,component\n1,,1\n2,,1\n3,6,1\n4,,4\n5,,4\n"
    lines = gsctl(*words, "--output-format", "jsonl").stdout.splitlines()
    assert list(map(json.loads, lines[1:3])) == [
        {"vertex": "2", "component": "1"}, {"vertex": "3", "distance": 6, "component": "1"}]


def test_import_options_stdin_and_json(gsctl):
    lines = gsctl("run", "-", "--format", "adjacency", "--undirected", "pr", "--weighted", "bfs",
                  "--source", 3, "--json", "--memory", "64M", "--threads", 1,
                  stdin="1 2 3\n4\n").stdout.splitlines()
    ranks, search = map(json.loads, lines)
    assert ranks["params"]["weighted"] is True
    assert search["summary"]["histogram"] == [1, 1, 1]


@pytest.mark.parametrize("line, status, message", [
    ("edges", 2, "run needs FILE ALGORITHM"),
    ("edges wcc bfs", 2, "bfs needs --source"),
    ("edges wcc pr --max-depth 2", 2, "unknown parameter --max-depth"),
    ("edges wcc cc", 2, "twice"),
    ("edges wcc -o ./edges", 2, "overwrite"),
    ("edges magic", 1, "magic"),
    ("edges wcc -o absent/out.csv", 1, "absent/out.csv"),
    ("absent wcc", 1, "absent"),
])
def test_mistakes_are_caught_before_the_import(gsctl, tmp_path, line, status, message):
    done = gsctl("run", *line.split(), status=status)
    assert message in done.stderr and "Imported" not in done.stderr
    assert (tmp_path / "edges").read_text() == EDGES


def test_one_refusal_does_not_cost_the_other_answers(gsctl, tmp_path):
    done = gsctl("run", "-", "sssp", "bfs", "--source", 0, "-o", "out.csv", status=1,
                 stdin="0 1 2\n0 2 5\n2 1 -4\n")
    assert "negative" in done.stderr and "reached 3 vertices" in done.stdout
    assert not (tmp_path / "out.csv").exists()


def test_an_unknown_vertex_comes_with_known_ones_and_no_advice_that_needs_a_server(gsctl):
    lines = gsctl("run", "edges", "bfs", "--source", 9, status=1).stderr.splitlines()
    assert lines[-2].startswith("  some vertices: 1, ")
    assert lines[-1] == "gsctl: bfs: the graph has no vertex '9'; choose one that the file has"


def test_algorithms_needs_no_server_unless_one_is_named(gsctl):
    gsctl.env["XDG_DATA_HOME"] = "/proc/self/cwd"  # the home folder, by a path that fits a socket
    assert "--damping" in gsctl("algorithms").stdout
    gsctl("algorithms", "--socket", "absent", status=3)


def start_endless(gsctl):
    process = gsctl.start("run", "edges", "pagerank", "--iterations", 10**9)
    assert process.stderr.readline().startswith(b"Imported")
    server, = servers_in(gsctl.home)
    return process, server


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_server_ends_with_gsctl(gsctl, number):
    process, _ = start_endless(gsctl)
    with process:
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number


def test_a_server_that_dies_is_reported_with_its_log(gsctl):
    process, server = start_endless(gsctl)
    with process:
        os.kill(server, signal.SIGKILL)
        assert b"graphshared died: Killed" in process.stderr.read()
    assert process.returncode == 3


def test_a_server_that_does_not_start_shows_why(gsctl):
    assert "--memory" in gsctl("run", "edges", "wcc", "--memory", "1K", status=3).stderr
    gsctl.env["GRAPHSHARED"] = "./absent"
    assert "cannot run ./absent" in gsctl("run", "edges", "wcc", status=3).stderr


def test_inside_an_mpi_step_the_private_server_is_no_rank(gsctl):
    gsctl.env.update(PMI_SIZE="4", OMPI_COMM_WORLD_SIZE="4")
    assert "2 components" in gsctl("run", "edges", "wcc").stdout


def test_a_temporary_folder_too_deep_for_a_socket(gsctl, tmp_path):
    deep = tmp_path / ("deep" * 30)
    deep.mkdir()
    gsctl.env["TMPDIR"] = str(deep)
    assert "2 components" in gsctl("run", "edges", "wcc").stdout
    assert not any(deep.iterdir())
