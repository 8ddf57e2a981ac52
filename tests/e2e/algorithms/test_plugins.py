"""Plug-ins, from `meson install` to their answers in gsctl, and the ones that are refused."""

import shutil
import signal
import subprocess

import igraph
import pytest

from support import graphs, plugins, reference
from support.gsctl import Gsctl
from support.marks import half_wide
from support.paths import BUILD
from support.rpc import PATIENCE
from support.server import Server
from support.tenants import CYCLE, CYCLE_HOPS, await_saves
from support.workload import ENDLESS

DIRECTED, UNDIRECTED = graphs.small(12), graphs.small(8, directed=False)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Each installed program and header by its name."""
    root = tmp_path_factory.mktemp("installed")
    subprocess.run(["meson", "install", "--no-rebuild", "--quiet", "-C", BUILD, "--destdir", root],
                   check=True)
    return {path.name: path for path in [*root.rglob("bin/*"), *root.rglob("*.h")]}


@pytest.fixture(scope="module")
def folder(installed, tmp_path_factory):
    """Holds the example, built from a copy with nothing but the installed header, and the mock."""
    made = tmp_path_factory.mktemp("plugins")
    shutil.copy(plugins.EXAMPLE, made)
    plugins.build(made / "hindex.c", made, include=installed["algorithm.h"].parents[1])
    plugins.build(plugins.MOCK, made)
    return made


@pytest.fixture(scope="module")
def host(folder):
    with Server() as running:
        running.start("--plugins", folder, "--buffer", "32K", "--chunk-size", "4K")
        for graph in (DIRECTED, UNDIRECTED):
            graph.send_to(running.client)
        running.client.import_graph("cycle", CYCLE)
        yield running


@pytest.fixture
def gsctl(host, tmp_path):
    return Gsctl(tmp_path, host.socket)


def test_the_installed_programs_run_the_example(installed, folder, tmp_path):
    assert {"graphshared", "gsctl", "algorithm.h"} <= set(installed)
    done = subprocess.run(
        [installed["gsctl"], "run", "-", "hindex", "wcc", "--plugins", folder, "--rounds", "2",
         "--undirected", "-o", "-"], input="a b\nb c\nc a\nc d\n", env=Gsctl(tmp_path).env,
        capture_output=True, text=True, check=True, timeout=PATIENCE)
    assert done.stdout.split() == ["vertex,h,component", "a,2,a", "b,2,a", "c,2,a", "d,1,a"]


def test_it_is_listed(gsctl, folder):
    assert {"bfs", "hindex", "mark"} <= set(gsctl("algorithms").stdout.splitlines())
    assert "--rounds N  how often to update (default 1)" in gsctl("algorithms", "hindex").stdout
    listed = Gsctl(gsctl.home)("algorithms", "mark", "--plugins", folder).stdout
    assert "--param vertices=V..." in listed and "--no-value-at V" in listed


@pytest.mark.parametrize("graph, rounds", [(DIRECTED, 0), (DIRECTED, 3), (UNDIRECTED, 1)])
def test_the_example_is_right(host, graph, rounds):
    expected = plugins.hindex(graph, rounds)
    job = host.client.submit(graph.name, "hindex", rounds=rounds)
    best = sorted(expected.items(), key=lambda row: -row[1])[:10]
    assert host.client.finish(job)["summary"] == {"top": [list(row) for row in best]}
    assert dict(host.client.rows(job)) == expected


def test_the_example_settles_on_core_numbers(host):
    simple = igraph.Graph.Famous("Zachary")
    host.client.import_graph("club", "".join(f"{u} {v}\n" for u, v in simple.get_edgelist()),
                             directed=False)
    assert list(host.client.run("club", "hindex", rounds=34).values()) == simple.coreness()


def test_it_shares_reads_with_another_algorithm(host):
    client = host.client
    before = client.stats()["mixed_loads"]
    endless = client.submit(DIRECTED.name, "hindex", rounds=ENDLESS)
    client.wait_until_running(endless)
    assert client.stats()["mixed_loads"] == before
    source = max(plugins.hindex(DIRECTED, 0).items(), key=lambda row: row[1])[0]
    for _ in range(50):
        reference.check_together(client, DIRECTED, [("sssp", {"source": source}), ("wcc", {})])
        if client.stats()["mixed_loads"] > before:
            break
    assert client.stats()["mixed_loads"] > before
    assert client.cancel(endless)["state"] == "cancelled"


def test_gsctl_passes_any_parameter_and_shows_any_summary(gsctl):
    done = gsctl("submit", "cycle", "mark", "--param", "vertices=1", "--param=vertices=3",
                 "--param", "timeout=2.5", "--timeout", 100, "--negate", "--no-value-at", 2,
                 "--wait")
    assert [" ".join(line.split()) for line in done.stderr.splitlines()[1:]] == [
        "largest: 1,234,567", "path: 0.333333", "top: none", "reached: yes",
        "marked ones value", "1 -2.5", "3 -2.5"]
    rows = gsctl("result", done.stdout.strip()).stdout.split()
    assert rows == ["vertex,mark", "1,-2.5", "2,inf", "3,-2.5"]
    assert "needs --param vertices" in gsctl("submit", "cycle", "mark", status=2).stderr
    assert "NAME=VALUE" in gsctl("submit", "cycle", "mark", "--param", "x", status=2).stderr


def test_gsctl_runs_every_built_in_algorithm_together(tmp_path):
    gsctl = Gsctl(tmp_path)
    names = [algorithm["name"] for algorithm in gsctl.json("algorithms")["algorithms"]]
    shown = gsctl("run", "-", *names, "--source", 1, "--param", "inside=2", "-o", "rows.csv",
                  stdin=CYCLE).stdout
    assert shown.count(": done in ") == len(names) >= 18 and not set(shown) & set("[{?")
    heading, *rows = (tmp_path / "rows.csv").read_text().split()
    assert len(set(heading.split(","))) == 1 + len(names) and len(rows) == 3


def test_a_plan_may_refuse(host):
    error = host.client.refused("job.submit", graph="cycle", algorithm="mark",
                                params={"vertices": 1, "misdeed": 1})
    assert (error.kind, error.message) == ("invalid", "not today")


@pytest.mark.parametrize("misdeed, words", [
    (2, "it went wrong"), (3, "mark took more memory than it planned"),
    (4, "a vertex that does not exist"), (5, "no number"),
])
def test_a_misdeed_fails_only_its_job(host, misdeed, words):
    record = host.client.wait(host.client.submit("cycle", "mark", vertices=1, misdeed=misdeed))
    assert record["state"] == "failed" and words in record["error"]["message"]
    assert host.client.run("cycle", "mark", vertices=2) == {"1": 0, "2": 0.5, "3": 0}


def test_a_restart_without_the_plug_in_keeps_its_results(start_server, folder):
    server = start_server("--plugins", folder)
    server.client.import_graph("g", CYCLE)
    done = server.client.submit("g", "hindex")
    server.client.finish(done)
    await_saves(server.client)
    unfinished = server.client.submit("g", "hindex", rounds=ENDLESS)
    client = server.restart("--drain", 0).client
    assert dict(client.rows(done)) == {"1": 1, "2": 1, "3": 1}
    assert "no longer loaded" in client.refused("job.result", job=done, top=1).message
    record = client.wait(unfinished)
    assert record["state"] == "failed" and "hindex" in record["error"]["message"]
    assert client.run("g", "bfs", source=1) == CYCLE_HOPS


def refusal(folder):
    with Server() as server:
        assert not server.try_start("--plugins", folder)
        return server.log()


@pytest.mark.parametrize("flag, words", half_wide([
    ("-DFLAW=mark.version++", "build it again"),
    ('-DFLAW=mark.name="Mark"', "lower-case"),
    ('-DFLAW=mark.name="pr"', "the name of another"),
    ("-DFLAW=mark.run=0", "a function to run"),
    ("-DFLAW=params[TIMEOUT].max=0.1", "default outside"),
    ("-DFLAW=mark.param_count=9", "too many parameters"),
    ("-DFLAW=gs_from_the_future()", "gs_from_the_future"),
    ('-DFLAW=params[NEGATE].name="timeout"', "two parameters"),
    ("-Dgs_algorithms=others", "is no plug-in"),
]))
def test_a_bad_plug_in_stops_the_start(tmp_path, flag, words):
    library = plugins.build(plugins.MOCK, tmp_path, flag)
    log = refusal(tmp_path)
    assert words in log and str(library) in log


def test_bad_files_and_folders_stop_the_start(folder, tmp_path):
    assert "cannot read" in refusal(tmp_path / "nowhere")
    library = tmp_path / "hindex.so"
    shutil.copy(folder / library.name, library)
    for path in (library, tmp_path):
        path.chmod(0o775)
        assert f"other users can change {path};" in refusal(tmp_path)
        path.chmod(0o755)
    shutil.copy(library, tmp_path / "twin.so")
    assert "twin.so: the algorithm hindex has the name of another" in refusal(tmp_path)
    library.write_text("no library")
    assert f"cannot load a plug-in: {library}" in refusal(tmp_path)


@pytest.fixture(scope="module")
def crashing(tmp_path_factory):
    return plugins.build(plugins.MOCK.with_name("crash.c"), tmp_path_factory.mktemp("crash")).parent


@pytest.mark.uninstrumented
@pytest.mark.parametrize("how, status", enumerate([-signal.SIGSEGV, -signal.SIGSEGV, 3,
                                                   -signal.SIGTRAP]),
                         ids=["overflow-in-run", "overflow-in-callback", "exit", "trap"])
def test_a_job_that_ends_the_server_in_any_way_is_soon_failed(start_server, crashing, how, status):
    server = start_server("--plugins", crashing)
    server.client.import_graph("g", CYCLE)
    job = server.client.submit("g", "crash", how=how)
    server.stop()
    for crashes in range(4):
        server.launch("--plugins", crashing, "--threads", 4, env={"GS_CRASH": "1"})
        server.reap(status)
        assert ("the last run crashed" in server.log()) == (crashes > 0)
    client = server.start("--plugins", crashing).client
    assert "crashed again and again" in client.status(job)["error"]["message"]
