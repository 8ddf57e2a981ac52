"""A call that was reported as failed has no effect, even after a crash."""

import contextlib
import shutil
import sqlite3

import pytest

from support import changes, tenants
from support.faults import EIO, MEMORY
from support.rpc import RpcError, Unanswered, eventually


def wait_for(client, record):
    record = client.wait(record["job"])
    if record["state"] != "done":
        raise RpcError({"code": 0, "message": "", "data": record["error"]})


def replace(client):
    upload = client.call("graph.import_begin", graph="g", replace=True)["upload"]
    client.call("graph.import_data", upload=upload, data="NyA4Cg==")
    wait_for(client, client.call("graph.import_commit", upload=upload))


CHANGES = {
    "drop": lambda client: client.call("graph.drop", graph="g"),
    "share": lambda client: client.call("graph.share", graph="g", tenant="ann"),
    "rename": lambda client: client.call("graph.rename", graph="g", name="h"),
    "rotate": lambda client: client.call("tenant.rotate", tenant="ann"),
    "update": lambda client: wait_for(client, client.call("graph.update", graph="g", add=[[3, 4]])),
    "replace": replace,
}


def observe(server, token):
    graphs = [(graph["name"], graph["edges"], graph["shared_with"],
               changes.kept(server.client, graph["name"]))
              for graph in server.client.call("graph.list")["graphs"]]
    try:
        return graphs, server.connect(token=token).call("tenant.info")["name"]
    except RpcError as error:
        return graphs, error.kind


@pytest.mark.parametrize("lasting", [False, True], ids=["once", "lasting"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_takes_effect_only_if_it_succeeds(start_server, faults, trials, change, lasting):
    server = start_server()
    token = tenants.add(server, "ann").token
    server.client.import_graph("g", tenants.CYCLE)
    before = observe(server, token)
    log = server.data / "catalogue.db-wal"
    server.stop()
    shutil.copytree(server.data, server.folder / "before")

    def attempt(nth, recovers=False):
        """Whether the call may have taken effect, what a restart finds, and its file calls."""
        server.stop()
        shutil.rmtree(server.data)
        shutil.copytree(server.folder / "before", server.data)
        server.start(env=faults.env)
        faults.arm(EIO, nth, lasting)
        try:
            CHANGES[change](server.client)
            allowed = {True}
        except RpcError as error:
            # Only a disk that also refuses to undo the change may leave it in doubt.
            allowed = {False, lasting and "may still take effect" in str(error)}
        calls = faults.counted
        if len(allowed) == 2 and recovers:
            faults.disarm()
            eventually(lambda: log.stat().st_size == 0, "the change to be undone")
            allowed = {False}
        server.kill()
        faults.disarm()
        found = observe(server.start(), token)
        for name, *_ in found[0]:
            server.client.finish(server.client.call("graph.verify", graph=name)["job"])
        return allowed, found, calls

    _, after, calls = attempt(10**9)
    assert after != before
    # The catalogue's commit comes first in a short call, and near the end of a job.
    points = range(calls, 0, -1) if change in ("update", "replace") else range(1, calls + 1)
    outcomes = set()
    for nth in points:
        allowed, found, _ = attempt(nth)
        assert found in [after if each else before for each in allowed], f"file call {nth}"
        if len(allowed) == 2 and change == "share":
            assert attempt(nth, recovers=True)[1] == before
        outcomes |= allowed
        if True not in allowed and abs(nth - points[0]) >= trials(24, 1000):
            break
    assert False in outcomes


def test_an_update_that_is_refused_for_want_of_memory_is_not_applied(start_server, faults):
    server = start_server(env=faults.env)
    client, watcher = server.client, server.connect()
    client.import_graph("g", tenants.CYCLE)
    refusals = 0
    for nth in range(1, 81):
        before = changes.kept(watcher, "g")
        faults.arm(MEMORY, nth)
        refused = False
        try:
            client.call("graph.update", graph="g", add=[[3, 4]])
        except RpcError as error:
            refused = error.message == "out of memory; try again later"
        except (Unanswered, ConnectionError):
            faults.disarm()
            client = server.connect()
        faults.disarm()
        eventually(lambda: tenants.used(watcher)["running"] + tenants.used(watcher)["queued"] == 0,
                   "the update to end")
        assert not refused or changes.kept(watcher, "g") == before, f"allocation {nth}"
        refusals += refused
    assert refusals > 5


def test_a_job_that_never_reached_the_catalogue_leaves_no_result(start_server):
    """The catalogue is locked by another program while the result could be saved."""
    server = start_server()
    server.client.import_graph("g", tenants.CYCLE)
    with contextlib.closing(sqlite3.connect(server.data / "catalogue.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert server.client.refused("job.submit", graph="g", algorithm="wcc").kind == "io"
        eventually(lambda: list(server.data.glob("results/*")) or "stays in memory" in server.log(),
                   "a try at saving")
        server.kill()
    assert server.start().client.call("orphan.list")["orphans"] == []
