"""gsctl's commands, options and exit statuses, against a real server."""

import gzip
import json
import re
import signal

import pytest

from support import graphs, reference
from support.gsctl import Gsctl
from support.rpc import PATIENCE

TOWNS = "ann bob 2\nbob cy 3\nann cy 9\ncy cy 1\nann bob 4\ndee eve 1\n"
ENDLESS = ("pagerank", "--iterations", 10**9)
COMMANDS = ("run import export graphs info drop share unshare verify submit jobs status wait "
            "cancel delete result algorithms stats top whoami tenant help").split()
COMMANDS += [f"tenant {action}" for action in "add list info set remove rotate revoke".split()]


@pytest.fixture
def gsctl(server, tmp_path):
    server.client.import_graph("towns", TOWNS)
    return Gsctl(tmp_path, server.socket)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_starts_with_examples(tmp_path, command):
    gsctl = Gsctl(tmp_path)
    text = gsctl(*command.split(), "--help").stdout
    assert text.startswith("Examples:\n") and f"gsctl {command}" in text.split("Usage:")[0]
    assert gsctl("help", *command.split()).stdout == text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("line, message", [
    ("", "Usage:"),
    ("frobnicate", "unknown command 'frobnicate'"),
    ("--json", "name a command"),
    ("import g", "import needs NAME FILE"),
    ("import g - --directed --undirected", "not both"),
    ("import g - --vertices -", "not both"),
    ("graphs extra", "does not expect 'extra'"),
    ("graphs --top 3", "unknown option --top"),
    ("graphs --json=1", "takes no value"),
    ("graphs --socket", "needs a value"),
    ("result 1 --top 0", "1 or more"),
    ("result 1 --format xml", "csv, tsv or jsonl"),
    ("submit towns bfs", "bfs needs --source"),
    ("submit towns bfs --source", "--source needs a value"),
    ("submit towns bfs --source ann --source bob", "takes one --source"),
    ("submit towns bfs --source ann --max-depth 1.5", "whole number"),
    ("submit towns bfs --source ann --depth 2", "unknown parameter --depth"),
    ("submit towns pr --damping nan", "takes a number"),
    ("submit towns pr --weighted maybe", "does not expect 'maybe'"),
    ("submit towns wcc --priority high", "whole number"),
    ("tenant", "tenant takes add, list"),
    ("tenant evict ann", "not 'evict'"),
    ("help tenant evict", "unknown command 'tenant evict'"),
    ("tenant add", "tenant add needs NAME"),
    ("tenant add ann --weight 0", "above 0"),
    ("tenant add ann --jobs -1", "0 for no limit"),
    ("tenant add ann --disk lots", "a size"),
    ("tenant set ann", "say what to set"),
    ("tenant list --force", "unknown option --force"),
    ("graphs --token secret", "unknown option --token"),
    ("graphs --tls", "add --host"),
    ("graphs --ca-file ca --plaintext", "not both"),
])
def test_wrong_usage_is_status_2(gsctl, client, line, message):
    done = gsctl(*line.split(), status=2)
    assert message in done.stderr and done.stdout == ""
    assert [job["algorithm"] for job in client.call("job.list")["jobs"]] == ["import"]


@pytest.mark.parametrize("line, named", [
    ("info nowhere", "nowhere"),
    ("drop nowhere", "nowhere"),
    ("import towns -", "towns"),
    ("import g absent.txt", "absent.txt"),
    ("import g .", "folder"),
    ("submit nowhere wcc", "nowhere"),
    ("submit towns magic", "magic"),
    ("submit towns bfs --source zed", "zed"),
    ("submit towns pr --damping 7", "--damping"),
    ("submit towns wcc --version 9", "version"),
    ("status 999", "999"),
    ("result 999", "999"),
    ("--token-file absent graphs", "absent"),
])
def test_a_refusal_is_status_1(gsctl, line, named):
    done = gsctl(*line.split(), status=1)
    assert named in done.stderr and done.stdout == ""


def test_no_server_is_status_3(tmp_path):
    done = Gsctl(tmp_path)("--socket", "absent", "graphs", status=3)
    assert "absent" in done.stderr and "graphshared" in done.stderr


def test_a_server_that_vanishes_is_status_3(gsctl, server):
    with gsctl.start("submit", "towns", *ENDLESS, "--wait") as waiting:
        assert waiting.stdout.readline()
        server.kill()
        assert waiting.wait(PATIENCE) == 3


