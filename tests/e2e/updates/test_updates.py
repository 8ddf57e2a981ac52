"""Updates, the versions that they make, and compaction."""

import gzip
import signal

import pytest

from support import changes, graphs, reference, tenants, workload
from support.changes import Model, compact, kept, update
from support.gsctl import Gsctl
from support.rpc import eventually
from support.tenants import CYCLE, CYCLE_HOPS

GRAPH = graphs.small(7)
# This leaves a budget of little more than the 12 MiB that an update needs.
SMALL = ("--memory", "32M", "--buffer", "7M", "--threads", 2)
MANY = [(1, 10_000 + k, 3) for k in range(2_100)]  # enough to make a compaction due
TIGHT_DISK = 300_000  # holds GRAPH with those, but not three times over


def begin(client, graph=GRAPH, **options):
    client.import_graph(graph.name, graph.text(), directed=graph.directed, **options)
    return Model.of(graph)


def submit(client, model, algorithm, params):
    record = client.call("job.submit", graph=model.name, algorithm=algorithm, params=params,
                         version=model.version)
    assert record["version"] == model.version
    return record["job"]


def check(client, model):
    for asked in workload.one_of_each(model.graph):
        reference.check_job(client, model.graph, submit(client, model, *asked), *asked)


def apply(client, graph, **params):
    return client.finish(client.call("graph.update", graph=graph, **params)["job"])["summary"]


def exported(client, graph, **params):
    """{(source, target): weight or None}"""
    def rows(part):
        return client.call("graph.export", graph=graph, part=part, **params)["rows"]

    ids = {number: name for name, number in rows("vertices")}
    return {(ids[row[0]], ids[row[1]]): (*row, None)[2] for row in rows("edges")}


def folders(server):
    return sorted(int(folder.name) for folder in (server.data / "graphs").iterdir())


def disk_of_graphs(server):
    return server.bytes_stored("graphs")


def hold_up_updates(client):
    """Has jobs take the memory that an update needs, and returns them. The server is SMALL."""
    client.import_graph("hog", "1 2\n", "".join(f"{v}\n" for v in range(1, 80_000)))
    jobs = []
    while client.stats()["memory_limit"] - client.stats()["memory_used"] >= 12 << 20:
        jobs.append(tenants.run_endless(client, "hog", len(jobs)))
    return jobs


@pytest.mark.parametrize("layout", ["full", "compact"])
@pytest.mark.parametrize("directed", [True, False])
def test_every_version_has_its_own_answers(client, rng, directed, layout):
    models = [begin(client, graphs.small(7, directed), layout=layout)]
    for inline in (True, False, True):
        models.append(update(client, models[-1], *models[-1].random_batch(rng, 60), inline))
    assert kept(client, models[0].name) == [1, 2, 3, 4]
    assert compact(client, models[0].name)["version"] == 4
    models.append(update(client, models[-1], *models[-1].random_batch(rng, 60)))
    for model in models:
        check(client, model)
        info = client.call("graph.info", graph=model.name, version=model.version)
        assert (info["version"], info["edges"]) == (model.version, len(model.edges))
        assert info["layout"] == layout
        found = exported(client, model.name, version=model.version)
        assert Model(model.name, directed, {}, set()).after(
            [(int(u), int(v), weight) for (u, v), weight in found.items()]).edges == model.edges
        client.finish(client.call("graph.verify", graph=model.name, version=model.version)["job"])
    listed = client.call("graph.versions", graph=models[0].name)["versions"]
    assert [row["base"] for row in listed] == [None, 1, 1, None, 4]
    for row, model in zip(listed[1:], models[1:]):
        assert row.items() >= (model.report.items() - {("self_loops", model.report["self_loops"])})


@pytest.mark.parametrize("directed", [True, False])
def test_the_library_answers_as_on_a_fresh_import(client, rng, directed):
    model = begin(client, graphs.small(7, directed))
    for _ in range(2):
        model = update(client, model, *model.random_batch(rng, 150))
    model.import_afresh(client, "fresh")
    source = workload.best_connected(model.graph, 1)[0]
    for algorithm in client.call("algorithm.list")["algorithms"]:
        name = algorithm["name"]
        params = {param["name"]: source for param in algorithm["params"] if param.get("required")}
        rows, fresh = (client.run(graph, name, **params) for graph in (model.name, "fresh"))
        assert list(rows) == list(fresh), name
        assert rows == pytest.approx(fresh, rel=2e-5, abs=1e-12), name


