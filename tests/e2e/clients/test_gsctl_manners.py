"""Suggestions, advice, colour, closed pipes and Ctrl-C."""

import os
import re
import shlex
import signal
import subprocess

import pytest

from support import tenants
from support.gsctl import Gsctl
from support.paths import GRAPHSHARED
from support.rpc import PATIENCE, eventually
from support.workload import ENDLESS

COLOUR = re.compile("\033\\[[0-9;]*m")


@pytest.fixture(scope="module")
def _towns(module_server):
    module_server.client.import_graph("towns", "ann bob\nbob cy\n")


@pytest.fixture
def gsctl(_towns, module_server, tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n")
    return Gsctl(tmp_path, module_server.socket)


@pytest.mark.parametrize("line, status, meant", [
    ("sumbit towns wcc", 2, "submit"),
    ("results 1", 2, "result"),
    ("algo", 2, "algorithms"),
    ("ls", 2, "graphs"),
    ("help imprt", 2, "import"),
    ("tenant ad ann", 2, "add"),
    ("help tenant rotat", 2, "rotate"),
    ("import g edges.txt --undirectd", 2, "--undirected"),
    ("result 1 -top 3", 2, "--top"),
    ("result 1 --out x", 2, "--output"),
    ("submit towns wcc --wiat", 2, "--wait"),
    ("submit towns bfs --soruce ann", 2, "--source"),
    ("submit towns bfs --source ann --depth 1", 2, "--max-depth"),
    ("submit towns bfs --source-from x", 2, "--sources-from"),
    ("submit towns page_rank", 1, "pagerank"),
    ("algorithms Betweeness", 1, "betweenness"),
    ("submit twons wcc", 1, "towns"),
    ("info TOWNS", 1, "towns"),
    ("drop towns.txt", 1, "towns"),
    ("pagerank towns", 2, "submit GRAPH pagerank"),
    ("graphs --token-file edgs.txt", 1, "edges.txt"),
    ("import g edges.txt --rected", 2, "--directed"),
    ("graphs --ken", 2, None),
    ("frobnicate", 2, None),
    ("submit towns magic", 1, None),
    ("info cities", 1, None),
    ("info " + "towns" * 100, 1, None),
])
def test_a_slip_gets_a_suggestion_and_a_stranger_none(gsctl, line, status, meant):
    said = gsctl(*line.split(), status=status).stderr
    assert re.findall(r"did you mean '(.*?)'", said) == ([meant] if meant else [])


@pytest.mark.parametrize("line, status, advice", [
    ("submit wcc towns", 2, "the order is submit GRAPH ALGORITHM"),
    ("submit edges.txt wcc", 1, "'gsctl import' it first"),
    ("submit towns bfs ann", 2, "as in --source 1"),
    ("submit towns pr --top 3", 2, "an option of 'gsctl result'"),
    ("submit towns bfs --source ann --source bob", 2, "--sources-from"),
    ("graphs --top 3", 2, "'gsctl result' takes it"),
    ("import edges.txt g", 2, "the order is import NAME FILE"),
    ("import g edgs.txt", 1, "did you mean 'edges.txt'"),
    ("import edges.txt", 2, "as in: gsctl import web"),
    ("import edges.txt ./edges.txt --dry-run", 0, "the file of that name is not read"),
    ("submit towns bfs --source edges.txt", 1, "use --sources-from"),
    ("submit towns bfs -s ann", 2, "two dashes"),
    ("result towns", 1, "the number that `gsctl submit` printed"),
    ("result edges.txt", 2, "write - <edges.txt"),
    ("run edges.txt wcc -o rows.xlsx", 2, "rows can be csv, tsv or jsonl"),
    ("run edges.txt bfs --source 0", 1, "choose one that the file has"),
    ("-v", 2, "'gsctl --version'"),
    ("run towns wcc", 1, "'gsctl submit'"),
    ("result 1 -o absent/rows.csv", 1, "create its folder"),
])
def test_a_common_mistake_gets_its_remedy(gsctl, line, status, advice):
    assert advice in gsctl(*line.split(), status=status).stderr


def test_only_a_graph_that_the_tenant_may_see_is_suggested(server):
    server.client.import_graph("secret", tenants.CYCLE)
    ann = tenants.add(server, "ann")

    def said(name):
        return ann.refused("graph.info", graph=name).message

    for name in ("secret", "secrets", "admin/secret", "admin/secrte", "admin"):
        assert said(name) == f"there is no graph '{name}'; `gsctl graphs` lists them"
    server.client.call("graph.share", graph="secret", tenant="ann")
    assert "did you mean 'admin/secret'" in said("secret")
    server.client.call("graph.unshare", graph="secret", tenant="ann")
    assert "did you mean" not in said("secret")


def test_the_server_suggests_too(_towns, module_server):
    refused = module_server.client.refused
    for error, meant in (
            (refused("job.sumbit"), "job.submit"),
            (refused("job.submit", graph="towns", algoritm="wcc"), "algorithm"),
            (refused("job.submit", graph="towns", algorithm="pagernak"), "pagerank"),
            (refused("job.submit", graph="towns", algorithm="bfs", params={"maxdepth": 1}),
             "max_depth")):
        assert f"did you mean '{meant}'" in error.message
    done = subprocess.run([GRAPHSHARED, "--memroy=1G"], capture_output=True, text=True)
    assert done.returncode == 2 and "did you mean '--memory'" in done.stderr


@pytest.mark.parametrize("line", ["graphs", "info nowhere", "status 1"])
def test_colour_is_only_for_a_terminal_that_wants_it(gsctl, line):
    words = line.split()
    coloured = gsctl.on_terminal(*words)
    plain = COLOUR.sub("", coloured)
    assert plain != coloured
    piped = gsctl(*words, status=int("nowhere" in line))
    assert piped.stdout + piped.stderr == plain.replace("\r\n", "\n")
    usual = gsctl.env
    for setting, expected in (({"NO_COLOR": "1"}, plain), ({"TERM": "dumb"}, plain),
                              ({"NO_COLOR": ""}, coloured)):
        gsctl.env = {**usual, **setting}
        assert gsctl.on_terminal(*words) == expected


def test_a_bar_is_only_for_a_terminal(gsctl):
    (gsctl.home / "ids").write_text("ann\nbob\n")
    words = ("submit", "towns", "pr", "--iterations", ENDLESS, "--sources-from", "ids",
             "--wait", "--timeout")
    assert re.search(r"\r\[[# ]+\] +0% 0 of 2 jobs", gsctl.on_terminal(*words, 1))
    assert not re.search("[\r\033]", gsctl(*words, 0.3, status=1).stderr)
    gsctl.env["TERM"] = "dumb"
    assert "\033" not in gsctl.on_terminal(*words, 0.3)


@pytest.mark.parametrize("line", ["help", "graphs", "algorithms", "jobs --json", "export towns",
                                  "submit towns wcc", "wait 1", "run edges.txt wcc -o -"])
def test_a_closed_pipe_ends_any_command_quietly(gsctl, line):
    reader, writer = os.pipe()
    os.close(reader)
    with gsctl.start(*line.split(), stdout=writer) as process:
        os.close(writer)
        assert b"gsctl:" not in process.stderr.read()
    assert process.returncode == -signal.SIGPIPE


def catches_interrupt(process):
    with open(f"/proc/{process.pid}/status") as status:
        caught = int(re.search(r"SigCgt:\s*(\w+)", status.read())[1], 16)
    return caught >> (signal.SIGINT - 1) & 1


@pytest.mark.parametrize("line", [
    "submit towns pr --iterations N --wait", "wait JOB", "result JOB", "result JOB JOB"])
def test_ctrl_c_says_how_to_pick_the_job_up(gsctl, module_server, line):
    client = module_server.client
    (gsctl.home / "it's here").symlink_to(gsctl.env.pop("GS_SOCKET"))
    job = tenants.run_endless(client, "towns") if "JOB" in line else ""
    words = line.replace("JOB", job).replace("N", str(ENDLESS)).split()
    with gsctl.start(*words, "--socket", "it's here") as process:
        job = job or process.stdout.readline().decode().strip()
        eventually(lambda: catches_interrupt(process), "gsctl to wait")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == -signal.SIGINT
        wait, cancel = map(shlex.split, re.findall("^  gsctl (.*)", process.stderr.read().decode(),
                                                   re.M))
    client.wait_until_running(job)
    assert f"job {job} (pagerank) is still" in gsctl(*wait, "--timeout", 0, status=1).stderr
    gsctl(*cancel)
    assert client.status(job)["state"] == "cancelled"


def test_a_lost_server_leaves_the_way_back(server, tmp_path):
    server.client.import_graph("g", tenants.CYCLE)
    gsctl = Gsctl(tmp_path, server.socket)
    with gsctl.start("submit", "g", "pr", "--iterations", ENDLESS, "--wait") as process:
        job = process.stdout.readline()
        server.kill()
        assert process.wait(PATIENCE) == 3 and process.stderr.read().endswith(b"gsctl wait " + job)
