"""Several data folders: spreading, and each way in which one can be misplaced."""

import shutil

import pytest

from support import graphs, reference, tenants, workload
from support.gsctl import Gsctl
from support.rpc import eventually
from support.server import Server

# It is directed, so its out-lists go to the first folder and its in-lists to the second.
GRAPH = graphs.small(9)
# This one has a single partition, on the first.
LOCAL = graphs.small(8, directed=False)


@pytest.fixture
def pair(start_server, tmp_path):
    """A server that holds both graphs, and its second folder."""
    server = start_server("--data", tmp_path / "b")
    assert GRAPH.send_to(server.client)["disks"] == [0, 1]
    assert LOCAL.send_to(server.client)["disks"] == [0]
    return server, tmp_path / "b"


def check(client, graph=GRAPH):
    assert "unavailable" not in client.call("graph.info", graph=graph.name)
    reference.check_together(client, graph, workload.one_of_each(graph))
    client.finish(client.call("graph.verify", graph=graph.name)["job"])


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*")
            if file.is_file()}


def parts(folder):
    return sorted(part.name for part in (folder / "partitions").iterdir())


def missing(client):
    return [folder["disk"] for folder in client.stats()["data_folders"] if folder["missing"]]


def unmount(folder):
    """Leaves an empty mount point, and returns where the contents went."""
    away = folder.rename(folder.with_name("away"))
    folder.mkdir()
    return away


def refusal(server, *flags):
    server.stop()
    assert not server.try_start(*flags)
    return server.log()


@pytest.mark.parametrize("io", ["uring", pytest.param("pread", marks=pytest.mark.wide)])
def test_partitions_are_spread_and_read_together(start_server, tmp_path, io):
    folders = [tmp_path / "b", tmp_path / "c"]
    server = start_server("--data", folders[0], "--data", folders[1], "--io", io, "--buffer", "8M")
    # Even empty lists take room, so these vertices fill two partitions on each side.
    count = 2_400_000
    info = server.client.import_graph(
        "g", f"%%MatrixMarket matrix coordinate pattern general\n{count} {count} 1\n1 2\n")
    assert info["disks"] == [0, 1, 2]
    assert [sorted(file.name for file in folder.rglob("*.lists")) for folder in folders] == [
        ["in-00000.lists", "out-00001.lists"], ["in-00001.lists"]]
    job = server.client.submit("g", "pagerank", iterations=1)
    server.client.finish(job)
    base = (0.15 + 0.85 * (count - 1) / count) / count
    assert server.client.call("job.result", job=job, vertices=[2, count])["rows"] == [
        ["2", pytest.approx(base + 0.85 / count)], [str(count), pytest.approx(base)]]
    assert server.client.stats()["disks_at_once"] == 2
    server.client.call("graph.drop", graph="g")
    eventually(lambda: not list(tmp_path.rglob("*.lists")), "its lists to go")


def test_folders_may_be_reordered_and_moved(pair, tmp_path):
    server, second = pair
    server.stop()
    server.data, first = second, server.data
    check(server.start("--data", first).client)
    server.stop()
    server.data = shutil.move(first, tmp_path / "new a")
    moved = second.rename(tmp_path / "new b")
    check(server.start("--data", moved).client)
    assert server.client.stats()["data_folders"] == [
        {"disk": 0, "path": str(server.data), "missing": False},
        {"disk": 1, "path": str(moved), "missing": False}]


def test_mount_points_may_be_swapped(pair, tmp_path):
    server, second = pair
    third = tmp_path / "c"
    server.restart("--data", second, "--data", third).stop()
    away = second.rename(tmp_path / "away")
    third.rename(second)
    away.rename(third)
    check(server.start("--data", second, "--data", third).client)
    assert [folder["path"] for folder in server.client.stats()["data_folders"][1:]] == [
        str(third), str(second)]


def test_a_folder_may_be_added_and_an_unused_one_left_out(server, tmp_path):
    GRAPH.send_to(server.client)
    client = server.restart("--data", tmp_path / "b").client
    check(client)
    assert client.import_graph("later", "1 2\n")["disks"] == [0, 1]
    client.call("graph.drop", graph="later")
    server.stop()
    assert len(server.start().client.stats()["data_folders"]) == 1
    assert not server.warnings("data folder")


def test_the_configuration_file_lists_folders_and_flags_replace_them(pair, tmp_path):
    server, second = pair
    server.stop()
    config = tmp_path / "server.ini"
    config.write_text(f"threads = 1\ndata = {server.data}\ndata = {second}\n")
    assert missing(server.start("--config", config).client) == [1]
    server.stop()
    without_data = ("sh", "-c", 'program=$1; shift 3; exec "$program" "$@"', "sh")
    check(server.start("--config", config, launcher=without_data).client)


