"""What the server tells a service manager, --check, and how clients find the system's server."""

import re
import signal
import socket
import subprocess
import time

import pytest

from support import workload
from support.gsctl import Gsctl
from support.paths import GRAPHSHARED
from support.rpc import PATIENCE
from support.server import Server


class Manager:
    """Stands in for systemd's end of $NOTIFY_SOCKET."""

    def __init__(self, path):
        self.env = {"NOTIFY_SOCKET": str(path)}
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(re.sub("^@", "\0", str(path)))
        self.socket.settimeout(PATIENCE)

    def hear(self):
        return dict(line.split("=", 1) for line in self.socket.recv(4096).decode().splitlines())


@pytest.fixture
def supervised():
    with Server() as server:
        manager = Manager(server.folder / "notify")
        with manager.socket:
            yield server, manager
            server.stop()


def test_it_is_ready_only_once_it_answers(supervised):
    server, manager = supervised
    server.launch(env=manager.env)
    assert manager.hear() == {"READY": "1", "STATUS": f"Serving on {server.socket}"}
    assert server.connect().call("server.info")["pid"] == server.process.pid
    server.stop()
    assert manager.hear()["STOPPING"] == "1"


def test_a_busy_manager_holds_up_no_call_and_still_hears(supervised):
    server, _ = supervised
    manager = Manager(f"@{server.folder}")
    with manager.socket, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other:
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                other.sendto(b"OTHER=1", manager.socket.getsockname())
        server.start(env=manager.env).client.call("server.info")
        while (message := manager.hear()) == {"OTHER": "1"}:
            pass
        assert message["READY"] == "1"
        server.stop()


def test_a_failed_start_is_never_ready(supervised):
    server, manager = supervised
    assert not server.try_start("--plugins", server.folder / "absent", env=manager.env)
    manager.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        manager.hear()


def test_a_reload_ends_ready_even_if_it_fails(supervised):
    server, manager = supervised
    config = server.folder / "settings.ini"
    config.write_text("threads = 1\n")
    server.start("--config", config, env=manager.env)
    serving = manager.hear()["STATUS"]
    for text, status in ("threads = many\n", "old settings: .*:1"), ("threads = 1\n", serving):
        config.write_text(text)
        before = time.monotonic()
        server.process.send_signal(signal.SIGHUP)
        begun, ended = manager.hear(), manager.hear()
        assert begun["RELOADING"] == "1"
        assert before <= int(begun["MONOTONIC_USEC"]) / 1e6 <= time.monotonic()
        assert ended["READY"] == "1" and re.search(status, ended["STATUS"])


def test_a_drain_asks_for_its_time_and_feeds_the_watchdog(supervised):
    server, manager = supervised
    client = server.start("--drain", "1h", env={**manager.env, "WATCHDOG_USEC": "200000"}).client
    client.import_graph("g", "1 2\n2 1\n")
    client.wait_until_running(client.submit("g", "pagerank", iterations=workload.ENDLESS))
    assert manager.hear()["READY"] == "1"
    assert [manager.hear(), manager.hear()] == 2 * [{"WATCHDOG": "1"}]
    server.process.send_signal(signal.SIGTERM)
    while (message := manager.hear()) == {"WATCHDOG": "1"}:
        pass
    assert message["STOPPING"] == "1" and int(message["EXTEND_TIMEOUT_USEC"]) > 3600e6
    server.process.send_signal(signal.SIGHUP)  # which must not announce that it is ready again
    assert [manager.hear() for _ in range(3)] == 3 * [{"WATCHDOG": "1"}]


def test_an_absent_manager_is_only_a_warning(start_server):
    server = start_server(env={"NOTIFY_SOCKET": "/dev/null/notify"})
    assert server.client.call("graph.list") == {"graphs": []}
    assert server.warnings("NOTIFY_SOCKET")


@pytest.mark.parametrize("text, complaint", [
    ("memory = 1G\n", ""),
    ("memory = lots\n", "settings.ini:1"),
    ("listen = 127.0.0.1:0\ntls-cert = absent.pem\ntls-key = absent.pem\n", "absent.pem"),
])
def test_check_reads_the_settings_and_starts_nothing(tmp_path, text, complaint):
    (tmp_path / "settings.ini").write_text(text)
    done = subprocess.run(
        [GRAPHSHARED, "--check", "--config", "settings.ini", "--data", "data", "--socket", "s"],
        cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == (2 if complaint else 0) and complaint in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["settings.ini"]


def test_gsctl_prefers_the_users_own_server_to_the_systems(server):
    server.client.import_graph("systemwide", "1 2\n")
    with Server() as own:
        gsctl = Gsctl(own.folder)
        gsctl.env.update(GS_SYSTEM_SOCKET=str(server.socket), XDG_RUNTIME_DIR=str(own.folder))
        own.socket = own.folder / "graphshare" / "graphshare.sock"
        assert "systemwide" in gsctl("graphs").stdout
        own.start()
        assert gsctl.json("graphs") == {"graphs": []}
        own.kill()
        assert str(own.socket) in gsctl("graphs", status=3).stderr
        own.socket.unlink()
        gsctl.env["GS_SOCKET"] = "named"
        assert "named" in gsctl("graphs", status=3).stderr
