"""Every release must open the data folders in tests/fixtures, and answer as their maker did."""

import contextlib
import json
import shutil
import signal

import pytest

from support.faults import KILL
from support.paths import ROOT
from support.rpc import Unanswered, eventually
from support.server import Server

FIXTURES = sorted(file.parent for file in ROOT.glob("tests/fixtures/*/expected.json"))
assert FIXTURES
FLAGS = ("--retention", 0)  # so that the jobs never grow too old


@pytest.fixture(params=FIXTURES, ids=lambda folder: folder.name)
def stored(request):
    return request.param


@contextlib.contextmanager
def copy_of(stored):
    """A Server that has not started yet."""
    with Server() as server:
        shutil.copytree(stored / "data", server.data)
        yield server


@contextlib.contextmanager
def opening(server, stored):
    """Starts the server, and gives ({tenant: client}, what is expected)."""
    expected = json.loads((stored / "expected.json").read_text("utf-8"))
    server.start(*FLAGS)
    team = server.connect(token=expected["tenant"].pop("token"))
    yield {"admin": server.client, "team": team}, expected
    assert "error" not in server.log()


@pytest.fixture
def opened(stored):
    with copy_of(stored) as server, opening(server, stored) as clients_and_expected:
        yield clients_and_expected


def assert_holds(record, fields):
    """Later releases may add fields."""
    assert {name: record[name] for name in fields} == fields


def assert_close(rows, expected):
    assert dict(rows) == pytest.approx(dict(expected), rel=1e-5, abs=1e-12)


def test_tenants_graphs_and_shares(opened):
    clients, expected = opened
    assert_holds(clients["team"].call("tenant.info"), expected["tenant"])
    for tenant, client in clients.items():
        listed = {info["name"]: info for info in client.call("graph.list")["graphs"]}
        assert len(listed) == len(expected["graphs"][tenant])
        for info in expected["graphs"][tenant]:
            assert_holds(listed[info["name"]], info)
            client.finish(client.call("graph.verify", graph=info["name"])["job"])


def test_versions_are_kept_and_can_be_built_on(opened):
    clients, expected = opened
    admin = clients["admin"]
    for graph, versions in expected["versions"].items():
        listed = admin.call("graph.versions", graph=graph)["versions"]
        for found, version in zip(listed, versions, strict=True):
            assert_holds(found, version)
        before = admin.run(graph, "pagerank", iterations=5, weighted=True)
        record = admin.finish(admin.call("graph.update", graph=graph, remove=[[1, 2]])["job"])
        assert (record["version"], record["summary"]["absent"]) == (len(versions) + 1, 1)
        assert_close(admin.run(graph, "pagerank", iterations=5, weighted=True), before)


def test_compaction_rewrites_a_graph_in_today_s_format(opened, stored):
    admin = opened[0]["admin"]
    info = admin.call("graph.info", graph="numbers")
    assert f"format-{info.get('storage_format', 1)}" == stored.name
    before = admin.run("numbers", "sssp", source=0)
    admin.finish(admin.call("graph.compact", graph="numbers")["job"])
    after = admin.call("graph.info", graph="numbers")
    assert (after["storage_format"], after["version"]) == (2, info["version"])
    assert admin.run("numbers", "sssp", source=0) == before


def test_results_and_keys(opened):
    clients, expected = opened
    for job in expected["jobs"]:
        client = clients[job["tenant"]]
        assert client.rows(job["job"]) == job["rows"]
        record = client.call("job.submit", key=job["key"], **job["request"])
        assert record["job"] == job["job"]
        assert_holds(record["summary"], job["summary"])


def test_an_update_s_key_still_matches_its_batch(opened):
    clients, expected = opened
    if "repeats" not in expected:
        request = {"graph": "changing", "add": [["a", "b", 1]], "key": "new"}
        job = clients["admin"].call("graph.update", **request)["job"]
        expected["repeats"] = [{"request": request, "job": job}]
    for repeat in expected["repeats"]:
        assert clients["admin"].call("graph.update", **repeat["request"])["job"] == repeat["job"]


def test_graphs_are_taken_back_without_the_catalogue(stored):
    """Format 1 has no labels, so its graphs need names, and its results cannot be adopted."""
    expected = json.loads((stored / "expected.json").read_text("utf-8"))
    with copy_of(stored) as server:
        (server.data / "catalogue.db").unlink()
        data = {file for file in server.files() if file.parent.name != "checkpoints"}
        admin = server.start("--new-catalogue", "on", *FLAGS).client
        assert server.files() == data
        left = admin.call("orphan.adopt")["left"]
        if stored.name == "format-1":
            (numbers,) = [info for info in expected["graphs"]["admin"] if info["name"] == "numbers"]
            orphan = [each["orphan"] for each in admin.call("orphan.list")["orphans"]
                      if (each["edges"], each["version"]) == (numbers["edges"], 1)][-1]
            admin.call("orphan.adopt", orphan=orphan, name="numbers")
        else:
            assert left == []
            for job in expected["jobs"]:
                page = admin.call("job.result", job=job["job"], **{"as": job["tenant"]})
                assert page["rows"] == job["rows"]
        job = expected["jobs"][0]
        record = admin.finish(admin.call("job.submit", **job["request"])["job"])
        assert_close(admin.rows(record["job"]), job["rows"])


def test_new_jobs_give_the_same_answers(opened):
    clients, expected = opened
    for job in expected["jobs"]:
        client, request = clients[job["tenant"]], job["request"]
        if request["graph"] != "dropped":
            record = client.finish(client.call("job.submit", **request)["job"])
            assert_close(client.rows(record["job"]), job["rows"])


def test_the_unfinished_job_resumes(opened):
    clients, expected = opened
    job = expected["unfinished"]["job"]
    assert clients["admin"].finish(job)["resumed"] > 0
    assert_close(clients["admin"].rows(job), expected["unfinished"]["rows"])


def start_until_killed(server, faults, nth):
    """Starts the server, and kills it in place of its nth change to a file, or else once it has
    answered a call. Returns how many changes it came to."""
    def answers():
        with contextlib.suppress(OSError, Unanswered):
            return server.connect().call("graph.list")

    faults.arm(KILL, nth)
    server.launch(*FLAGS, env=faults.env)
    eventually(lambda: server.process.poll() is not None or answers(), "an answer or the kill")
    server.process.kill()
    server.reap(-signal.SIGKILL)
    return faults.counted


def test_the_conversion_survives_a_kill_at_any_point(stored, faults, rng, trials):
    """The first start converts an earlier format. Half the time, the second start is killed too."""
    with copy_of(stored) as server:
        changes = start_until_killed(server, faults, 10**9)
    assert changes > 0
    for nth in sorted(rng.sample(range(1, changes + 1), min(trials(16, changes), changes))):
        print(f"a kill at change {nth} of {changes}")
        with copy_of(stored) as server:
            start_until_killed(server, faults, nth)
            if rng.random() < 0.5:
                start_until_killed(server, faults, rng.randint(1, changes))
            with opening(server, stored) as reopened:
                test_tenants_graphs_and_shares(reopened)
                test_results_and_keys(reopened)
                test_versions_are_kept_and_can_be_built_on(reopened)
                test_the_unfinished_job_resumes(reopened)