@pytest.mark.parametrize("how", ["unmounted", "deleted", "left out"])
def test_a_missing_folder_is_named_and_only_its_graphs_suffer(pair, tmp_path, how):
    server, second = pair
    token = server.client.call("tenant.add", tenant="ann")["token"]
    server.client.call("graph.share", graph=GRAPH.name, tenant="ann")
    done, = reference.check_together(server.client, GRAPH, [("wcc", {})])
    server.stop()
    away = unmount(second)
    if how == "deleted":
        second.rmdir()
    client = server.start(*() if how == "left out" else ("--data", second)).client

    named = f"data folder 1 ({second})"
    assert server.warnings(named) and f"the graph {GRAPH.name} of admin cannot" in server.log()
    error = client.refused("job.submit", graph=GRAPH.name, algorithm="wcc")
    assert error.kind == "io" and named in error.message
    verified = client.wait(client.call("graph.verify", graph=GRAPH.name)["job"])
    assert named in verified["error"]["message"]
    gsctl = Gsctl(tmp_path, server.socket)
    note, = (line for line in gsctl("graphs").stdout.splitlines() if named in line)
    assert note.startswith(f"{GRAPH.name} is unavailable")
    assert named in gsctl("info", GRAPH.name).stdout
    assert f"{second} is missing" in gsctl("stats").stdout

    ann, title = server.connect(token=token), f"admin/{GRAPH.name}"
    for told in (ann.refused("job.submit", graph=title, algorithm="wcc").message,
                 ann.call("graph.info", graph=title)["unavailable"]):
        assert "data folder 1, which is missing" in told
    assert [folder["path"] for folder in ann.stats()["data_folders"]] == [None, None]

    check(client, LOCAL)
    reference.check_job(client, GRAPH, done["job"], "wcc", {})
    assert client.import_graph("meanwhile", tenants.CYCLE)["disks"] == [0]
    assert not second.exists() if how == "deleted" else not list(second.iterdir())

    server.stop()
    away.rename(second)
    client = server.start("--data", second).client
    check(client)
    assert client.run("meanwhile", "bfs", source=1) == tenants.CYCLE_HOPS


def test_a_folder_may_go_and_come_while_the_server_runs(pair):
    server, second = pair
    client = server.client
    kept = parts(second)
    client.import_graph("plain", tenants.CYCLE)
    client.import_graph("answered", tenants.CYCLE)
    job = client.submit("answered", "bfs", source=1)
    client.finish(job)
    tenants.await_saves(client)
    away = unmount(second)
    assert str(second) in client.refused("job.submit", graph=GRAPH.name, algorithm="wcc").message
    assert client.import_graph("meanwhile", tenants.CYCLE)["disks"] == [0]
    eventually(lambda: missing(client), "the loss to be noticed")
    assert server.warnings(f"data folder 1 ({second})")
    client.call("graph.drop", graph="plain")
    client.call("graph.drop", graph="answered")
    assert not list(second.iterdir())

    away.rename(second)
    eventually(lambda: not missing(client), "the return to be noticed")
    check(client)
    eventually(lambda: {file.parent.name for file in second.rglob("*.lists")} <= set(kept),
               "the dropped graphs' lists to go")
    assert dict(client.rows(job)) == tenants.CYCLE_HOPS
    assert client.import_graph("later", tenants.CYCLE)["disks"] == [0, 1]


def test_versions_follow_the_folders(start_server, tmp_path):
    second = tmp_path / "b"
    server = start_server("--keep-versions", 1)
    server.client.import_graph("g", "1 2\n")
    client = server.restart("--keep-versions", 1, "--data", second).client

    def change(method, **params):
        return client.wait(client.call(method, graph="g", **params)["job"])

    assert change("graph.update", add=[[2, 3]])["summary"]["disks"] == [0]
    assert change("graph.compact")["summary"]["disks"] == [0, 1]
    assert change("graph.update", add=[[3, 1]])["summary"]["disks"] == [0, 1]
    away = unmount(second)
    for record in (change("graph.update", add=[[3, 4]]), change("graph.compact")):
        assert str(second) in record["error"]["message"]
    assert str(second) in client.refused("graph.export", graph="g", part="edges").message
    away.rename(second)
    client = server.restart().client
    assert client.run("g", "bfs", source=2) == {"1": 2, "2": 0, "3": 1}
    client.call("graph.drop", graph="g")
    eventually(lambda: not list(second.rglob("*.lists")), "its lists to go")


