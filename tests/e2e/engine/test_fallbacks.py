"""Where io_uring or O_DIRECT is really refused, the server says so once and carries on."""

import os

import pytest

from support import graphs, reference, workload
from support.faults import compile_mock, preloading


@pytest.fixture(scope="module")
def mocks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mocks")
    compile_mock(folder, "refuse")
    compile_mock(folder, "late_refusal", "-shared", "-fPIC")
    return folder


def exercise(serve, *flags, **options):
    """Runs jobs on two graphs, so that a warning for each file or read would show."""
    chosen = [graphs.load("hubs", "integer"), graphs.load("grid", "real")]
    server = serve(chosen, "--buffer", "128K", *flags, **options)
    for graph in chosen:
        reference.check_together(server.client, graph, workload.one_of_each(graph))
    return server, server.client.call("server.info")


def test_the_fast_paths_are_the_default(serve):
    server, info = exercise(serve)
    assert len(server.warnings("io_uring")) == (0 if info["io"] == "uring" else 1)
    assert len(server.warnings("O_DIRECT")) == (0 if info["direct"] else 1)
    if server.warnings(""):
        pytest.skip(f"this host refuses a fast path: {server.warnings('')}")
    held = [os.readlink(entry) for entry in os.scandir(f"/proc/{server.process.pid}/fd")]
    assert "anon_inode:[io_uring]" in held


@pytest.mark.parametrize("call", ["uring-setup", "uring-enter"])
def test_the_kernel_refuses_io_uring(serve, mocks, call):
    server, info = exercise(serve, "--io", "uring", launcher=[mocks / "refuse", call])
    assert info["io"] == "pread"
    assert len(server.warnings("io_uring")) == 1, server.log()


@pytest.mark.parametrize("io", ["uring", "pread"])
def test_the_file_system_refuses_to_open_direct(serve, mocks, io):
    server, info = exercise(serve, "--io", io, launcher=[mocks / "refuse", "direct"])
    assert info["direct"] is False
    assert len(server.warnings("O_DIRECT")) == 1, server.log()


def test_the_file_system_refuses_to_read_direct(serve, mocks):
    server, info = exercise(serve, "--io", "pread", env=preloading(mocks / "late_refusal"))
    assert info["direct"] is False
    assert len(server.warnings("O_DIRECT")) == 1, server.log()


@pytest.mark.parametrize("flags, warnings", [((), 1), (("--io=pread", "--direct=off"), 0)])
def test_both_are_refused(serve, mocks, flags, warnings):
    refuse = mocks / "refuse"
    server, info = exercise(serve, *flags, launcher=[refuse, "uring-setup", refuse, "direct"])
    assert (info["io"], info["direct"]) == ("pread", False)
    assert len(server.warnings("io_uring")) == len(server.warnings("O_DIRECT")) == warnings