@pytest.mark.parametrize("directed", [False, True])
def test_a_new_vertex_after_a_last_list_that_is_split_over_pages(client, directed):
    """Which complete graphs end so depends on the packing, so this tries a range of them."""
    for size in range(196, 212):
        name = f"k{size}"
        pairs = [(u, v) for u in range(size) for v in range(size) if u < v or directed and u > v]
        client.import_graph(name, changes.lines(pairs), directed=directed)
        client.finish(client.call("graph.update", graph=name, add=[[1000, 0], [0, 1001]])["job"])
        hops = client.run(name, "bfs", source=1000)
        assert hops == {**{str(v): 2 for v in range(size)}, "0": 1, "1000": 0, "1001": 2}


def test_text_ids(client):
    client.import_graph("g", "bob dan 1\ndan fay 2\nfay 7 3\n")
    odd = ["ann", "zoë", 'say "hi", all', " padded ", "two\nlines", "007", "#1", "NA", "'=1", "eve"]
    edges = {("bob", "dan"): 1, ("dan", "fay"): 2, ("fay", "7"): 3}
    for batch in (odd[::2], odd[1::2]):
        summary = apply(client, "g", add=[[name, "bob", 4] for name in batch] +
                        [[7, name, 0.5] for name in batch])
        assert (summary["new_vertices"], summary["ids"], summary["notes"]) == (5, "text", [])
        edges |= {(name, "bob"): 4 for name in batch} | {("7", name): 0.5 for name in batch}
        assert exported(client, "g") == edges
    summary = apply(client, "g", remove=[["ann", "bob"], ["nobody", "bob"], [7, "007", 9]])
    assert (summary["removed"], summary["absent"], summary["new_vertices"]) == (2, 1, 0)
    expected = dict.fromkeys(odd, 6.5) | {"bob": 0, "dan": 1, "fay": 3, "7": 6, "007": None}
    for _ in ("an overlay", "compacted"):
        rows = client.run("g", "sssp", source="bob")
        assert rows == expected and list(rows) == sorted(rows, key=str.encode)
        assert client.run("g", "bfs", source="zoë", target="dan") == {"dan": 2}
        assert set(client.run("g", "wcc").values()) == {" padded "}
        compact(client, "g")
    # A file of numbers alone still means text here.
    client.finish(changes.send_files(client, "g", add="7 10 1\n", remove="7 8\n"))
    assert client.run("g", "sssp", source="7")["10"] == 1


def test_a_bad_batch_changes_nothing(server):
    client = server.client
    client.import_graph("g", CYCLE)
    client.import_graph("w", "1 2 5\n")
    files = server.files()
    for graph, add, remove, words in [
            ("g", "3 4\n4\n", "1 2\n", "line 2"), ("g", "3 4\n", "1 2\n1\n", "the removals"),
            ("g", "3 ann\n", "1 2\n", "ids are numbers"), ("g", "3 4 0.5\n", None, "no weights"),
            ("w", "3 4\n", None, "has weights")]:
        error = client.wait(changes.send_files(client, graph, add, remove))["error"]
        assert error["kind"] == "invalid" and words in error["message"], error
    for add in ([[1]], [[1, 2, 3, 4]], [[1, -2]], [[1, ""]], [[1, 2, "3"]], [[1.5, 2]], [7], {},
                [[1, 2], [1, 3, 4]], None):
        assert client.refused("graph.update", graph="g", add=add).kind == "invalid", add
    assert client.refused("graph.update", graph="none", add=[[1, 2]]).kind == "not_found"
    upload = client.call("graph.import_begin", graph="new")["upload"]
    assert client.refused("graph.import_data", upload=upload, part="removals", data="").kind == (
        "invalid")
    dry = apply(client, "g", add=[[3, 4]], remove=[[1, 2], [9, 9]], dry_run=True)
    assert [dry[key] for key in ("added", "removed", "absent", "new_vertices")] == [1, 1, 1, 1]
    assert kept(client, "g") == kept(client, "w") == [1] and server.files() == files
    assert tenants.used(client)["disk"] == disk_of_graphs(server)
    assert client.run("g", "bfs", source=1) == CYCLE_HOPS


