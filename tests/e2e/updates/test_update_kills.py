"""Applies random batches while jobs run, with compactions and kills between. Every answer must be
the reference's for its version, and that of a fresh import of it."""

import collections
import contextlib
import itertools
import signal
import threading

import pytest

from support import changes, graphs, reference, workload
from support.faults import KILL
from support.rpc import RpcError, Unanswered, eventually
from support.server import Server

KEEP = 3
FLAGS = ("--keep-versions", KEEP, "--buffer", "64K", "--chunk-size", "8K", "--threads", 2,
         "--max-jobs", 3, "--checkpoint-interval", "0.002s")
Job = collections.namedtuple("Job", "request version")


class History:
    """One graph's versions, and what was sent that may yet make more."""

    def __init__(self, model, rng):
        self.rng = rng
        self.name = model.name
        self.models = {1: model}
        self.batches = []  # sent, in order, since the last reckoning
        self.last_seen = 0  # of the jobs that have been reckoned with
        self.acknowledged = []  # jobs of those batches
        self.reported = set()  # those that were seen to be done
        self.jobs = []
        self.answers = []
        self.keys = map(str, itertools.count())
        self.tally = collections.Counter()

    @property
    def latest(self):
        return self.models[len(self.models)]

    def update(self, client):
        # The largest do not fit an overlay, and have the graph rewritten.
        size = self.rng.choices([3, 60, 1_000, 20_000], [8, 8, 3, 0.5])[0]
        add, remove = self.latest.random_batch(self.rng, size)
        self.batches.append((add, remove))
        self.acknowledged.append(
            client.call("graph.update", graph=self.name, add=add, remove=remove)["job"]
            if size < 1_000 and self.rng.random() < 0.5
            else changes.send_files(client, self.name, changes.lines(add), changes.lines(remove)))

    def compact(self, client):
        client.call("graph.compact", graph=self.name)

    def submit(self, client):
        source = self.rng.choice(workload.best_connected(self.latest.graph, 20))
        algorithm, params = self.rng.choice([
            ("bfs", {"source": source}), ("sssp", {"source": source}), ("wcc", {}),
            ("pagerank", {"iterations": self.rng.choice([3, 100]), "weighted": True})])
        request = {"graph": self.name, "algorithm": algorithm, "params": params,
                   "key": next(self.keys)}
        version = self.rng.choice([None, *changes.kept(client, self.name)])
        # A source that a later version brought is unknown to earlier ones.
        if version and source not in self.models.get(version, self.latest).graph.index:
            version = None
        try:
            record = client.call("job.submit", version=version, **request)
        except RpcError as error:
            assert "no longer has version" in error.message
            return
        assert version in (None, record["version"])
        self.jobs.append(Job(request, record["version"]))

    def await_update(self, client):
        if self.acknowledged:
            self.reported.add(client.finish(self.acknowledged[-1])["job"])

    def act(self, client):
        self.rng.choices([self.update, self.submit, self.await_update, self.compact],
                         [3, 5, 2, 0.7])[0](client)

    def reckon(self, client):
        """Each batch took effect whole, or its job says that it did not."""
        records = [record for record in client.call("job.list")["jobs"]
                   if record["algorithm"] in ("update", "compact")
                   and int(record["job"]) > self.last_seen]
        self.last_seen = max([self.last_seen, *(int(record["job"]) for record in records)])
        updates = [record for record in records if record["algorithm"] == "update"]
        assert [record["job"] for record in updates][:len(self.acknowledged)] == self.acknowledged
        assert len(updates) <= len(self.batches)
        for record, batch in zip(updates, self.batches):
            if record["state"] == "done":
                following = self.latest.after(*batch)
                self.models[following.version] = following
                changes.check_report(record["summary"], following)
                self.tally["rewrites"] += record["summary"]["changes"] == 0
            else:
                assert record["job"] not in self.reported and record["error"]["kind"] == "busy"
        self.tally.update(f"{record['algorithm']} {record['state']}" for record in records)
        self.batches, self.acknowledged = [], []
        count = len(self.models)
        assert changes.kept(client, self.name) == list(range(max(count - KEEP, 0) + 1, count + 1))

    def judge(self, client):
        for job in self.jobs:
            record = client.call("job.submit", **job.request)
            assert record["version"] == job.version
            record = reference.check_job(client, self.models[job.version].graph, record["job"],
                                         job.request["algorithm"], job.request["params"])
            self.tally["jobs run again"] += record["attempts"] > 1
            self.answers.append((job, record["job"]))
        self.jobs = []

    def compare(self, client, other, layout):
        """Reads every result again, long after its version has gone."""
        for version in sorted({job.version for job, _ in self.answers}):
            self.models[version].import_afresh(other, f"v{version}", layout=layout)
        for job, number in self.answers:
            algorithm = job.request["algorithm"]
            fresh = other.run(f"v{job.version}", algorithm, **job.request["params"])
            rows = dict(client.rows(number))
            assert list(rows) == list(fresh)
            assert rows == (pytest.approx(fresh, rel=2e-5) if algorithm == "pagerank" else fresh)


def work_until_killed(server, history, faults, rng):
    """The kill comes from a timer, or in place of one of the server's next changes to a file."""
    for _ in range(rng.randrange(4, 12)):
        history.act(server.client)
    if rng.random() < 0.3:
        threading.Timer(rng.expovariate(1 / 0.01), server.process.kill).start()
    else:
        faults.arm(KILL, rng.randrange(1, 100))
    with contextlib.suppress(Unanswered, ConnectionError):
        while True:
            history.act(server.client)
    server.reap(-signal.SIGKILL)
    faults.disarm()


def check_disk(server, name):
    """Without results, only the kept versions and their bases may be left."""
    client = server.client
    for record in client.call("job.list", limit=10**6)["jobs"]:
        client.wait(record["job"])
        client.call("job.delete", job=record["job"])

    def is_tidy():
        with contextlib.suppress(FileNotFoundError):
            return (server.bytes_stored() ==
                    client.call("graph.versions", graph=name)["total_bytes"] ==
                    client.call("tenant.info")["used"]["disk"])

    eventually(is_tidy, "the disk to hold only what is kept")
    client.call("graph.drop", graph=name)
    eventually(lambda: not list(server.data.glob("graphs/*")), "the graph to go")


@pytest.mark.parametrize("directed, layout", [
    (True, "full"), (False, "compact"),
    pytest.param(False, "full", marks=pytest.mark.wide),
    pytest.param(True, "compact", marks=pytest.mark.wide)])
def test_every_answer_is_that_of_a_fresh_import(start_server, faults, rng, trials, directed,
                                                layout):
    server = start_server(*FLAGS, env=faults.env)
    graph = graphs.small(8, directed)
    server.client.import_graph(graph.name, graph.text(), directed=directed, layout=layout)
    history = History(changes.Model.of(graph), rng)
    for _ in range(trials(4, 40)):
        work_until_killed(server, history, faults, rng)
        client = server.start(*FLAGS, env=faults.env).client
        history.reckon(client)
        # Or else they are still at work when the next batches come.
        if rng.random() < 0.5:
            history.judge(client)
    history.update(client)
    history.await_update(client)
    history.submit(client)
    history.reckon(client)
    history.judge(client)
    with Server() as other:
        history.compare(client, other.start().client, layout)
    check_disk(server, graph.name)
    print(dict(history.tally), f"{len(history.models)} versions, {len(history.answers)} answers")
    assert len(history.models) > 1 and history.answers