def test_socket_option_beats_the_environment_and_tcp_works(start_server, tmp_path):
    server = start_server("--listen", "127.0.0.1:0")
    gsctl = Gsctl(tmp_path, tmp_path / "absent")
    gsctl("import", "g", "-", f"--socket={server.socket}", stdin=TOWNS)
    host = server.client.call("server.info")["listen"]
    assert "token" in gsctl("graphs", "--host", host, status=1).stderr
    (tmp_path / "token").write_text(server.client.call("tenant.rotate")["token"])
    gsctl.env["GS_TOKEN_FILE"] = "token"
    job = gsctl.submit("g", "sssp", "--source", "ann", "--host", host)
    assert gsctl("--host", host, "result", job, "--vertex", "cy").stdout.endswith("\ncy,5\n")


def test_import_reports_what_it_understood(gsctl, tmp_path):
    (tmp_path / "e.gz").write_bytes(gzip.compress(TOWNS.encode()))
    (tmp_path / "v").write_text("ann\nbob\ncy\ndee\neve\nhermit\n")
    report = gsctl("import", "g", "e.gz", "--undirected", "--vertices", "v").stdout
    for phrase in ("6 vertices, 5 edges, undirected", "gzip", "ids are text", "weights from 1 to 9",
                   "1 repeated edge merged, 1 self-loop kept"):
        assert phrase in report
    summary = gsctl.json("import", "a", "-", "--format", "adjacency", stdin="1 2 3\n4\n")["summary"]
    assert (summary["vertices"], summary["edges"], summary["directed"]) == (4, 2, True)


def test_an_empty_vertex_file_is_not_ignored(gsctl, tmp_path):
    (tmp_path / "v").touch()
    done = gsctl("import", "g", "-", "--vertices", "v", stdin="1 2\n", status=1)
    assert "the vertex '1' is not in v" in done.stderr


@pytest.mark.parametrize("lines_after", [0, 2_000_000])
def test_a_bad_line_is_named_and_leaves_the_name_free(gsctl, tmp_path, lines_after):
    (tmp_path / "bad.txt").write_text("1 2\n2\n" + "3 4\n" * lines_after)
    assert re.search(r"bad\.txt\D+2\b", gsctl("import", "g", "bad.txt", status=1).stderr)
    gsctl("import", "g", "-", stdin="1 2\n")


def test_catalogue(gsctl, client):
    assert gsctl.json("graphs") == client.call("graph.list")
    assert gsctl.json("info", "towns") == client.call("graph.info", graph="towns")
    assert gsctl("graphs").stdout.splitlines()[1].split()[:5] == ["towns", "5", "5", "yes", "yes"]
    info = gsctl("info", "towns").stdout
    assert "5 vertices, 5 edges, directed" in info and "in- or out-degree is 3" in info
    assert sorted(gsctl("info", "towns", "--sample").stdout.split()) == sorted(
        "ann bob cy dee eve".split())
    gsctl("drop", "towns")
    assert gsctl.json("graphs") == {"graphs": []}


@pytest.mark.parametrize("line, algorithm, params", [
    ("submit G BFS --source A --max-depth=2", "bfs", {"source": "A", "max_depth": 2}),
    ("--source A submit G sssp --target B", "sssp", {"source": "A", "target": "B"}),
    ("submit --weighted G pr --iterations 3", "pagerank", {"weighted": True, "iterations": 3}),
    ("--weighted submit G pr --iterations 3", "pagerank", {"weighted": True, "iterations": 3}),
    ("submit G pr --weighted false --damping 0.5", "pagerank", {"damping": 0.5}),
    ("submit G pr --source A --source B", "pagerank", {"source": ["A", "B"]}),
    ("submit -- G cc", "wcc", {}),
])
def test_parameters_reach_the_algorithm(gsctl, client, line, algorithm, params):
    graph = graphs.load("friends", "integer")
    (gsctl.home / "edges").write_text(graph.text())
    gsctl("import", "G", "edges", "--undirected")
    ids = dict(zip("AB", client.call("graph.info", graph="G")["sample"]))
    job = gsctl(*(ids.get(word, word) for word in line.split())).stdout.strip()
    params = json.loads(re.sub(r'"([AB])"', lambda m: f'"{ids[m[1]]}"', json.dumps(params)))
    reference.check_job(client, graph, job, algorithm, params)


def test_submit_options(gsctl):
    record = gsctl.json("submit", "towns", "wcc", "--key", "k", "--priority", -3, "--version", 1)
    assert record["priority"] == -3
    assert gsctl.submit("towns", "wcc", "--key", "k", "--priority", -3, "--version", 1) == \
        record["job"]
    gsctl("submit", "towns", "pr", "--key", "k", status=1)
    late = gsctl.json("submit", "towns", *ENDLESS, "--timeout", 0.05, "--wait", status=1)
    assert late["state"] == "failed"