def test_a_graph_can_lose_every_edge_and_gain_them_again(client):
    client.import_graph("g", "1 2 5\n2 3 5\n")
    assert apply(client, "g", remove=[[1, 2], [2, 3]])["edges"] == 0
    for _ in ("an overlay", "compacted"):
        assert client.run("g", "wcc") == {"1": "1", "2": "2", "3": "3"}
        assert exported(client, "g") == {}
        compact(client, "g")
    assert apply(client, "g", add=[])["version"] == 3
    apply(client, "g", add=[[3, 1, 2.5]])
    assert client.run("g", "sssp", source=3) == {"1": 2.5, "2": None, "3": 0}


def test_updates_stand_in_line_and_can_be_cancelled(start_server):
    server = start_server(*SMALL)
    client = server.client
    client.import_graph("g", "1 2 1\n")
    hogs = hold_up_updates(client)
    calls = [client.send("graph.update", graph="g", add=[[1, 2, k], [2, 10 + k, 1]])
             for k in range(6)]
    jobs = [client.receive(call)["job"] for call in calls]
    eventually(lambda: "memory" in client.status(jobs[0])["waiting"], "the first to want memory")
    assert "earlier update" in client.status(jobs[1])["waiting"]
    assert [client.cancel(jobs[k])["state"] for k in (3, 0)] == ["cancelled"] * 2
    assert kept(client, "g") == [1]
    for hog in hogs:
        client.cancel(hog)
    assert [client.finish(jobs[k])["version"] for k in (1, 2, 4, 5)] == [2, 3, 4, 5]
    assert client.run("g", "sssp", source=1) == {"1": 0, "2": 5, "11": 6, "12": 6, "14": 6, "15": 6}
    assert client.refused("job.result", job=jobs[1]).kind == "invalid"


@pytest.mark.parametrize("end", ["drop", "stop", "kill"])
def test_updates_in_line_when_the_graph_or_the_server_goes(start_server, end):
    server = start_server(*SMALL)
    client = server.client
    client.import_graph("g", CYCLE)
    hold_up_updates(client)
    jobs = [client.call("graph.update", graph="g", add=[[3, k]])["job"] for k in (4, 5)]
    if end == "drop":
        late = client.call("graph.update_begin", graph="g")["upload"]
        client.call("graph.drop", graph="g")
    else:
        getattr(server, end)()
        client = server.start("--max-jobs", 1).client
    for job in jobs:
        assert client.wait(job)["error"]["kind"] == ("not_found" if end == "drop" else "busy")
    assert not list(server.data.glob("uploads/*"))
    if end == "drop":
        for record in client.call("job.list", state="running")["jobs"]:
            client.cancel(record["job"])
        client.import_graph("g", CYCLE)
        assert client.refused("graph.import_commit", upload=late).kind == "conflict"
    assert kept(client, "g") == [1]


def test_old_versions_go_and_shared_data_is_billed_once(start_server, rng, tmp_path):
    config = tmp_path / "ini"
    config.write_text("threads = 1\n")
    server = start_server("--config", config)
    client = server.client
    model = begin(client)
    name, whole = model.name, disk_of_graphs(server)
    for _ in range(10):
        model = update(client, model, *model.random_batch(rng, 5))

    def await_disk(numbers):
        total = client.call("graph.versions", graph=name)["total_bytes"]
        eventually(lambda: folders(server) == numbers, "the other folders to go")
        eventually(lambda: disk_of_graphs(server) == total == tenants.used(client)["disk"],
                   "the disk to hold only what is kept")
        assert client.call("graph.info", graph=name)["total_bytes"] == total

    await_disk([1, *range(4, 12)])
    assert kept(client, name) == list(range(4, 12))
    latest = client.call("graph.versions", graph=name)["versions"][-1]
    assert client.call("graph.info", graph=name)["bytes"] == whole + latest["own_bytes"]
    for version in (0, 1, 3, 12):
        for method, params in [("job.submit", {"algorithm": "wcc"}), ("graph.info", {}),
                               ("graph.verify", {}), ("graph.export", {})]:
            error = client.refused(method, graph=name, version=version, **params)
            assert error.kind == "not_found" and "versions 4 to 11" in error.message

    # Version 1 is whole, as the base, but what lay between is gone.
    config.write_text("threads = 1\nkeep-versions = 50\n")
    client = server.restart().client
    assert kept(client, name) == list(range(4, 12))
    config.write_text("threads = 1\nkeep-versions = 1\n")
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: folders(server) == [1, 11], "the reload")
    compact(client, name)
    await_disk([12])
    assert kept(client, name) == [11]
    assert "left as it is" in compact(client, name)["summary"]["notes"][0]
    model = update(client, model, *model.random_batch(rng, 5))
    client.call("graph.drop", graph=name)
    assert not server.files() and tenants.used(client)["disk"] == 0


