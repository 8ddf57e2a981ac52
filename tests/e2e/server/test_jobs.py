"""Submitting and following jobs: records, refusals, keys, priorities and timeouts."""

import pytest

from support.workload import ENDLESS

RECORD_FIELDS = {"job", "owner", "graph", "version", "algorithm", "params", "state", "priority",
                 "waiting", "progress", "submitted", "started", "finished", "lanes", "merged",
                 "memory", "summary", "error", "attempts", "resumed"}
CYCLE = "1 2\n2 3\n3 1\n"


@pytest.fixture(scope="module")
def client(module_server):
    module_server.client.import_graph("g", CYCLE)
    return module_server.client


@pytest.fixture
def blocked(start_server):
    """A client, and the endless job that fills its server's only place."""
    client = start_server("--max-jobs", 1).client
    client.import_graph("g", CYCLE)
    blocker = client.submit("g", "pagerank", iterations=ENDLESS)
    client.wait_until_running(blocker)
    return client, blocker


def submit(client, algorithm="wcc", params=None, **options):
    return client.call("job.submit", graph="g", algorithm=algorithm, params=params or {}, **options)


def test_the_record_of_a_job(client):
    first = submit(client, "pagerank", {"iterations": 4}, priority=2)
    assert set(first) >= RECORD_FIELDS and isinstance(first["job"], str)
    record = client.finish(first["job"])
    expected = {"graph": "g", "version": 1, "algorithm": "pagerank", "priority": 2,
                "waiting": None, "error": None, "lanes": 1, "merged": False}
    assert {field: record[field] for field in expected} == expected
    assert record["params"]["iterations"] == 4
    assert record["submitted"] <= record["started"] <= record["finished"]
    assert client.status(first["job"]) == record
    assert client.cancel(first["job"]) == record, "cancelling a finished job changes nothing"


@pytest.mark.parametrize("alias, name", [("pr", "pagerank"), ("CC", "wcc"), ("Wcc", "wcc")])
def test_algorithm_names_ignore_case_and_have_aliases(client, alias, name):
    assert client.finish(client.submit("g", alias))["algorithm"] == name


def test_the_algorithms_declare_their_parameters(client):
    listed = {algorithm["name"]: {param["name"]: param for param in algorithm["params"]}
              for algorithm in client.call("algorithm.list")["algorithms"]}
    assert set(listed["bfs"]) == {"source", "target", "max_depth"}
    assert set(listed["sssp"]) == {"source", "target"}
    assert set(listed["pagerank"]) == {"damping", "iterations", "tolerance", "source", "weighted"}
    assert listed["wcc"] == {}
    assert listed["bfs"]["source"]["required"] is True
    assert listed["pagerank"]["damping"]["default"] == 0.85
    assert listed["pagerank"]["source"]["type"] == "vertices"


@pytest.mark.parametrize("algorithm, params, kind, named", [
    ("dijkstra", {}, "not_found", "dijkstra"),
    ("bfs", {"source": 404}, "not_found", "404"),
    ("bfs", {"source": "ann"}, "not_found", "ann"),
    ("bfs", {"source": "01"}, "not_found", "01"),
    ("sssp", {"source": 1, "target": "404"}, "not_found", "404"),
    ("pagerank", {"source": [1, 404]}, "not_found", "404"),
    ("bfs", {}, "invalid", "source"),
    ("bfs", {"source": 1, "depth": 2}, "invalid", "depth"),
    ("bfs", {"source": 1.5}, "invalid", "source"),
    ("bfs", {"source": 2**53 + 2}, "invalid", "source"),
    ("bfs", {"source": [1, 2]}, "invalid", "source"),
    ("bfs", {"source": 1, "max_depth": -1}, "invalid", "max_depth"),
    ("wcc", {"source": 1}, "invalid", "source"),
    ("pagerank", {"Damping": 0.5}, "invalid", "Damping"),
    ("pagerank", {"damping": 1.5}, "invalid", "damping"),
    ("pagerank", {"damping": "high"}, "invalid", "damping"),
    ("pagerank", {"iterations": 2.5}, "invalid", "iterations"),
    ("pagerank", {"iterations": 1e300}, "invalid", "iterations"),
    ("pagerank", {"tolerance": -1}, "invalid", "tolerance"),
    ("pagerank", {"iterations": 5, "tolerance": 0.1}, "invalid", "tolerance"),
    ("pagerank", {"weighted": "perhaps"}, "invalid", "weighted"),
    ("pagerank", {"source": []}, "invalid", "source"),
], ids=str)
def test_a_bad_job_is_refused_and_not_recorded(client, algorithm, params, kind, named):
    before = len(client.call("job.list")["jobs"])
    error = client.refused("job.submit", graph="g", algorithm=algorithm, params=params)
    assert error.kind == kind and named in error.message, error
    assert len(client.call("job.list")["jobs"]) == before


