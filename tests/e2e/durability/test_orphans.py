"""The server deletes nothing that it cannot prove was dropped, and takes it back on request."""

import shutil

import pytest

from support import changes, tenants
from support.faults import EIO, KILL
from support.rpc import RpcError, Unanswered, eventually

CATALOGUE = ("catalogue.db", "catalogue.db-wal", "catalogue.db-shm")


def chain(length):
    return "".join(f"v{i} v{i + 1}\n" for i in range(length))


def hops(length):
    return {f"v{i}": i for i in range(length + 1)}


def remove_catalogue(server):
    for name in CATALOGUE:
        (server.data / name).unlink(missing_ok=True)


def back_up_catalogue(server):
    """Restarts the server, and returns a function that puts this catalogue back."""
    server.stop()
    old = (server.data / "catalogue.db").read_bytes()
    server.restart()

    def put_back():
        server.stop()
        remove_catalogue(server)
        (server.data / "catalogue.db").write_bytes(old)
        return server.restart().client

    return put_back


def lose_catalogue(server, *flags):
    server.stop()
    remove_catalogue(server)
    return server.start("--new-catalogue", "on", *flags).client


def update(client, graph, **batch):
    client.finish(client.call("graph.update", graph=graph, **batch)["job"])


def saved_job(client, graph, **request):
    job = client.call("job.submit", graph=graph, algorithm="bfs", params={"source": "v0"},
                      **request)["job"]
    record = client.finish(job)
    tenants.await_saves(client)
    return record


def orphans(client):
    return client.call("orphan.list")["orphans"]


def as_tenant(server, name):
    return server.connect(token=server.client.call("tenant.rotate", tenant=name)["token"])