def test_jobs_and_results_outlast_their_version(start_server, rng):
    server = start_server("--keep-versions", 1, "--max-jobs", 1)
    client = server.client
    model = begin(client)
    model = old = update(client, model, *model.random_batch(rng, 60))
    client.import_graph("g", CYCLE)
    endless = tenants.run_endless(client)
    asked = workload.one_of_each(old.graph)
    jobs = client.submit_together(old.name, asked)
    for _ in range(2):
        compact(client, model.name)
        model = update(client, model, *model.random_batch(rng, 60))
    server.kill()
    client = server.start("--keep-versions", 1).client
    client.cancel(endless)
    assert kept(client, model.name) == [4]
    for job, request in zip(jobs, asked):
        assert reference.check_job(client, old.graph, job, *request)["version"] == 2
    client.call("graph.drop", graph="g")
    client.call("graph.drop", graph=model.name)

    # The results need the ids of their version and of its base, and nothing else.
    def only_ids_are_left():
        names = {file.name for file in server.files() if file.parent.name != "results"}
        return folders(server) == [1, 2] and all(
            name.startswith("ids.") or name in ("manifest", "label") for name in names)

    eventually(only_ids_are_left, "all else to go")
    client = server.restart().client
    for job, request in zip(jobs, asked):
        reference.check_job(client, old.graph, job, *request)
        client.call("job.delete", job=job)
    eventually(lambda: not server.files() and tenants.used(client)["disk"] == 0, "the ids to go")


def test_a_checkpoint_stays_with_the_numbering_that_it_was_made_in(start_server):
    server = start_server("--keep-versions", 1, "--checkpoint-interval", "0.001s")
    client = server.client
    ring = graphs.Graph("ring", graphs.chain(60).edges, True)
    model = update(client, begin(client, ring), [(59, 0), *((k, 100) for k in range(0, 60, 2)),
                                                 *((k, 101) for k in range(60))], [(0, 1)])
    model = update(client, model, [(0, 1)], [(k, 101) for k in range(60)] +
                   [(k, 100) for k in range(0, 60, 2)])
    # It forgets its start so slowly that a misread checkpoint shows in the answer.
    params = {"source": "0", "damping": 0.9999, "iterations": 20_000}
    job = client.submit("ring", "pagerank", **params)
    eventually((server.data / "checkpoints" / job).exists, "a checkpoint")
    compact(client, "ring")
    server.stop()
    client = server.start("--keep-versions", 1).client
    client.finish(job)
    assert dict(client.rows(job)) == pytest.approx(client.run("ring", "pagerank", **params),
                                                   rel=1e-4, abs=1e-12)


def test_jobs_on_different_versions_share_reads(start_server, rng):
    server = start_server("--buffer", "64K", "--chunk-size", "8K")
    client = server.client
    first = begin(client, graphs.small(13))
    second = update(client, first, *first.random_batch(rng, 50))
    asked = ("pagerank", {"iterations": 5})
    endless = submit(client, first, "pagerank", {"iterations": workload.ENDLESS})
    client.wait_until_running(endless)
    assert client.stats()["shared_loads"] == 0
    record = reference.check_job(client, second.graph, submit(client, second, *asked), *asked)
    assert client.stats()["shared_loads"] > 0 and record["lanes"] == 1
    client.cancel(endless)

    # With room in the buffer, a new version has nothing to read.
    client = server.restart("--buffer", "16M").client
    client.finish(submit(client, second, *asked))
    read = client.stats()["bytes_read"]
    third = update(client, second, *second.random_batch(rng, 50))
    for model in (third, first):
        reference.check_job(client, model.graph, submit(client, model, *asked), *asked)
    assert client.stats()["bytes_read"] == read > 0
    client.call("graph.drop", graph=first.name)
    eventually(lambda: client.stats()["buffer_used"] == client.stats()["memory_used"] == 0,
               "the buffer and the memory to be given back")


