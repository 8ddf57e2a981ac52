"""Each client in examples/, and the code of docs/clients.md, run as a user would."""

import json
import random
import re
import sys

import igraph
import pytest

from support.clients import (InstalledLibrary, install_python_client, node_modules, run,
                             user_environment)
from support.paths import ROOT

EXAMPLES = ROOT / "examples"
_DICE = random.Random(1)
EDGES = [(f"v{_DICE.randrange(60)}", f"v{_DICE.randrange(60)}") for _ in range(130)]
REFERENCE = igraph.Graph.TupleList(sorted(set(EDGES)), directed=True)
BEST = sorted(zip(REFERENCE.vs["name"], REFERENCE.pagerank()), key=lambda row: -row[1])[:5]


@pytest.fixture(scope="module")
def home(tmp_path_factory, module_server):
    folder = tmp_path_factory.mktemp("home")
    (folder / "edges.txt").write_text("".join(f"{source} {target}\n" for source, target in EDGES))
    module_server.client.import_graph("stored", folder / "edges.txt")
    return folder


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return install_python_client(tmp_path_factory.mktemp("python"))


@pytest.fixture
def user(home, module_server):
    def command(*words, status=0, **variables):
        return run(*words, status=status, cwd=home,
                   env=user_environment(home, module_server, **variables))

    return command


def check_best(output):
    rows = [line.split("\t") for line in output.splitlines()]
    assert [(row[0], float(row[1])) for row in rows] == [
        (vertex, pytest.approx(rank, rel=1e-3)) for vertex, rank in BEST]
    return rows


def test_c(user, tmp_path):
    program = InstalledLibrary(tmp_path).build(EXAMPLES / "top_ranks.c")
    check_best(user(program, "from-c", "edges.txt").stdout)
    assert "cannot open absent.txt" in user(program, "none", "absent.txt", status=1).stderr


def test_python_needs_only_the_standard_library(user, site):
    done = user(sys.executable, "-S", EXAMPLES / "hubs.py", "from-python", "edges.txt",
                PYTHONPATH=str(site))
    assert [int(row[2]) for row in check_best(done.stdout)] == [
        len(REFERENCE.subcomponent(vertex, "out")) for vertex, _ in BEST]


def test_the_python_package_is_typed_and_has_the_servers_version(site, module_server):
    assert (site / "graphshare" / "py.typed").exists()
    version = module_server.client.call("server.info")["version"]
    assert (site / f"graphshare-{version}.dist-info").is_dir()


def test_the_python_sessions_of_the_manual(user, site, home):
    page = (ROOT / "docs" / "clients.md").read_text()
    sessions = re.findall(r"^```pycon\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    (home / "sessions.txt").write_text("\n".join(sessions))
    done = user(sys.executable, "-m", "doctest", "-v", "sessions.txt", PYTHONPATH=str(site))
    assert f"{page.count('>>> ')} passed and 0 failed" in done.stdout


def test_node_with_jayson(user):
    command = ("node", EXAMPLES / "top_ranks.js")
    check_best(user(*command, "stored", NODE_PATH=node_modules()).stdout)
    assert "no graph 'absent'" in user(*command, "absent", status=1,
                                       NODE_PATH=node_modules()).stderr


def test_socat(user):
    graphs = json.loads(user(EXAMPLES / "graphs.sh").stdout)["result"]["graphs"]
    assert {graph["name"]: graph["edges"] for graph in graphs}["stored"] == REFERENCE.ecount()
    line = (EXAMPLES / "graphs.sh").read_text().splitlines()[-1]
    assert line in (ROOT / "docs" / "clients.md").read_text()
