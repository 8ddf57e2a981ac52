"""Listing, adopting and deleting the data that recovery set aside, from gsctl and from Python."""

import shutil

import pytest

from support import tenants
from support.clients import import_python_client
from support.gsctl import Gsctl

graphshare = import_python_client()


@pytest.fixture
def recovered(server, tmp_path):
    """A server on an older copy of its catalogue. The copy lacks the graphs a and b, the result of
    job 3 on a, and the tenant ann with her graph c. Since then, a new ann has taken the name c.
    """
    server.stop()
    shutil.copy(server.data / "catalogue.db", tmp_path)
    client = server.start().client
    for name in "ab":
        client.import_graph(name, tenants.CYCLE)
    client.run("a", "bfs", source=1)
    tenants.add(server, "ann").import_graph("c", tenants.CYCLE)
    server.stop()
    shutil.copy(tmp_path / "catalogue.db", server.data)
    tenants.add(server.start(), "ann").import_graph("c", "8 9\n")
    return server


def test_gsctl(recovered, tmp_path):
    gsctl = Gsctl(tmp_path, recovered.socket)
    ids = {orphan["name"]: orphan["orphan"] for orphan in gsctl.json("orphans")["orphans"]
           if orphan["kind"] == "graph"}
    heading, *rows = map(str.split, gsctl("orphans").stdout.splitlines())
    assert heading[:4] == ["ORPHAN", "KIND", "NAME", "OWNER"] and len(rows) == 4
    assert [ids["c"], "graph", "c", "ann", "1", "3", "3", "-"] in [row[:8] for row in rows]
    assert "4 set aside" in gsctl("stats").stdout
    assert sorted(gsctl("__complete", "adopt", "graphs").stdout.split()) == sorted(ids.values())

    assert gsctl("orphans", "--delete", ids["b"]).stdout == f"Deleted orphan {ids['b']}\n"
    done = gsctl("adopt", status=1)
    assert "version 1 of a, for admin" in done.stdout and "result of job 3" in done.stdout
    assert done.stderr.startswith(f"gsctl: orphan {ids['c']} was not adopted: ")
    assert dict(gsctl.json("result", 3)["rows"]) == tenants.CYCLE_HOPS

    gsctl("tenant", "add", "bob")
    assert "of d, for bob" in gsctl("adopt", ids["c"], "--name", "d", "--tenant", "bob").stdout
    assert gsctl.json("info", "d", "--as", "bob")["edges"] == 3
    assert "No orphans" in gsctl("orphans").stderr and "no orphans" in gsctl("adopt").stderr
    assert "Orphans" not in gsctl("stats").stdout
    gsctl("orphans", "--as", "bob", status=1)


def test_python(recovered):
    with graphshare.connect(recovered.socket) as gs:
        ids = {orphan["name"]: orphan["orphan"] for orphan in gs.orphans()
               if orphan["kind"] == "graph"}
        gs.delete_orphan(ids["b"])
        with pytest.warns(graphshare.GraphShareWarning, match=ids["c"]):
            outcome = gs.adopt()
        assert (len(outcome["adopted"]), len(outcome["left"])) == (2, 1)
        assert not gs.adopt(ids["c"], name="d", tenant="admin")["left"]
        assert {graph.name for graph in gs.graphs()} == {"a", "d"} and not gs.orphans()
        assert gs.graph("d").run("bfs", source=1).to_dict() == {1: 0, 2: 1, 3: 2}