def test_compaction_comes_by_itself_where_there_is_room(start_server, rng):
    server = start_server("--keep-versions", 1)
    ann, bob = (tenants.add(server, name, queued=1) for name in ("ann", "bob"))
    server.client.call("tenant.set", tenant="bob", disk=TIGHT_DISK)
    update(bob, begin(bob), MANY)
    model = update(ann, begin(ann), MANY)

    def base(client):
        return client.call("graph.versions", graph=model.name)["versions"][-1]["base"]

    eventually(lambda: base(ann) is None, "a compaction")
    record, = server.client.call("job.list")["jobs"]
    assert (record["algorithm"], record["graph"]) == ("compact", f"ann/{model.name}")
    assert base(bob) == 1 and len(ann.call("job.list")["jobs"]) == 2
    assert ann.call("graph.info", graph=model.name).items() >= model.report.items()
    check(ann, model)


def test_a_compaction_that_nobody_asked_for_gives_way(start_server):
    server = start_server(*SMALL)
    admin, ann = server.client, tenants.add(server, "ann", disk=TIGHT_DISK)
    model = update(ann, begin(ann), MANY, inline=False)
    hogs = hold_up_updates(admin)
    admin.call("tenant.set", tenant="ann", disk=0)
    compaction, = eventually(lambda: admin.call("job.list", graph=f"ann/{model.name}")["jobs"],
                             "a compaction")
    job = ann.call("graph.update", graph=model.name, add=[[1, 2, 3]])["job"]
    assert admin.wait(compaction["job"])["state"] == "cancelled"
    for hog in hogs:
        admin.cancel(hog)
    changes.check_report(ann.finish(job)["summary"], model.after([(1, 2, 3)]))


def test_a_large_batch_rewrites_the_graph(start_server, rng):
    client = start_server(*SMALL).client
    model = begin(client)
    model = update(client, model, *model.random_batch(rng, 40))
    add = [(rng.randrange(3_000), rng.randrange(3_000), rng.randrange(9)) for _ in range(12_000)]
    following = update(client, model, add, list(model.edges)[::3], inline=False)
    listed = client.call("graph.versions", graph=model.name)["versions"]
    assert [row["base"] for row in listed] == [None, 1, None]
    check(client, following)
    check(client, model)


@pytest.mark.wide
def test_a_rewrite_that_runs_short_tries_again_with_more_memory(start_server):
    """The batch is tiny, but the graph's lightest edge is negative and goes."""
    client = start_server("--memory", "256M").client
    count, lines = 4_500_000, [f"{k} {k + 1} 1\n" for k in range(1, 4_000, 2)] + ["2 1 -1\n"]
    client.import_graph("g", f"%%MatrixMarket matrix coordinate integer general\n{count} {count} "
                        f"{len(lines)}\n" + "".join(lines))
    record = client.finish(client.call("graph.update", graph="g", remove=[[2, 1]])["job"])
    assert record["summary"]["weights"]["min"] == 1 and record["memory"] > 64 << 20
    assert client.run("g", "sssp", source=1, target=2) == {"2": 1}


def test_only_the_owner_changes_a_graph_and_pays_for_it(start_server):
    server = start_server("--keep-versions", 2)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("g", CYCLE)
    ann.call("graph.share", graph="g", tenant="bob")
    for method, params in [("graph.update", {"add": [[1, 5]]}), ("graph.update_begin", {}),
                           ("graph.update_path", {"add": "/nowhere"}), ("graph.compact", {})]:
        assert bob.refused(method, graph="ann/g", **params).kind == "denied"
    job = server.client.call("graph.update", graph="g", add=[[3, 4]], **{"as": "ann"})["job"]
    ann.finish(job)
    assert kept(bob, "ann/g") == [1, 2] and tenants.used(bob)["disk"] == 0
    old, new = (bob.call("job.submit", graph="ann/g", algorithm="bfs", params={"source": 1},
                         version=version)["job"] for version in (1, 2))
    bob.finish(old), bob.finish(new)
    bob.call("job.delete", job=old)

    used = tenants.used(ann)["disk"]
    server.client.call("tenant.set", tenant="ann", disk=used + 4096)
    for method, params in [("graph.update", {"add": [[4, 5]]}), ("graph.compact", {})]:
        assert ann.wait(ann.call(method, graph="g", **params)["job"])["error"]["kind"] == "quota"
    assert ann.refused("graph.update", graph="g", add=[[1, 2]] * 2000).kind == "quota"
    assert kept(ann, "g") == [1, 2] and tenants.used(ann)["disk"] == used

    server.client.call("tenant.remove", tenant="ann", force=True)
    eventually(lambda: tenants.used(bob)["disk"] == server.bytes_stored(),
               "bob to pay for the ids that only he needs")
    assert dict(bob.rows(new)) == {**CYCLE_HOPS, "4": 3}
    bob.call("job.delete", job=new)
    eventually(lambda: not server.files(), "the ids to go")


