"""A server's host that vanishes gives each client an error. The server and its clients share a
network namespace, whose only interface is then switched off, so that no packet says goodbye."""

import contextlib
import signal
import subprocess
import sys

import pytest

from support import tenants
from support.clients import PYTHON_SOURCE, run
from support.faults import compile_mock, preloading
from support.gsctl import private_environment
from support.paths import GSCTL
from support.rpc import PATIENCE, eventually

# Loopback's flags are set by ioctl, so that the test needs no iproute2.
SET_LOOPBACK = """
import fcntl, os, socket, struct, sys
SIOCSIFFLAGS = 0x8914
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", int(sys.argv[1])))
if sys.argv[2:]:
    os.execv(sys.argv[2], sys.argv[2:])
"""
PYTHON_CLIENT = """
import graphshare, sys
server = graphshare.connect(host=sys.argv[1], token_file="token")
job = server.job(sys.argv[2])
print("connected", flush=True)
sys.stdin.read()
try:
    job.wait()
except graphshare.UnreachableError as error:
    sys.exit(str(error))
"""


def bytes_unacknowledged(pid):
    """Over all the TCP connections of that process's namespace."""
    with open(f"/proc/{pid}/net/tcp") as table:
        rows = [line.split() for line in table][1:]
    return sum(int(row[4].split(":")[0], 16) for row in rows if row[3] == "01")


def is_polling(process):
    with open(f"/proc/{process.pid}/wchan") as channel:
        return "poll" in channel.read()


def test_a_vanished_host_ends_a_wait_and_a_new_call(start_server, tmp_path, pytestconfig):
    if subprocess.run(["unshare", "-rn", "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make a network namespace")
    server = start_server("--listen", "127.0.0.1:0",
                          launcher=("unshare", "-rn", sys.executable, "-c", SET_LOOPBACK, 1))
    inside = ["nsenter", "--preserve-credentials", "-U", "-n", "-t", str(server.process.pid)]
    server.client.import_graph("g", tenants.CYCLE)
    job = tenants.run_endless(server.client, "g")
    (tmp_path / "token").write_text(server.client.call("tenant.rotate")["token"])
    host = "%s:%d" % server.tcp_address()
    env = {**private_environment(tmp_path), "PYTHONPATH": str(PYTHON_SOURCE)}
    if not pytestconfig.getoption("--long"):
        env.update(preloading(compile_mock(tmp_path, "short_keepalive", "-shared", "-fPIC")))
    gsctl = (GSCTL, "--host", host, "--token-file", "token")

    with contextlib.ExitStack() as stack:
        def start(*command):
            process = stack.enter_context(subprocess.Popen(
                [*inside, *map(str, command)], cwd=tmp_path, env=env, text=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
            stack.callback(process.send_signal, signal.SIGKILL)
            return process

        # The first of each pair is waiting when the host goes; the second calls afterwards.
        pythons = [start(sys.executable, "-c", PYTHON_CLIENT, host, job) for _ in range(2)]
        commands = [start(*gsctl, "wait", "-") for _ in range(2)]
        for process in pythons:
            assert process.stdout.readline() == "connected\n"
        eventually(lambda: server.client.stats()["connections"] == 5, "the clients to connect")
        for process in (pythons[0], commands[0]):
            process.stdin.write(job)
            process.stdin.close()
            eventually(lambda: is_polling(process), "the wait to begin")
        eventually(lambda: bytes_unacknowledged(server.process.pid) == 0, "acknowledgements")
        run(*inside, sys.executable, "-c", SET_LOOPBACK, 0)
        for process in (pythons[1], commands[1]):
            process.stdin.write(job)
            process.stdin.close()

        for process in pythons + commands:
            assert process.wait(2 * PATIENCE) == (1 if process in pythons else 3)
            assert "lost the connection" in process.stderr.read()