@pytest.mark.parametrize("line, phrases", [
    ("bfs --source ann", ["reached 3 vertices, the farthest 1 hop away", "0 1 " + "#" * 20,
                          "1 2 " + "#" * 40]),
    ("sssp --source ann", ["reached 3 vertices, the farthest at distance 5"]),
    ("sssp --source ann --target cy", ["distance 5: ann -> bob -> cy"]),
    ("bfs --source ann --target eve", ["not reached"]),
    ("pagerank --iterations 0", ["0 iterations", "rank ann 0.200000 bob 0.200000"]),
    ("pagerank", ["converged after", "rank cy 0."]),
    ("wcc", ["2 components component vertices ann 3 dee 2"]),
])
def test_waiting_gives_the_id_on_stdout_and_a_summary_on_stderr(gsctl, line, phrases):
    done = gsctl("submit", "towns", *line.split(), "--wait")
    job, = done.stdout.splitlines()
    assert gsctl("wait", job).stdout == gsctl("status", job).stdout == done.stderr
    assert "\r" not in done.stderr
    for phrase in phrases:
        assert phrase in " ".join(done.stderr.split())


def test_a_deep_histogram_is_short_and_loses_no_vertex(gsctl, client):
    graphs.chain(1000).send_to(client)
    text = gsctl("submit", "chain-1000", "bfs", "--source", 0, "--wait").stderr
    bars = [tuple(map(int, bar)) for bar in re.findall(r"(\d+)-(\d+) +(\d+) +#", text)]
    assert len(bars) <= 16 and sum(count for _, _, count in bars) == 1000
    assert all(count == last - first + 1 for first, last, count in bars)


def test_a_list_of_components_says_that_it_is_cut(gsctl, client):
    client.import_graph("loops", "".join(f"{k} {k}\n" for k in range(12)))
    text = gsctl("submit", "loops", "wcc", "--wait").stderr
    assert "12 components, 12 of a single vertex; the largest 10 are" in text


def test_following_and_cancelling(gsctl, client):
    quick, endless = gsctl.submit("towns", "wcc"), gsctl.submit("towns", *ENDLESS)
    client.finish(quick)
    client.wait_until_running(endless)
    listed = gsctl("jobs", "--state", "running", "--graph", "towns").stdout.splitlines()
    assert [line.split()[0] for line in listed] == ["JOB", endless]
    assert gsctl("jobs", "--state", "failed").stderr == "No job matches.\n"
    assert "still running" in gsctl("wait", endless, "--timeout", 0.01, status=1).stderr

    done = gsctl("cancel", "999", endless, quick, status=1)
    assert "999" in done.stderr and "already ended" in done.stdout
    done = gsctl("wait", endless, quick, status=1)
    assert "was cancelled" in done.stderr and "2 components" in done.stdout
    assert "was cancelled" in gsctl("result", endless, status=1).stderr
    assert gsctl.json("jobs", "--limit", 1)["jobs"] == [gsctl.json("status", endless)]


def test_a_terminal_gets_a_progress_bar_that_is_erased(gsctl):
    seen = gsctl.on_terminal("submit", "towns", *ENDLESS, "--timeout", 1, "--wait")
    assert re.search(r"\r\[[# ]+\].*pagerank: running", seen)
    assert "\r\033[K\033[31mgsctl:\033[0m job " in seen


def test_algorithms_lists_what_the_server_declares(gsctl, client):
    declared = client.call("algorithm.list")
    assert gsctl.json("algorithms") == declared
    for algorithm in declared["algorithms"]:
        text = gsctl("algorithms", algorithm["name"]).stdout
        assert text in gsctl("algorithms").stdout and algorithm["help"] in text
        for param in algorithm["params"]:
            assert "--" + param["name"].replace("_", "-") in text


def test_stats_says_how_much_reading_was_saved(gsctl, client):
    assert "no job has read anything" in gsctl("stats").stdout
    client.run("towns", "pagerank", iterations=10)
    stats = gsctl.json("stats")
    saved = int(100 * (1 - stats["bytes_read"] / stats["bytes_wanted"]))
    text = gsctl("stats").stdout
    assert saved > 0 and f"saved {saved}%" in text
    assert max(map(len, text.splitlines())) <= 80


def test_a_closed_pipe_ends_quietly(gsctl, client):
    graphs.chain(200_000).send_to(client)
    with gsctl.start("result", client.submit("chain-200000", "wcc")) as process:
        assert process.stdout.readline() == b"vertex,component\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == -signal.SIGPIPE


@pytest.mark.parametrize("line", ["graphs", "result JOB"])
def test_a_full_disk_is_a_failure(gsctl, line):
    words = line.replace("JOB", gsctl.submit("towns", "wcc")).split()
    with open("/dev/full", "wb") as full, gsctl.start(*words, stdout=full) as process:
        assert b"cannot write stdout" in process.stderr.read()
    assert process.returncode == 1