def test_an_export_goes_on_with_the_data_that_it_began_with(start_server):
    client = start_server("--keep-versions", 1).client
    client.import_graph("g", CYCLE)
    apply(client, "g", add=[[3, 4]])
    before = exported(client, "g")
    stamp = client.call("graph.export", graph="g", limit=1)["stamp"]
    compact(client, "g")
    apply(client, "g", remove=[[1, 2]])
    assert exported(client, "g", stamp=stamp) == before != exported(client, "g")
    assert client.refused("graph.export", graph="g", stamp=stamp, version=3).kind == "invalid"
    client.import_graph("other", CYCLE)
    assert client.refused("graph.export", graph="other", stamp=stamp).kind == "conflict"


def test_gsctl(start_server, tmp_path):
    server = start_server("--import-folders", tmp_path)
    gsctl = Gsctl(tmp_path, server.socket)
    (tmp_path / "new.csv.gz").write_bytes(gzip.compress(b"from,to,km\nann,bob,7\ncy,dee,1\n"))
    (tmp_path / "gone.txt").write_text("bob cy\nbob zed\n")
    (tmp_path / "one.txt").write_text("dee eve 1\n")
    (tmp_path / "two.txt").write_text("eve fay 2\n")
    (tmp_path / "empty.txt").write_text("")
    gsctl("import", "g", "-", stdin="ann bob 1\nbob cy 2\n")
    said = gsctl("update", "g", "--add", "new.csv.gz", "--remove", "gone.txt",
                 "--weight-column", "km").stdout
    assert "Updated g to version 2" in said
    assert "1 edge added, 1 replaced, 1 removed, 1 absent; 1 new vertex" in said

    def counts(*words, **options):
        summary = gsctl.json("update", "g", *words, **options)["summary"]
        return [summary[key] for key in ("added", "removed", "new_vertices")]

    both = ("--add", tmp_path / "one.txt", "--add", tmp_path / "two.txt")
    assert counts(*both, "--remove", "empty.txt") == [2, 0, 2]
    assert counts("--remove", tmp_path / "one.txt", "--remove", tmp_path / "two.txt",
                  "--server-path") == [0, 2, 0]
    assert counts(*both, "--server-path") == [2, 0, 0]
    assert counts("--remove", "-", "--add", "empty.txt", stdin="eve fay\n") == [0, 1, 0]
    assert counts("--vertices", "-", stdin="ann\ngus\n") == [0, 0, 1]
    assert "Would update" in gsctl("update", "g", "--remove", "one.txt", "--dry-run").stdout
    assert "--add" in gsctl("update", "g", status=2).stderr
    assert "stdin" in gsctl("update", "g", "--add", "-", "--remove", "-", status=2).stderr
    assert "absent.txt" in gsctl("update", "g", "--remove", "absent.txt", status=1).stderr
    assert "import folders" in gsctl("update", "g", "--remove", server.folder / "log",
                                     "--server-path", status=1).stderr

    assert "Compacted version 7 of g" in gsctl("compact", "g").stdout
    rows = [line.split() for line in gsctl("versions", "g").stdout.splitlines()[1:]]
    assert [(row[0], row[4]) for row in rows] == list(zip("1234567", "2242433"))
    assert gsctl("info", "g", "--version", 2).stdout.startswith("g, version 2, updated by")
    assert "intact" in gsctl("verify", "g", "--version", 2).stdout
    assert sorted(gsctl("export", "g", "--version", 2).stdout.splitlines()[2:]) == [
        "ann bob 7", "cy dee 1"]
    job = gsctl.submit("g", "sssp", "--source", "ann", "--version", 1)
    assert gsctl("result", job).stdout.split()[1:] == ["ann,0", "bob,1", "cy,3"]
    assert "versions 1 to 7" in gsctl("submit", "g", "wcc", "--version", 9, status=1).stderr
