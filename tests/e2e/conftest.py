"""Fixtures and options of the end-to-end tests."""

import contextlib
import itertools
import os
import random
import signal

import pytest

pytest.register_assert_rewrite("support")

from support import paths  # noqa: E402  (asserts are rewritten only in later imports)
from support.faults import Faults, compile_mock  # noqa: E402
from support.server import Server  # noqa: E402

_graph_numbers = itertools.count()


def pytest_addoption(parser):
    parser.addoption("--thin", action="store_true", help="leave out the tests marked wide")
    parser.addoption("--exhaustive", action="store_true",
                     help="run job mixes under every combination of settings, not just every pair")
    parser.addoption("--long", action="store_true",
                     help="make hundreds of kills and power cuts, and fail every call")
    parser.addoption("--seed", type=int, default=1, help="of the kills, faults and damage")


def pytest_configure():
    # A shell starts background commands with SIGINT ignored, which programs under test would keep.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # No test may meet the machine's own server, or talk to its service manager.
    os.environ["GS_SYSTEM_SOCKET"] = ""
    os.environ.pop("NOTIFY_SOCKET", None)


def pytest_collection_modifyitems(config, items):
    left_out = {"wide"} if config.getoption("--thin") else set()
    if paths.GRAPHSHARED.exists() and paths.is_sanitized():
        left_out.add("uninstrumented")
    dropped = [item for item in items if any(map(item.get_closest_marker, left_out))]
    config.hook.pytest_deselected(items=dropped)
    items[:] = [item for item in items if item not in dropped]


@pytest.fixture
def start_server():
    """start_server("--buffer", "64K") gives a running Server, checked when the test ends."""
    with contextlib.ExitStack() as stack:
        yield lambda *flags, **options: stack.enter_context(Server()).start(*flags, **options)


@pytest.fixture
def server(start_server):
    """A fresh server with default settings."""
    return start_server()


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture
def rng(request):
    """Random numbers that depend only on --seed and the test's name."""
    return random.Random(f"{request.config.getoption('--seed')} {request.node.name}")


@pytest.fixture(scope="module")
def module_rng(request):
    """Likewise, for a fixture that serves a whole file."""
    return random.Random(f"{request.config.getoption('--seed')} {request.path.name}")


@pytest.fixture
def trials(pytestconfig):
    """trials(usual, long): how many to make. --thin halves the usual number."""
    def choose(usual, long):
        if pytestconfig.getoption("--long"):
            return long
        return (usual + 1) // 2 if pytestconfig.getoption("--thin") else usual

    return choose


@pytest.fixture(scope="session")
def _fault_library(tmp_path_factory):
    # With tail calls, LeakSanitizer still sees which allocations are the dynamic loader's.
    return compile_mock(tmp_path_factory.mktemp("mocks"), "faults", "-shared", "-fPIC", "-O2")


@pytest.fixture
def faults(_fault_library, tmp_path):
    """Fails calls in a server that is started with env=faults.env."""
    return Faults(_fault_library, tmp_path / "orders")


@pytest.fixture(scope="module")
def module_server():
    """One server with default settings for all the tests of a file."""
    with Server() as running:
        yield running.start()


@pytest.fixture
def new_graph(module_server):
    """new_graph("1 2; 2 3", options...) imports those lines to module_server; returns the name."""
    def import_lines(lines, **options):
        name = f"g{next(_graph_numbers)}"
        module_server.client.import_graph(name, lines.replace("; ", "\n") + "\n", **options)
        return name

    return import_lines


@pytest.fixture(scope="session")
def _library():
    with Server() as kept:
        yield kept, set()


@pytest.fixture
def serve(_library):
    """serve([graph, ...], flags...) gives a newly started Server that holds those Graphs.

    Its data folder lasts for the whole run, so each graph is imported once. Leave them intact.
    """
    kept, imported = _library

    def start(graphs, *flags, **options):
        for graph in graphs:
            if graph.name not in imported:
                kept.stop()
                graph.send_to(kept.start().client)
                imported.add(graph.name)
        kept.stop()
        return kept.start(*flags, **options)

    yield start
    # An endless job that a test left behind would start again with the next test's server.
    for state in ("queued", "running") if kept.client else ():
        for record in kept.client.call("job.list", state=state)["jobs"]:
            kept.client.cancel(record["job"])
    kept.stop()
