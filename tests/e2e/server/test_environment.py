"""What the server and gsbench inherit: descriptors, variables, cgroups and signals."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from support.faults import compile_mock, preloading
from support.paths import GSBENCH
from support.rpc import PATIENCE, eventually
from support.tenants import CYCLE, CYCLE_HOPS

MIB = 1 << 20
OPENMP = [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "cores(1)"},
          {"GOMP_CPU_AFFINITY": str(min(os.sched_getaffinity(0)))}, {"OMP_THREAD_LIMIT": "1"},
          {"OMP_MAX_ACTIVE_LEVELS": "0"}, {"OMP_DYNAMIC": "true", "OMP_NUM_THREADS": "1"}]


def closing(redirections):
    return ["sh", "-c", f'exec "$@" {redirections}', "sh"]


def threads(pid, name=None):
    return [task for task in Path(f"/proc/{pid}/task").iterdir()
            if name in (None, (task / "comm").read_text().strip())]


@pytest.mark.parametrize("redirections", ["<&-", ">&-", "2>&-", "<&- >&- 2>&-"])
def test_closed_standard_streams(start_server, redirections):
    server = start_server(launcher=closing(redirections))
    server.client.import_graph("g", CYCLE)
    assert server.client.run("g", "bfs", source=1) == CYCLE_HOPS
    for fd in range(3):
        assert os.readlink(f"/proc/{server.process.pid}/fd/{fd}") in (
            "/dev/null", str(server.folder / "log"))


def test_gsbench_with_closed_standard_streams(tmp_path):
    def run(redirections, *words):
        return subprocess.run([*closing(redirections), GSBENCH, "run", "--graph=kron-6", "--jobs=1",
                               "--repeats=1", "--data", tmp_path, *words],
                              stderr=subprocess.PIPE, text=True, timeout=PATIENCE)

    assert run("<&- 2>&- >/dev/null").returncode == 0
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and
                b"info: generating" in file.read_bytes()]
    lost = run(">&-")
    assert lost.returncode == 1 and "cannot write" in lost.stderr


@pytest.mark.parametrize("variables", OPENMP, ids=lambda variables: next(iter(variables)))
def test_openmp_variables_have_no_effect(start_server, variables):
    server = start_server("--threads", 3, env=variables)
    pid = server.process.pid
    eventually(lambda: len(threads(pid, "gs-worker")) == 3, "three workers")
    assert all(os.sched_getaffinity(int(task.name)) == os.sched_getaffinity(0)
               for task in threads(pid))
    eventually(lambda: any(name in server.log() for name in variables), "a line that says so")


def test_nor_do_they_change_the_default_of_threads(start_server):
    usual, bound = (start_server(env=env).client.call("server.info")["threads"]
                    for env in ({}, OPENMP[0]))
    assert bound == usual


def test_gsbench_is_not_pinned_and_passes_the_variables_to_peers(tmp_path):
    peer = tmp_path / "gapbs"
    peer.mkdir()
    for name, script in {
            "converter": 'cp "$2" "$4"',
            "pr_spmv": 'echo "$OMP_PROC_BIND" >seen; cat /proc/$PPID/task/*/status >threads\n'
                       'echo Trial Time: 1'}.items():
        (peer / name).write_text(f"#!/bin/sh\n{script}\n")
        (peer / name).chmod(0o700)
    subprocess.run([GSBENCH, "run", "--graph=kron-6", "--mix=pagerank", "--repeats=1", "--peers=."],
                   env={**os.environ, **OPENMP[0]}, cwd=tmp_path, check=True, timeout=PATIENCE)

    def cores(status):
        return {line for line in status.read_text().splitlines() if "Cpus_allowed_list" in line}

    assert (tmp_path / "seen").read_text() == "true\n"
    assert cores(tmp_path / "threads") >= cores(Path("/proc/self/status"))


@pytest.fixture(scope="module")
def cgroup_mock(tmp_path_factory):
    return compile_mock(tmp_path_factory.mktemp("mocks"), "cgroup", "-shared", "-fPIC")


@pytest.mark.parametrize("limits", [
    {"a/b/memory.high": 200 * MIB, "a/b/memory.max": "max"},
    {"a/memory.high": 200 * MIB, "a/b/memory.high": "max", "a/b/memory.max": 400 * MIB},
    {"a/b/memory.high": 400 * MIB, "a/b/memory.max": 200 * MIB},
], ids=["high", "high-of-an-ancestor", "max-below-high"])
def test_the_default_memory_is_half_the_least_limit(start_server, cgroup_mock, tmp_path, limits):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in {**files, "proc/self/cgroup": "0::/a/b"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    server = start_server("--threads", 1,
                          env={**preloading(cgroup_mock), "GS_CGROUP_ROOT": str(tmp_path)})
    assert server.client.call("server.info")["memory"] == 100 * MIB


def test_an_idle_reader_does_not_wait_inside_io_uring(server):
    """The kernel would count that as I/O wait."""
    if server.client.call("server.info")["io"] != "uring":
        pytest.skip("this host refuses io_uring")
    server.client.import_graph("g", CYCLE)
    assert server.client.run("g", "bfs", source=1) == CYCLE_HOPS
    readers = threads(server.process.pid, "gs-reader")
    assert readers

    def system_call(task):
        number = (task / "syscall").read_text().split()[0]
        return number.isdigit() and number

    io_uring_enter = "426"  # on every architecture that Debian releases but MIPS
    for reader in readers:
        assert eventually(lambda: system_call(reader), "the reader to sleep") != io_uring_enter


def test_no_signal_to_reload_ends_it_while_it_starts_or_stops(server):
    server.stop()
    config = server.folder / "config"
    os.mkfifo(config)
    server.launch("--config", config, "--threads", 1)
    process = server.process
    with open(config, "w"):  # the server is now reading its settings
        for number in signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2:
            process.send_signal(number)
        config.unlink()
        config.touch()
    eventually(lambda: "reloaded" in server.log() or process.poll() is not None, "a reload")
    process.terminate()

    def signal_again():
        process.send_signal(signal.SIGUSR1)
        return process.poll() is not None

    eventually(signal_again, "the server to stop")
    server.reap(0)


def test_a_blocked_sigterm_is_not_inherited(start_server):
    start_server(launcher=["env", "--block-signal=TERM"]).stop()
