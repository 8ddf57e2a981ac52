"""kill -9 amid imports, jobs, drops and changes to tenants loses nothing that was acknowledged."""

import collections
import contextlib
import dataclasses
import signal
import threading
import time

from support import graphs, reference, workload
from support.faults import KILL
from support.rpc import ENDED, RpcError, Unanswered, eventually

FLAGS = ("--buffer", "256K", "--threads", 2, "--max-jobs", 6, "--checkpoint-interval", "0.005s")
SHAPES = [(7, True), (9, False), (11, True)]
KEPT_GRAPHS = 4


@dataclasses.dataclass
class Import:
    token: str
    name: str
    graph: graphs.Graph
    job: str = None       # once acknowledged
    state: str = "asked"  # then "ready" or "failed", then "dropping" and "dropped"
    guest: str = None     # the token of a tenant that it is shared with


@dataclasses.dataclass
class Job:
    stored: Import
    request: dict
    job: str = None      # once acknowledged
    cancelled: bool = False
    record: dict = None  # once it has been judged and saved

    @property
    def endless(self):
        return self.request["params"].get("iterations") == workload.ENDLESS


class Users:
    """Tenants who work at random, and note what they have asked and been told."""

    def __init__(self, rng):
        self.rng = rng
        self.client = None
        self.tenants = {}
        self.imports = []
        self.jobs = []
        self.names = (f"n{number}" for number in range(10**9))
        self.tally = collections.Counter()

    def acting(self, token):
        self.client.token = token
        return self.client

    def having(self, state):
        return [stored for stored in self.imports if stored.state == state]

    def add_tenant(self):
        name = next(self.names)
        self.tenants[name] = self.acting(None).call("tenant.add", tenant=name, weight=3)["token"]

    def begin_import(self):
        graph = graphs.small(*self.rng.choice(SHAPES))
        stored = Import(self.rng.choice([None, *self.tenants.values()]), next(self.names), graph)
        self.imports.append(stored)
        client, text = self.acting(stored.token), graph.text().encode()
        upload = client.call("graph.import_begin", graph=stored.name,
                             directed=graph.directed)["upload"]
        client.receive(client.send("graph.import_data", text, upload=upload, bytes=len(text)))
        stored.job = client.call("graph.import_commit", upload=upload)["job"]

    def await_import(self):
        for stored in [stored for stored in self.having("asked") if stored.job][:1]:
            if self.acting(stored.token).wait(stored.job)["state"] == "done":
                stored.state = "ready"
            else:
                self.check_import(stored)

    def share(self):
        stored = self.rng.choice(self.having("ready"))
        name, token = self.rng.choice(list(self.tenants.items()))
        if token != stored.token:
            self.acting(stored.token).call("graph.share", graph=stored.name, tenant=name)
            stored.guest = token

    def drop(self):
        for stored in self.having("ready")[:-KEPT_GRAPHS]:
            stored.state = "dropping"
            self.acting(stored.token).call("graph.drop", graph=stored.name)
            stored.state = "dropped"

    def submit(self, asked=None):
        stored = self.rng.choice(self.having("ready"))
        algorithm, params = asked or self.rng.choice(
            [*workload.mixed_jobs(stored.graph), *4 * [("pagerank", {"iterations": 400})]])
        job = Job(stored, {"graph": stored.name, "algorithm": algorithm, "params": params,
                           "key": next(self.names)})
        self.jobs.append(job)
        job.job = self.acting(stored.token).call("job.submit", **job.request)["job"]
        return job

    def submit_and_wait(self):
        job = self.submit()
        self.client.finish(job.job)

    def submit_and_cancel(self):
        job = self.submit(("pagerank", {"iterations": workload.ENDLESS}))
        job.cancelled = self.client.cancel(job.job)["state"] == "cancelled"

    def act(self):
        if not self.tenants:
            self.add_tenant()
        elif not self.having("ready"):
            self.begin_import()
            self.await_import()
        else:
            odds = {self.submit: 10, self.submit_and_wait: 2, self.submit_and_cancel: 1,
                    self.begin_import: 2, self.await_import: 1, self.drop: 2, self.share: 1,
                    self.add_tenant: 1}
            self.rng.choices(list(odds), odds.values())[0]()

    def check_import(self, stored):
        """An import is there whole, or not at all."""
        client = self.acting(stored.token)
        eventually(lambda: all(record["state"] in ENDED for record in
                               client.call("job.list", graph=stored.name)["jobs"]
                               if record["algorithm"] == "import"), "the import to end")
        try:
            info = client.call("graph.info", graph=stored.name)
        except RpcError as refusal:
            assert refusal.kind == "not_found" and stored.state != "ready", (stored, refusal)
            if stored.state == "asked" and stored.job:
                assert "stopped" in client.status(stored.job)["error"]["message"]
                self.tally["interrupted imports"] += 1
            stored.state = "failed" if stored.state == "asked" else "dropped"
            return
        facts = {**stored.graph.facts(), "name": stored.name}
        assert stored.state not in ("failed", "dropped"), stored
        assert {field: info[field] for field in facts} == facts
        assert not stored.job or client.status(stored.job)["state"] == "done"
        if stored.guest:
            self.acting(stored.guest).call("graph.info", graph=f"{info['owner']}/{stored.name}")
        stored.state = "ready"

    def check_job(self, job):
        client = self.acting(job.stored.token)
        again = client.call("job.submit", **job.request)
        assert job.job in (None, again["job"]), "the same key gave another job"
        assert job.record in (None, client.status(again["job"])), "a finished job has changed"
        job.job = again["job"]
        if job.endless:
            assert again["state"] == "cancelled" or not job.cancelled
            assert client.cancel(job.job)["state"] == "cancelled"
            return client.status(job.job)
        return reference.check_job(client, job.stored.graph, job.job, job.request["algorithm"],
                                   job.request["params"])

    def check_disk(self, data):
        """Only a dropped graph with results may leave anything: its manifest and ids."""
        def whole_graphs():
            return len(list(data.glob("graphs/*/out.directory")))

        eventually(lambda: self.acting(None).stats()["answers_unsaved"] == 0, "answers to be saved")
        with contextlib.suppress(FileNotFoundError):
            eventually(lambda: whole_graphs() <= len(self.having("ready")), "drops to finish")
        assert not list(data.glob("uploads/*"))
        answered = {job.stored.name for job in self.jobs if not job.endless}
        kept = len(self.having("ready")) + sum(s.name in answered for s in self.having("dropped"))
        eventually(lambda: len(list(data.glob("graphs/*"))) == kept, "half graphs to go")
        results = {job.job for job in self.jobs if not job.endless}
        assert {file.name for file in data.glob("results/*")} == results
        eventually(lambda: not list(data.glob("checkpoints/*")), "checkpoints to go")

    def check(self, server, everything=False):
        """Lets all work end, and holds it to what was acknowledged."""
        self.client = server.client
        for name, token in list(self.tenants.items())[0 if everything else -5:]:
            record = self.acting(token).call("tenant.info")
            assert (record["name"], record["weight"]) == (name, 3)
        for stored in self.imports:
            if everything or stored.state not in ("failed", "dropped"):
                self.check_import(stored)
        fresh = [job for job in self.jobs if everything or not job.record]
        # The endless ones go first, since they hold places.
        records = [(job, self.check_job(job))
                   for job in sorted(fresh, key=lambda job: not job.endless)]
        self.check_disk(server.data)
        for job, record in records:
            job.record = record