@pytest.mark.parametrize("method, params", [
    ("job.submit", {"graph": "nowhere", "algorithm": "wcc"}),
    ("graph.info", {"graph": "nowhere"}),
    ("graph.drop", {"graph": "nowhere"}),
    *((f"job.{verb}", {"job": "nowhere"}) for verb in ("status", "wait", "cancel", "result")),
], ids=str)
def test_an_unknown_graph_or_job(client, method, params):
    error = client.refused(method, **params)
    assert (error.code, error.kind) == (-32000, "not_found") and "nowhere" in error.message


def test_a_version_must_exist(client):
    client.finish(submit(client, version=1)["job"])
    assert client.refused("job.submit", graph="g", algorithm="wcc", version=2).kind == "not_found"


def test_a_key_names_one_job(server):
    client = server.client
    client.import_graph("g", CYCLE)
    asked = {"graph": "g", "algorithm": "pagerank", "params": {"damping": 0.5, "iterations": 3}}
    calls = [client.send("job.submit", key="k", **asked) for _ in range(4)]
    job, = {client.receive(call)["job"] for call in calls}
    client.finish(job)
    assert submit(server.connect(), "pr", {"iterations": 3, "damping": 0.5}, key="k")["job"] == job
    assert client.call("job.submit", key="other", **asked)["job"] != job
    asked["params"]["iterations"] = 4
    assert client.refused("job.submit", key="k", **asked).kind == "conflict"


def test_higher_priority_starts_first(blocked):
    client, blocker = blocked
    jobs = [submit(client, "pagerank", {"iterations": ENDLESS + place}, priority=priority)["job"]
            for place, priority in enumerate([0, -5, 7, 0, 3], start=1)]
    for place in (2, 4, 0, 3, 1):
        assert client.status(jobs[place])["state"] == "queued"
        client.cancel(blocker)
        blocker = jobs[place]
        client.wait_until_running(blocker)


def test_a_timeout_counts_from_submission(blocked):
    client, blocker = blocked
    queued = client.wait(submit(client, timeout=0.05)["job"])
    assert queued["started"] is None
    client.cancel(blocker)
    running = client.wait(submit(client, "pagerank", {"iterations": ENDLESS}, timeout=0.2)["job"])
    for record in (queued, running):
        assert record["state"] in ("failed", "cancelled") and "time" in record["error"]["message"]
    client.finish(submit(client, timeout=3600)["job"])


def test_a_wait_may_give_up_and_a_cancel_ends_every_wait(blocked):
    client, blocker = blocked
    waits = [client.send("job.wait", job=blocker) for _ in range(3)]
    for timeout in (0, 0.05):
        assert client.call("job.wait", job=blocker, timeout=timeout)["state"] == "running"
    client.cancel(blocker)
    assert [client.receive(call)["state"] for call in waits] == ["cancelled"] * 3


def test_listing_jobs(blocked):
    client, blocker = blocked
    client.call("graph.drop", graph="g")
    client.import_graph("h", CYCLE)
    queued = [client.submit("h", "bfs", source=source) for source in (1, 2, 3)]

    def listed(**filters):
        return [record["job"] for record in client.call("job.list", **filters)["jobs"]]

    assert listed(state="running") == [blocker]
    assert listed(state="queued", graph="h") == listed()[-3:] == queued
    assert listed(state="queued", graph="g") == []
    assert listed(limit=2) == queued[1:]
    assert client.status(queued[0])["waiting"]
    assert client.refused("job.list", state="asleep").kind == "invalid"
    stats = client.stats()
    assert (stats["jobs_running"], stats["jobs_queued"]) == (1, 3)
