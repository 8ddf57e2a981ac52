"""gsctl top, and server.activity beneath it. tmux stands for the user's terminal."""

import json
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from support import tenants
from support.gsctl import Gsctl
from support.paths import GSCTL
from support.rpc import PATIENCE, eventually
from support.server import Server
from support.workload import ENDLESS

QUEUED = 30


@pytest.fixture(scope="module")
def busy():
    """(server, {tenant: client}, {tenant: its running job}). Ann queues more before bob starts."""
    with Server() as server:
        server.start("--threads", 1)
        clients = {name: tenants.add(server, name, jobs=1) for name in ("idle", "ann", "bob")}
        running = {}
        for name in "ann", "bob":
            client = clients[name]
            client.import_graph(f"{name}s-web", tenants.CYCLE)
            running[name] = tenants.run_endless(client, f"{name}s-web")
            if name == "ann":
                client.submit_together("anns-web", [
                    ("pagerank", {"iterations": ENDLESS, "source": [1] * 20 * number})
                    for number in range(1, QUEUED + 1)])
        yield server, clients, running


@pytest.fixture
def gsctl(busy, tmp_path):
    return Gsctl(tmp_path, busy[0].socket)


class Terminal:
    """A shell script in a private tmux, which runs gsctl top and then reports on the terminal."""

    def __init__(self, gsctl, socket):
        self.gsctl = gsctl
        self.socket = socket

    def tmux(self, *words):
        return subprocess.run(["tmux", "-f", "/dev/null", "-S", self.socket, *map(str, words)],
                              env=self.gsctl.env, cwd=self.gsctl.home, capture_output=True,
                              text=True, check=True).stdout

    def start(self, settings=""):
        script = ("trap : INT; echo before; modes=$(stty -g); "
                  f"{settings} {shlex.quote(str(GSCTL))} top --interval 0.05; "
                  'status=$?; [ "$modes" = "$(stty -g)" ] && '
                  'echo "restored $status"; read -r line')
        self.tmux("new-session", "-d", "-x", 80, "-y", 24, "sh", "-c", script)
        return self.await_text("ALGORITHM")

    def show(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def await_text(self, pattern):
        return eventually(lambda: re.search(pattern, self.show()), pattern).string


@pytest.fixture
def terminal(busy, gsctl):
    if not shutil.which("tmux"):
        pytest.skip("there is no tmux")
    gsctl.env.pop("NO_COLOR", None)
    opened = Terminal(gsctl, Path(tempfile.mkdtemp(dir=busy[0].folder), "tmux"))
    yield opened
    opened.tmux("kill-server")


def test_the_administrator_sees_all_with_the_busy_first(busy):
    server, clients, running = busy
    seen = server.client.call("server.activity")
    assert [tenant["name"] for tenant in seen["tenants"]] == ["ann", "bob", "admin", "idle"]
    assert [job["job"] for job in seen["jobs"][:2]] == [running["ann"], running["bob"]]
    queued = clients["ann"].call("job.list", state="queued")["jobs"]
    assert [job["job"] for job in seen["jobs"][2:]] == [job["job"] for job in queued]
    assert seen["jobs"][2] == queued[0] and seen["jobs"][-1] == {**queued[-1], "params": None}
    assert set(seen["stats"]) == set(server.client.stats())
    for limit in 0, 1, 3:
        few = server.client.call("server.activity", limit=limit)
        assert [job["job"] for job in few["jobs"]] == [job["job"] for job in seen["jobs"][:limit]]
        assert (few["more_jobs"], few["more_tenants"]) == (QUEUED + 2 - limit, 4 - limit)


def test_a_tenant_sees_only_its_own(busy, gsctl):
    _, clients, running = busy
    (gsctl.home / "token").write_text(clients["bob"].token)
    seen = gsctl.json("top", "--count", 1, "--token-file", "token")
    assert [job["job"] for job in seen["jobs"]] == [running["bob"]]
    assert [tenant["name"] for tenant in seen["tenants"]] == ["bob"]
    assert (seen["more_jobs"], seen["more_tenants"], seen["stats"]["jobs_queued"]) == (0, 0, 0)
    text = gsctl("top", "--count", 1, "--as", "idle").stdout
    assert "No job is running" in text and not re.search("ann|bob|admin", text)


def test_plain_frames(busy, gsctl):
    text = gsctl("top", "--count", 2, "--interval", 0.05).stdout
    _, first, second = text.split("Server  ")
    assert "\033" not in text and f"2 running, {QUEUED} queued" in first
    assert re.search(r"^Now( +-){4}$", first, re.MULTILINE)
    assert re.search(rf"^ann +1 +{QUEUED} +\d\.\d\d ", second, re.MULTILINE)
    assert re.search(rf"^ *{busy[2]['bob']} +bob +bobs-web +pagerank .* running, step", second,
                     re.MULTILINE)
    assert second.count("anns-web") == QUEUED + 1
    assert "\033" not in gsctl.on_terminal("top", "--count", 1)
    assert "--interval" in gsctl("top", "--interval", 0, status=2).stderr


def test_rates_are_those_between_two_frames(start_server, tmp_path):
    server = start_server()
    server.client.import_graph("g", tenants.star(5000))
    with Gsctl(tmp_path, server.socket).start("top", "--interval", 0.05, "--count", 999) as top:
        lines = (line.decode().split() for line in top.stdout)
        assert "In all 0 B 0 B - -".split() in lines
        server.client.run("g", "pagerank", iterations=4)
        stats = server.client.stats()
        saved = stats["bytes_wanted"] - stats["bytes_read"]
        shares = [f"{100 * saved // stats['bytes_wanted']}%",
                  f"{100 * stats['buffer_hits'] // stats['chunk_visits']}%"]
        assert any(line[:1] == ["Now"] and line[3] not in ("0", "-") for line in lines)
        assert any(line[:2] == ["In", "all"] and line[-2:] == shares for line in lines)
        assert "Now 0 B/s 0 B/s - -".split() in lines
        top.stdout.close()
        assert top.wait(PATIENCE) == -signal.SIGPIPE and top.stderr.read() == b""


def test_json_is_a_line_a_frame(gsctl):
    frames = gsctl("top", "--json", "--count", 3, "--interval", 0.05).stdout.splitlines()
    times = [json.loads(frame)["stats"]["uptime"] for frame in frames]
    assert len(times) == 3 and times == sorted(set(times))


def test_it_follows_the_size_of_the_terminal(terminal):
    terminal.start()
    sizes = (80, 24, "and 24 more"), (120, 50, "queued"), (40, 12, "and 30 more")
    for columns, rows, last in sizes:
        terminal.tmux("resize-window", "-x", columns, "-y", rows)

        def fits():
            text = terminal.show().rstrip()
            lines = text.splitlines()
            return (text.startswith("Server") and last in lines[-1] and len(lines) <= rows and
                    ("LANES" in text) == (columns > 80) and ("more" in text) == (rows < 50))

        eventually(fits, f"a frame of {columns} by {rows}")
    terminal.tmux("resize-window", "-x", 2, "-y", 1)
    terminal.await_text(r"\AS>\n\Z")
    terminal.tmux("resize-window", "-x", 80, "-y", 24)
    terminal.await_text("and 24 more")


@pytest.mark.parametrize("key, settings", [("q", ""), ("C-c", "NO_COLOR=1")])
def test_it_leaves_the_terminal_as_it_was(terminal, key, settings):
    assert "before" not in terminal.start(settings)
    assert bool(re.search(r"\033\[3[0-8]", terminal.show("-e"))) == (not settings)
    terminal.tmux("send-keys", key)
    assert terminal.await_text("restored").split() == ["before", "restored", "0"]
    assert terminal.tmux("display-message", "-p", "#{cursor_flag}") == "1\n"


@pytest.mark.parametrize("fate", ["stopped", "gone"])
def test_it_outlives_the_server(terminal, server, fate):
    terminal.start(f"GS_SOCKET={server.socket}")
    if fate == "gone":
        server.stop()
        assert "gsctl: " in terminal.await_text("restored [13]")
        return
    server.process.send_signal(signal.SIGSTOP)
    try:
        terminal.await_text("has not answered")
        terminal.tmux("send-keys", "q")
        terminal.await_text("restored 0")
    finally:
        server.process.send_signal(signal.SIGCONT)