@pytest.mark.parametrize("harm", ["flip", "delete"])
def test_graphs_outlast_damage_to_the_log_of_a_busy_server(server, harm):
    for length in range(1, 9):
        server.client.import_graph(f"g{length}", chain(length))
    server.kill()
    log = server.data / "catalogue.db-wal"
    content = bytearray(log.read_bytes())
    if harm == "delete":
        log.unlink()
    elif content:
        content[len(content) // 4] ^= 1
        log.write_bytes(content)
    client = server.start().client
    assert len(list((server.data / "graphs").iterdir())) == 8
    assert client.call("orphan.adopt")["left"] == []
    for length in range(1, 9):
        assert client.run(f"g{length}", "bfs", source="v0") == hops(length)


def test_an_idle_server_needs_nothing_that_is_in_its_log(server):
    tenants.add(server, "ann").import_graph("g", chain(2))
    log = server.data / "catalogue.db-wal"
    eventually(lambda: log.stat().st_size == 0, "the log to be emptied")
    server.kill()
    log.unlink()
    server.start()
    assert orphans(server.client) == []
    assert as_tenant(server, "ann").run("g", "bfs", source="v0") == hops(2)


def test_one_call_takes_back_all_that_a_lost_catalogue_knew(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("old-name", chain(2) + "v0 v1\n")
    update(ann, "old-name", add=[["v2", "v3"]])
    changes.compact(ann, "old-name")
    update(ann, "old-name", add=[["v3", "v4"]])
    ann.call("graph.rename", graph="old-name", name="g")
    ann.call("graph.share", graph="g", tenant="bob")
    bob.import_graph("g", chain(7))
    bob.import_graph("dropped", chain(5))
    records = [saved_job(bob, "ann/g", key="k"), saved_job(bob, "dropped")]
    records += map(bob.finish, bob.submit_together("g", [("bfs", {"source": "v0"})] * 3))
    tenants.await_saves(bob)
    bob.call("graph.drop", graph="dropped")
    ann.call("graph.unshare", graph="g", tenant="bob")
    infos = [ann.call("graph.info", graph="g", version=version) for version in (1, 2, 3)]
    versions = ann.call("graph.versions", graph="g")
    disk = tenants.used(ann)["disk"]

    server.stop()
    files = server.files()
    remove_catalogue(server)
    assert not server.try_start() and "--new-catalogue on" in server.log()
    server.start("--new-catalogue", "on")
    assert "error" in next(line for line in server.log().splitlines() if "gsctl adopt" in line)
    client = server.restart("--retention", "1h").client
    assert server.files() == files and client.stats()["orphans"] == 8
    assert {(each["owner"], each["name"], each["version"]) for each in orphans(client)
            if each["kind"] == "graph"} == {("ann", "g", 3), ("bob", "g", 1)}
    client.import_graph("new", chain(1))
    saved_job(client, "new")
    assert server.files() > files

    reply = client.call("orphan.adopt")
    assert (len(reply["adopted"]), reply["left"]) == (8, [])
    for _ in range(2):
        assert orphans(server.client) == []
        ann, bob = as_tenant(server, "ann"), as_tenant(server, "bob")
        assert [ann.call("graph.info", graph="g", version=v) for v in (1, 2, 3)] == infos
        assert ann.call("graph.versions", graph="g") == versions
        assert tenants.used(ann)["disk"] <= disk
        assert [graph["name"] for graph in bob.call("graph.list")["graphs"]] == ["g"]
        for record, length in zip(records, [4, 5, 7, 7, 7]):
            assert bob.status(record["job"]) == record
            assert dict(bob.rows(record["job"])) == hops(length)
        server.restart()
    assert as_tenant(server, "ann").run("g", "bfs", source="v0") == hops(4)


def test_an_older_catalogue_gets_back_the_later_versions_of_a_graph(server):
    server.client.import_graph("g", chain(1))
    put_back = back_up_catalogue(server)
    for end in range(1, 12):
        update(server.client, "g", add=[[f"v{end}", f"v{end + 1}"]])
    client = put_back()
    assert changes.kept(client, "g") == [1]
    assert client.call("orphan.adopt")["left"] == []
    update(client, "g", add=[["v12", "v13"]])
    for client in (client, None):
        client = client or server.restart().client
        assert changes.kept(client, "g") == list(range(6, 14))
        assert client.run("g", "bfs", source="v0") == hops(13)


def test_lost_versions_keep_their_base_when_the_graph_goes_another_way(server):
    server.client.import_graph("g", chain(1))
    put_back = back_up_catalogue(server)
    update(server.client, "g", add=[["v1", "v2"]])
    client = put_back()
    update(client, "g", add=[["v0", "x"]])
    (left,) = client.call("orphan.adopt")["left"]
    assert "updated since" in left["reason"]
    client.call("graph.drop", graph="g")
    client.call("orphan.adopt", orphan=left["orphan"], name="fork")
    client = server.restart().client
    assert client.run("fork", "bfs", source="v0") == hops(2)
    assert orphans(client) == []


@pytest.mark.parametrize("first_updates", [1, 2])
def test_two_histories_of_one_graph_stay_apart(server, first_updates):
    server.client.import_graph("g", chain(1))
    put_back = back_up_catalogue(server)
    for end in range(1, 1 + first_updates):
        update(server.client, "g", add=[[f"v{end}", f"v{end + 1}"]])
    update(put_back(), "g", add=[["v0", "x"]])
    client = put_back()
    (left,) = client.call("orphan.adopt")["left"]
    client.call("orphan.adopt", orphan=left["orphan"], name="first")
    assert client.run("g", "bfs", source="v0") == hops(1) | {"x": 1}
    assert client.run("first", "bfs", source="v0") == hops(1 + first_updates)

    client = lose_catalogue(server)
    base = next(each["orphan"] for each in orphans(client) if each["name"] == "g")
    assert client.refused("orphan.delete", orphan=base).kind == "conflict"
    assert client.call("orphan.adopt")["left"] == []
    assert client.run("first", "bfs", source="v0") == hops(1 + first_updates)


def test_a_damaged_earlier_version_does_not_hold_back_its_graph(server):
    server.client.import_graph("g", chain(1))
    update(server.client, "g", add=[["v1", "v2"]])
    update(server.client, "g", add=[["v2", "v3"]])
    (server.data / "graphs/2/manifest").write_bytes(b"")
    client = lose_catalogue(server)
    assert client.call("orphan.adopt")["left"] == []
    assert client.run("g", "bfs", source="v0") == hops(3)
    assert client.refused("job.submit", graph="g", algorithm="wcc", version=2).kind == "corrupt"


def test_another_job_of_the_same_number_is_no_proof_against_a_result(server):
    server.client.import_graph("g", chain(1))
    update(server.client, "g", add=[["v1", "v2"]])
    put_back = back_up_catalogue(server)
    client = lose_catalogue(server)
    client.call("orphan.adopt")
    jobs = [saved_job(client, "g")["job"] for _ in range(2)]
    client = put_back()
    assert [each["job"] for each in orphans(client)] == jobs
    assert all("another job" in each["reason"] for each in client.call("orphan.adopt")["left"])
    assert client.status(jobs[1])["algorithm"] == "update"


def test_a_start_that_cannot_read_an_orphan_deletes_nothing(start_server, faults):
    server = start_server()
    server.client.import_graph("g", chain(2))
    job = saved_job(server.client, "g")["job"]
    server.client.call("graph.drop", graph="g")
    lose_catalogue(server)
    server.stop()
    shutil.copytree(server.data, server.folder / "lost")
    faults.arm(EIO, 10**9)
    server.start(env=faults.env)
    for nth in range(faults.counted, max(faults.counted - 25, 0), -1):
        server.stop()
        shutil.rmtree(server.data)
        shutil.copytree(server.folder / "lost", server.data)
        faults.arm(EIO, nth)
        started = server.try_start(env=faults.env)
        faults.disarm()
        client = server.client if started else server.start().client
        assert client.call("orphan.adopt")["left"] == []
        assert dict(server.restart().client.rows(job)) == hops(2)


def test_a_saved_result_ends_a_job_that_an_older_catalogue_has_unfinished(start_server):
    server = start_server("--max-jobs", 1)
    server.client.import_graph("g", chain(3))
    blocker = server.client.call("job.submit", graph="g", algorithm="pagerank", timeout=1,
                                 params={"iterations": tenants.ENDLESS})["job"]
    job = server.client.submit("g", "bfs", source="v0")
    put_back = back_up_catalogue(server)
    server.client.cancel(blocker)
    server.client.finish(job)
    tenants.await_saves(server.client)
    server.client.call("graph.drop", graph="g")
    client = put_back()
    assert client.status(job)["state"] == "done" and dict(client.rows(job)) == hops(3)


def test_a_graph_without_a_label_is_adopted_under_a_given_name(server):
    server.client.import_graph("g", chain(2))
    update(server.client, "g", add=[["v2", "v3"]])
    server.stop()
    for label in server.data.glob("graphs/*/label"):
        label.unlink()
    client = lose_catalogue(server)
    (orphan,) = orphans(client)
    assert (orphan["name"], orphan["version"], orphan["edges"]) == (None, 2, 3)
    assert "--name" in client.call("orphan.adopt")["left"][0]["reason"]
    request = {"orphan": orphan["orphan"], "name": "mine", "tenant": "ann"}
    assert client.refused("orphan.adopt", **request).kind == "not_found"
    assert client.refused("orphan.adopt", name="mine").kind == "invalid"
    ann = tenants.add(server, "ann")
    ann.import_graph("mine", chain(1))
    assert client.refused("orphan.adopt", **request).kind == "conflict"
    ann.call("graph.drop", graph="mine")
    client.call("orphan.adopt", **request)
    assert ann.call("graph.info", graph="mine")["owner"] == "ann"

    client = lose_catalogue(server)
    assert client.call("orphan.adopt")["left"] == []
    assert as_tenant(server, "ann").run("mine", "bfs", source="v0") == hops(3)


def test_orphans_keep_their_partitions_on_other_disks(start_server, tmp_path):
    flags = ("--data", tmp_path / "second")
    server = start_server(*flags)
    server.client.import_graph("g", chain(50))
    partitions = sorted((tmp_path / "second/partitions").rglob("*"))
    client = lose_catalogue(server, *flags)
    assert partitions and sorted((tmp_path / "second/partitions").rglob("*")) == partitions
    client.call("orphan.delete", orphan=orphans(client)[0]["orphan"])
    assert list((tmp_path / "second/partitions").iterdir()) == []


def test_deleting_an_orphan_takes_its_results_and_nothing_else(server):
    for name in "gh":
        server.client.import_graph(name, chain(2))
    _, kept = (saved_job(server.client, name)["job"] for name in "gh")
    client = lose_catalogue(server)
    doomed = next(each for each in orphans(client) if each["name"] == "g")
    client.call("orphan.delete", orphan=doomed["orphan"])
    assert client.refused("orphan.delete", orphan=doomed["orphan"]).kind == "not_found"
    assert [(each["name"], each["job"]) for each in orphans(server.restart().client)] == [
        ("h", None), ("h", kept)]


def test_the_catalogue_of_another_data_folder_is_refused(start_server):
    one, other = start_server(), start_server()
    for server in (one, other):
        server.client.import_graph("g", chain(2))
        server.stop()
    files = {file: file.read_bytes() for file in one.files()}
    shutil.copy(other.data / "catalogue.db", one.data)
    assert not one.try_start() and "is not the graph" in one.log()
    assert {file: file.read_bytes() for file in one.files()} == files


@pytest.mark.parametrize("fault", [KILL, EIO])
def test_an_interrupted_adoption_loses_nothing(start_server, faults, trials, rng, fault):
    server = start_server()
    ann = tenants.add(server, "ann")
    ann.import_graph("g", chain(1))
    update(ann, "g", add=[["v1", "v2"]])
    job = saved_job(ann, "g")["job"]
    lose_catalogue(server)
    server.stop()
    shutil.copytree(server.data, server.folder / "lost")
    server.start(env=faults.env)
    faults.arm(fault, 10**9)
    server.client.call("orphan.adopt")
    calls = faults.counted
    faults.disarm()
    for nth in rng.sample(range(1, calls + 1), min(calls, trials(10, 1000))):
        server.stop()
        shutil.rmtree(server.data)
        shutil.copytree(server.folder / "lost", server.data)
        server.start(env=faults.env)
        faults.arm(fault, nth)
        try:
            server.client.call("orphan.adopt")
        except (RpcError, Unanswered, ConnectionError):
            pass
        faults.disarm()
        server.process.kill()
        server.reap(-9)
        assert server.start().client.call("orphan.adopt")["left"] == []
        ann = as_tenant(server, "ann")
        assert dict(ann.rows(job)) == ann.run("g", "bfs", source="v0") == hops(2)