def work_until_killed(server, users, faults, rng):
    """The kill comes from a timer, or in place of one of the server's next changes to a file."""
    timer = threading.Timer(rng.expovariate(1 / 0.005), server.process.kill)
    users.client = server.client
    for _ in range(rng.randrange(12)):
        users.act()
    if rng.random() < 0.5:
        timer.start()
    else:
        faults.arm(KILL, rng.randrange(1, 120))
    with contextlib.suppress(Unanswered, ConnectionError):
        while True:
            users.act()
    server.reap(-signal.SIGKILL)
    faults.disarm()


def test_nothing_acknowledged_is_lost(start_server, faults, rng, trials):
    server = start_server(*FLAGS, env=faults.env)
    users = Users(rng)
    for _ in range(trials(12, 200)):
        work_until_killed(server, users, faults, rng)
        users.tally["kills amid work"] += 1
        if rng.random() < 0.25:
            server.launch(*FLAGS)
            time.sleep(rng.uniform(0, 0.03))
            server.kill()
            users.tally["kills while starting"] += 1
        users.check(server.start(*FLAGS, env=faults.env))
    server.kill()
    users.check(server.start(*FLAGS), everything=True)

    records = [job.record for job in users.jobs]
    assert any(record["state"] == "done" for record in records)
    print(dict(users.tally), f"{len(users.tenants)} tenants, {len(users.imports)} imports,",
          f"{len(records)} jobs, of which {sum(r['attempts'] > 1 for r in records)} ran again and",
          f"{sum(bool(r['resumed']) for r in records)} resumed")
