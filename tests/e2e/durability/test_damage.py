"""A flipped bit, a truncation or a newer format in each kind of stored file."""

import contextlib
import shutil
import sqlite3

import pytest

from support import graphs, pages, reference, workload
from support.rpc import RpcError, eventually
from support.server import Server

GRAPH = graphs.small(10)
PEOPLE = "ann bob 2\nbob cy 3\n"
NEAR = ("bfs", {"source": GRAPH.ids[1], "max_depth": 0})


def flip(file, rng):
    content = bytearray(file.read_bytes())
    content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
    file.write_bytes(content)


def cut(file, rng):
    file.write_bytes(file.read_bytes()[:rng.randrange(file.stat().st_size)])


def cut_a_page(file, _):
    file.write_bytes(file.read_bytes()[:-pages.PAGE])


DAMAGES = [flip, cut, cut_a_page]


@pytest.fixture(scope="module")
def sound():
    """A stopped server's folder, and {job: what was asked} of its results."""
    with Server() as server:
        client = server.start().client
        GRAPH.send_to(client)
        client.import_graph("people", PEOPLE)
        client.call("tenant.add", tenant="ann", jobs=3)
        client.call("graph.share", graph="people", tenant="ann")
        asked = [("pagerank", {"iterations": 3}), NEAR]
        records = reference.check_together(client, GRAPH, asked)
        server.stop()
        yield server.data, {record["job"]: job for record, job in zip(records, asked)}


@pytest.fixture
def copy(sound):
    """A Server, not yet started, on a copy of that folder."""
    with Server() as server:
        shutil.copytree(sound[0], server.data)
        yield server


def failure_of(client, method, **params):
    """The (kind, message) with which a job is refused or fails, or else its id."""
    try:
        record = client.wait(client.call(method, **params)["job"])
    except RpcError as refusal:
        return refusal.kind, refusal.message
    error = record["error"]
    return (error["kind"], error["message"]) if error else record["job"]


def assert_names(file, kind, message):
    assert kind == "corrupt" and str(file) in message, (file, kind, message)


def check_graph(client, name, file):
    """Each job must give the right answer, or else name the file."""
    work = workload.one_of_each(GRAPH) if name == GRAPH.name else [("sssp", {"source": "ann"})]
    for algorithm, params in work:
        outcome = failure_of(client, "job.submit", graph=name, algorithm=algorithm, params=params)
        try:
            if isinstance(outcome, tuple):
                assert_names(file, *outcome)
            elif name == GRAPH.name:
                reference.check_job(client, GRAPH, outcome, algorithm, params)
            else:
                assert client.rows(outcome) == [["ann", 0], ["bob", 2], ["cy", 5]]
        except RpcError as refusal:
            assert_names(file, refusal.kind, refusal.message)


@pytest.mark.parametrize("damage", [*DAMAGES, lambda file, _: file.unlink()],
                         ids=["flip", "cut", "cut_a_page", "remove"])
def test_each_file_of_a_graph(copy, sound, rng, damage):
    files = [(GRAPH.name, file) for file in sorted(copy.data.glob("graphs/1/*"))
             if file.name != "label"]
    files += [("people", copy.data / "graphs/2" / name) for name in ("ids.keys", "ids.text")]
    assert len(files) == 12
    for name, file in files:
        damage(file, rng)
        client = copy.start().client
        assert_names(file, *failure_of(client, "graph.verify", graph=name))
        check_graph(client, name, file)
        other = "people" if name == GRAPH.name else GRAPH.name
        client.finish(client.call("graph.verify", graph=other)["job"])
        copy.stop()
        shutil.rmtree(copy.data)
        shutil.copytree(sound[0], copy.data)


@pytest.mark.parametrize("damage", [*DAMAGES, lambda file, _: file.unlink()],
                         ids=["flip", "cut", "cut_a_page", "remove"])
def test_a_start_writes_a_damaged_label_again(copy, rng, damage):
    label = copy.data / "graphs/1/label"
    content = label.read_bytes()
    damage(label, rng)
    copy.start()
    assert label.read_bytes() == content


def test_a_damaged_graph_can_be_dropped_and_imported_again(copy, rng):
    flip(copy.data / "graphs/2/manifest", rng)
    client = copy.start().client
    client.call("graph.drop", graph="people")
    eventually(lambda: not (copy.data / "graphs/2").exists(), "its files to go")
    client.import_graph("people", PEOPLE)
    assert client.run("people", "bfs", source="bob") == {"ann": None, "bob": 0, "cy": 1}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_dense_and_a_sparse_result(copy, sound, rng, damage):
    files = {job: copy.data / "results" / job for job in sound[1]}
    assert sorted(file.read_bytes()[21] for file in files.values()) == [0, 1], "their shapes"
    for file in files.values():
        damage(file, rng)
    client = copy.start().client
    for job, file in files.items():
        for params in ({}, {"top": 3}):
            refusal = client.refused("job.result", job=job, **params)
            assert_names(file, refusal.kind, refusal.message)
    reference.check_together(client, GRAPH, list(sound[1].values()))