def test_a_drop_reaches_a_folder_that_was_missing(pair):
    server, second = pair
    server.stop()
    server.start().client.call("graph.drop", graph=GRAPH.name)
    assert list(second.rglob("*.lists"))
    client = server.restart("--data", second).client
    assert not list(second.rglob("*.lists"))
    client.call("graph.drop", graph=LOCAL.name)
    assert parts(second) == []


def test_imports_that_store_nothing_leave_nothing(pair):
    server, second = pair
    before = parts(second)
    server.client.import_graph("dry", tenants.CYCLE, dry_run=True)
    assert server.client.upload("bad", "1 2\n3 4 5 6 x\n", format="mtx")["state"] == "failed"
    assert parts(second) == before
    assert sorted(claim.name for claim in server.data.glob("disks/claims-1/*")) == before


def test_the_sweep_takes_an_import_that_missed_the_catalogue(pair, tmp_path):
    server, second = pair
    server.stop()
    before = parts(second)
    shutil.copy(server.data / "catalogue.db", tmp_path)
    server.start("--data", second).client.import_graph("unfinished", tenants.CYCLE)
    server.stop()
    assert parts(second) != before
    shutil.copy(tmp_path / "catalogue.db", server.data)
    (server.data / "graphs/3/label").rename(server.data / "graphs/3/pending")
    check(server.start("--data", second).client)
    assert parts(second) == before


def test_an_old_copy_of_the_first_folder_harms_no_newer_graph(pair):
    server, second = pair
    server.stop()
    with Server() as stale:
        shutil.copytree(server.data, stale.data, symlinks=True)
        newer = graphs.small(7)
        newer.send_to(server.start("--data", second).client)
        server.stop()
        before = contents(second)
        client = stale.start("--data", second).client
        assert stale.warnings("unknown to this catalogue")
        assert client.import_graph("rival", tenants.CYCLE)["disks"] == [0]
        client.call("graph.drop", graph="rival")
    assert contents(second) == before
    check(server.start("--data", second).client, newer)


def test_wrong_folders_are_refused_and_left_as_they_are(pair, start_server, tmp_path):
    server, second = pair
    other = start_server("--data", tmp_path / "theirs")
    other.client.import_graph("g", tenants.CYCLE)
    other.stop()
    server.stop()
    (tmp_path / "alias").symlink_to(second)
    shutil.copytree(second, tmp_path / "copy")
    shutil.copytree(second, tmp_path / "unmarked", ignore=shutil.ignore_patterns("graphshare-*"))
    before = contents(tmp_path), contents(other.data)
    for extra, words in [(second, "twice"), (tmp_path / "alias", "twice"), (server.data, "twice"),
                         (tmp_path / "theirs", "another server"),
                         (other.data, "a server of their own"),
                         (tmp_path / "copy", "copies of one disk"),
                         (tmp_path / "unmarked", "restore that file")]:
        log = refusal(server, "--data", second, "--data", extra)
        assert words in log and str(extra) in log and "--data" in log

    away = unmount(server.data)
    assert "mount that folder" in refusal(server, "--data", second)
    assert not list(server.data.iterdir())
    away.rename(server.data)
    assert (contents(tmp_path), contents(other.data)) == before
    check(server.start("--data", second).client)


def test_a_folder_in_use_is_refused_to_a_copy_of_the_server(pair):
    server, second = pair
    with Server() as twin:
        shutil.copytree(server.data, twin.data, symlinks=True)
        assert f"already using {second}" in refusal(twin, "--data", second)
    check(server.client)


def test_a_damaged_marker_makes_its_folder_missing(pair):
    server, second = pair
    server.stop()
    marker = second / "graphshare-disk"
    sound = marker.read_text()
    marker.write_text("?")
    assert missing(server.start("--data", second).client) == [1]
    assert server.warnings("graphshare-disk is damaged") and marker.read_text() == "?"
    marker.write_text(sound)
    check(server.restart().client)


def test_the_disk_quota_counts_every_folder(pair):
    server, second = pair
    ann = tenants.add(server, "ann")
    before = {*server.files(), *second.rglob("*.*")}
    stored = GRAPH.send_to(ann)["bytes"]
    new = {*server.files(), *second.rglob("*.*")} - before
    assert tenants.used(ann)["disk"] == stored == sum(file.stat().st_size for file in new)


def test_there_are_at_most_32_folders(server, tmp_path):
    flags = [word for number in range(32) for word in ("--data", tmp_path / str(number))]
    server.restart(*flags[2:])
    assert GRAPH.send_to(server.client)["disks"] == [0, 1]
    check(server.client)
    server.stop()
    server.launch(*flags)
    server.reap(2)
    assert "at most 32 times" in server.log()