def test_a_missing_result_is_computed_again(copy, sound):
    for job in sound[1]:
        (copy.data / "results" / job).unlink()
    client = copy.start().client
    for job, asked in sound[1].items():
        reference.check_job(client, GRAPH, job, *asked)


def newer_checkpoint(file, _):
    pages.set_format(file, pages.CHECKPOINT, 2)


@pytest.mark.parametrize("damage", [flip, cut, newer_checkpoint])
def test_a_job_does_without_a_bad_checkpoint(start_server, rng, damage):
    server = start_server("--checkpoint-interval", "0.001s")
    server.client.import_graph("people", PEOPLE)
    job = server.client.submit("people", "pagerank", iterations=workload.ENDLESS)
    file = server.data / "checkpoints" / job
    eventually(file.exists, "a checkpoint")
    server.stop()
    damage(file, rng)
    client = server.start().client
    client.wait_until_running(job)
    assert not client.status(job)["resumed"]
    assert len(server.warnings(str(file))) == 1, server.log()


def catalogue_view(client, sound):
    """All that the catalogue lets a client see; the refusal in place of any that is refused."""
    calls = [("graph.list", {}), ("job.list", {}), ("tenant.list", {}),
             ("graph.list", {"as": "ann"}), *(("job.result", {"job": job}) for job in sound[1])]
    for method, params in calls:
        try:
            result = client.call(method, **params)
        except RpcError as refusal:
            result = refusal
        for record in result["tenants"] if isinstance(result, dict) and "tenants" in result else ():
            del record["used"]
        yield result


def flip_in_use(file, rng):
    """Most of a small catalogue is empty space."""
    content = bytearray(file.read_bytes())
    used = [place for place, byte in enumerate(content) if byte]
    content[rng.choice(used)] ^= 1 << rng.randrange(8)
    file.write_bytes(content)


@pytest.mark.parametrize("damage", [flip_in_use, cut])
def test_the_catalogue(copy, sound, rng, trials, damage):
    """The server refuses to start, or refuses the calls that are touched. It deletes nothing."""
    file, files = copy.data / "catalogue.db", copy.files()
    expected = list(catalogue_view(copy.start().client, sound))
    copy.stop()
    original, noticed = file.read_bytes(), 0
    for _ in range(trials(24, 1000)):
        for journal in copy.data.glob("catalogue.db-*"):
            journal.unlink()
        file.write_bytes(original)
        damage(file, rng)
        if copy.try_start():
            for seen, right in zip(catalogue_view(copy.client, sound), expected):
                if isinstance(seen, RpcError):
                    assert_names(file, seen.kind, seen.message)
                    noticed += 1
                else:
                    assert seen == right
            copy.stop()
        else:
            assert file.name in copy.log()
            noticed += 1
        assert copy.files() == files
    assert noticed


def test_a_full_graph_that_claims_to_leave_entries_out(copy):
    manifest = copy.data / "graphs/2/manifest"
    entries = int.from_bytes(manifest.read_bytes()[8 + 48:8 + 56], "little")
    pages.rewrite(manifest, pages.MANIFEST, 48, (entries + 1).to_bytes(8, "little"))
    pages.rewrite(manifest, pages.MANIFEST, 152, b"\1")
    refusal = copy.start().client.refused("job.submit", graph="people", algorithm="wcc")
    assert_names(manifest, refusal.kind, refusal.message)


def test_an_overlay_that_claims_more_pages_than_bytes_can_count(copy):
    client = copy.start().client
    client.finish(client.call("graph.update", graph="people", add=[["cy", "ann", 1]])["job"])
    copy.stop()
    manifest = copy.data / "graphs/3/manifest"
    pages.rewrite(manifest, pages.MANIFEST, 128, (2**61).to_bytes(8, "little"))
    refusal = copy.start().client.refused("job.submit", graph="people", algorithm="wcc")
    assert_names(manifest, refusal.kind, refusal.message)


def test_a_newer_graph_is_refused(copy):
    pages.set_format(copy.data / "graphs/2/manifest", pages.MANIFEST, 3)
    client = copy.start().client
    refusal = client.refused("job.submit", graph="people", algorithm="wcc")
    assert refusal.kind == "invalid" and "format 3" in refusal.message
    assert "newer" in refusal.message
    reference.check_together(client, GRAPH, [NEAR])


def test_a_newer_result_is_refused(copy, sound):
    job = min(sound[1])
    pages.set_format(copy.data / "results" / job, pages.RESULT, 3)
    refusal = copy.start().client.refused("job.result", job=job)
    assert refusal.kind == "invalid" and "format 3" in refusal.message
    assert "newer" in refusal.message


def test_a_newer_catalogue_is_refused_and_left_alone(copy):
    with contextlib.closing(sqlite3.connect(copy.data / "catalogue.db")) as database:
        database.execute("PRAGMA user_version = 1000")
    before = {file: file.read_bytes() for file in [*copy.files(), copy.data / "catalogue.db"]}
    assert not copy.try_start()
    assert "newer release" in copy.log()
    assert {file: file.read_bytes() for file in before} == before
