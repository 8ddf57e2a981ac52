"""Several greedy tenants do everything at once on a small server. It stays within its memory, its
descriptors and its volume, and modest tenants beside them are never refused or answered wrongly."""

import collections
import contextlib
import functools
import gzip
import os
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pytest

from support import changes, graphs, reference, tenants, workload
from support.rpc import Client, RpcError, Unanswered, eventually
from support.server import Server
from support.small_disk import SmallDisk

pytestmark = pytest.mark.uninstrumented

MIB = 1 << 20
MEMORY, DESCRIPTORS, VOLUME = 128 * MIB, 512, 192 * MIB
# Where the server keeps a writer from the last of the volume, its message names this setting.
FLOOR = "--min-free"
CHAIN_IDS = [f"{number:06}".rjust(1000, "v") for number in range(10_000)]


def ran_out(message):
    """Whether it reports that the kernel had no more to give, which must never happen."""
    words = "too many open files|no space left|disk is full|out of memory"
    return FLOOR not in message and re.search(words, message, re.IGNORECASE)


class Peaks:
    """The most that the server has been seen to use."""

    def __init__(self, pid, disk):
        self._process, self._disk = Path(f"/proc/{pid}"), disk
        self.descriptors = self.volume = 0

    def sample(self):
        self.descriptors = max(self.descriptors, len(os.listdir(self._process / "fd")))
        self.volume = max(self.volume, VOLUME - self._disk.free())

    @property
    def memory(self):
        """The kernel keeps this peak itself."""
        return int(re.search(r"VmHWM:\s*(\d+) kB", (self._process / "status").read_text())[1]) << 10


@functools.cache
def mesh():
    """Large enough for its jobs' state and messages to spill."""
    ends = np.random.default_rng(5).integers(0, 150_000, (300_000, 2))
    return graphs.Graph("mesh", ends, False)


class Tenant:
    """Repeats round() until it is told to stop. It calls over TCP, so it has no special rights."""

    quotas = {}

    def __init__(self, server, rng):
        self.name = type(self).__name__.lower()
        self.rng = rng
        self.tally = collections.Counter()
        self.token = server.client.call("tenant.add", tenant=self.name, **self.quotas)["token"]
        self.address = server.tcp_address()
        self.client = server.connect(self.address, self.token)
        self.client.call("tenant.info")

    def prepare(self):
        """Runs before any tenant's rounds."""

    def round(self):
        raise NotImplementedError

    def work(self, is_over):
        while not is_over():
            self.round()
            self.tally["rounds"] += 1

    def tidy(self, *kept):
        """Ends and deletes its jobs, and drops its other graphs."""
        jobs = [record["job"] for record in self.client.call("job.list", limit=10**6)["jobs"]]
        for method in ("job.cancel", "job.delete"):
            for call in [self.client.send(method, job=job) for job in jobs]:
                self.client.receive(call)
        for info in self.client.call("graph.list")["graphs"]:
            if info["owner"] == self.name and info["name"] not in kept:
                self.client.call("graph.drop", graph=info["name"])


class ModestWriter(Tenant):
    """Imports, updates, uses and drops small graphs. Any refusal or failed job ends the test."""

    quotas = {"disk": 4 * MIB}

    def round(self):
        graph = graphs.small(self.rng.choice([6, 8]), self.rng.random() < 0.5)
        graph.send_to(self.client)
        model = changes.Model.of(graph)
        model = changes.update(self.client, model, *model.random_batch(self.rng, 30),
                               inline=self.rng.random() < 0.5)
        for algorithm, params in workload.one_of_each(model.graph):
            job = self.client.submit(graph.name, algorithm, **params)
            reference.check_job(self.client, model.graph, job, algorithm, params)
        assert count_edges(self.client, graph.name) == len(model.edges)
        self.tidy()


class ModestReader(Tenant):
    """On a new connection each time, runs a job and reads a saved result. It is as strict."""

    quotas = {"disk": 4 * MIB}
    graph = graphs.small(9)

    def prepare(self):
        self.graph.send_to(self.client)
        self.saved = self.client.finish(self.client.submit(self.graph.name, "wcc"))["job"]

    def round(self):
        with Client(self.address, self.token) as client:
            asked = self.rng.choice(workload.mixed_jobs(self.graph))
            record, = reference.check_together(client, self.graph, [asked])
            client.call("job.delete", job=record["job"])
            reference.check_job(client, self.graph, self.saved, "wcc", {})


def count_edges(client, graph):
    count, offset = 0, 0
    while offset is not None:
        page = client.call("graph.export", graph=graph, offset=offset, limit=10**6)
        count, offset = count + len(page["rows"]), page["next"]
    return count


class Greedy(Tenant):
    """It may be refused, but only for a limit that the error names. What it is given is right."""

    kept = ()

    def attempt(self):
        raise NotImplementedError

    def round(self):
        with self.refusable():
            self.attempt()
        eventually(self._try_tidying, f"{self.name} to delete what it made")

    def _try_tidying(self):
        with self.refusable():
            self.tidy(*self.kept)
            return True

    @contextlib.contextmanager
    def refusable(self):
        try:
            yield
        except RpcError as error:
            self.note_refusal(error.kind, error.message)

    def note_refusal(self, kind, message):
        is_limit = kind in ("quota", "busy") or kind == "io" and FLOOR in message
        assert is_limit and not ran_out(message), (self.name, kind, message)
        self.tally[re.sub(r"\d[\d.,]*", "N", message)] += 1

    def succeeds(self, job):
        record = self.client.wait(job)
        if record["state"] == "done":
            self.tally[f"{record['algorithm']} done"] += 1
        else:
            self.note_refusal(record["error"]["kind"], record["error"]["message"])
        return record["state"] == "done"

    def imports(self, name, content, edges, **options):
        record = self.client.upload(name, content, **options)
        done = self.succeeds(record["job"])
        assert not done or record["summary"]["edges"] == edges
        return done


class Inflater(Greedy):
    """Its small gzip holds few distinct edges, but sorting its lines would fill the volume. It has
    no quota on scratch files."""

    quotas = {"disk": 8 * MIB}

    def prepare(self):
        lines = "".join(f"{edge % 97} {edge // 97}\n" for edge in range(3000))
        self.file = gzip.compress(100 * lines.encode()) * 100

    def attempt(self):
        self.imports("inflated", self.file, 3000)


class Importer(Greedy):
    """Imports, updates, compacts and exports a large graph."""

    quotas = {"disk": 24 * MIB}

    def prepare(self):
        self.text, self.edges = mesh().text().encode(), mesh().facts()["edges"]

    def attempt(self):
        if self.imports("mesh", self.text, self.edges, directed=False):
            added = changes.lines((vertex, 10**6 + vertex) for vertex in range(2000))
            if self.succeeds(changes.send_files(self.client, "mesh", added)):
                self.succeeds(self.client.call("graph.compact", graph="mesh")["job"])
                assert count_edges(self.client, "mesh") == self.edges + 2000


class Queuer(Greedy):
    """Behind one endless job, it queues jobs on more graphs than there are descriptors for, and on
    versions that updates then replace."""

    quotas = {"disk": 12 * MIB, "jobs": 1}
    kept = [f"g{number}" for number in range(200)]

    def prepare(self):
        for name in self.kept:
            self.client.import_graph(name, tenants.CYCLE)

    def attempt(self):
        client, queued = self.client, []
        endless = tenants.run_endless(client, "g0")
        for call in [client.send("job.submit", graph=name, algorithm="bfs", params={"source": 1})
                     for name in self.kept]:
            with self.refusable():
                queued.append(client.receive(call)["job"])
        for name in self.kept[:2]:
            self.succeeds(client.call("graph.update", graph=name, add=[[3, 2]])["job"])
        client.cancel(endless)
        for job in filter(self.succeeds, queued[:10]):
            assert dict(client.rows(job)) == tenants.CYCLE_HOPS


class Spiller(Greedy):
    """Its jobs keep their state or their messages in scratch files."""

    quotas = {"disk": 8 * MIB, "memory": MIB, "scratch": 24 * MIB}

    def attempt(self):
        source = workload.best_connected(mesh(), 1)[0]
        for algorithm, params in [("pagerank", {"iterations": 3}), ("sssp", {"source": source})]:
            job = self.client.call("job.submit", graph="admin/mesh", algorithm=algorithm,
                                   params=params, spill=True)["job"]
            if self.succeeds(job):
                record = reference.check_job(self.client, mesh(), job, algorithm, params)
                self.tally["spilled"] += record["spilled"]


class Clusterer(Greedy):
    """Its messages do not fit --job-memory."""

    quotas = {"disk": 8 * MIB, "scratch": 24 * MIB}

    def attempt(self):
        self.succeeds(self.client.submit("admin/mesh", "cdlp", iterations=2))
        self.succeeds(self.client.submit("admin/mesh", "louvain"))


class Walker(Greedy):
    """Asks for paths of 10 MB each."""

    quotas = {"disk": 32 * MIB, "memory": 32 * MIB}
    kept = ("chain",)

    def prepare(self):
        text = changes.lines(zip(CHAIN_IDS, CHAIN_IDS[1:]))
        self.client.import_graph("chain", gzip.compress(text.encode(), 1))

    def attempt(self):
        jobs = self.client.submit_together(
            "chain", [("bfs", {"source": CHAIN_IDS[start], "target": CHAIN_IDS[-1]})
                      for start in range(8)])
        for start, job in enumerate(jobs):
            with self.refusable():
                if self.succeeds(job):
                    summary = self.client.status(job)["summary"]
                    path = summary["path"]
                    assert summary["distance"] == len(CHAIN_IDS) - 1 - start
                    assert path == CHAIN_IDS[start:start + len(path)]
                    assert summary["path_complete"] == (len(path) == summary["distance"] + 1)


class Hoarder(Greedy):
    """Keeps results until its quota is full, and asks for them in the largest pages."""

    quotas = {"disk": 8 * MIB}

    def attempt(self):
        jobs = self.client.submit_together(
            "admin/mesh", [("pagerank", {"iterations": count}) for count in range(1, 17)])
        done = [job for job in jobs if self.succeeds(job)]
        calls = [self.client.send("job.result", job=job, limit=10**6, top=10**5) for job in done]
        for call in calls:
            with self.refusable():
                ranks = [rank for _, rank in self.client.receive(call)["rows"]]
                assert ranks and ranks == sorted(ranks, reverse=True)


class Crowd(Greedy):
    """Opens more connections than the server can take, and begins uploads on them."""

    quotas = {"disk": MIB}

    def attempt(self):
        with contextlib.ExitStack() as stack:
            for number in range(DESCRIPTORS // 2 + 50):
                try:
                    with self.refusable():
                        client = stack.enter_context(Client(self.address, self.token))
                        upload = client.call("graph.import_begin", graph=f"g{number}")["upload"]
                        client.receive(client.send("graph.import_data", b"1 2\n", upload=upload,
                                                   bytes=4))
                except (Unanswered, ConnectionError):
                    self.tally["connections closed"] += 1
            time.sleep(0.5)


def work_together(everyone, peaks, seconds):
    """Until the time is up and the slowest tenant has made a round. Returns their exceptions."""
    end = time.monotonic() + seconds
    stopping = threading.Event()

    def is_over():
        return stopping.is_set() or (time.monotonic() > end and
                                     all(tenant.tally["rounds"] for tenant in everyone))

    with ThreadPoolExecutor(len(everyone)) as pool:
        working = [pool.submit(tenant.work, is_over) for tenant in everyone]
        for future in working:
            future.add_done_callback(lambda _: stopping.set())
        try:
            while wait(working, 0.005).not_done:
                peaks.sample()
        finally:
            stopping.set()
    return [future.exception() for future in working if future.exception()]


@pytest.fixture
def confined(tmp_path):
    """(a Server within the three limits, its Peaks)"""
    with SmallDisk(tmp_path / "volume", VOLUME) as disk, Server() as server:
        server.data = tmp_path / "volume" / "data"
        server.start("--memory", MEMORY, "--threads", 2, "--job-memory", "2M",
                     "--listen", "127.0.0.1:0",
                     launcher=(*disk.launcher, "prlimit", f"--nofile={DESCRIPTORS}:{DESCRIPTORS}"))
        assert (disk.path / "data" / "catalogue.db").exists()
        yield server, Peaks(server.process.pid, disk)


def test_greedy_tenants_harm_neither_the_server_nor_modest_ones(confined, rng, trials):
    server, peaks = confined
    mesh().send_to(server.client)
    everyone = [kind(server, random.Random(rng.random()))
                for kind in (ModestWriter, ModestReader, *Greedy.__subclasses__())]
    for tenant in everyone:
        server.client.call("graph.share", graph="mesh", tenant=tenant.name)
        tenant.prepare()

    failures = work_together(everyone, peaks, trials(12, 300))

    print(f"\npeaks: {peaks.memory / MIB:.0f} MiB resident, {peaks.descriptors} descriptors, "
          f"{peaks.volume / MIB:.0f} MiB of the volume")
    for tenant in everyone:
        print(tenant.name, dict(tenant.tally))
    if failures:
        raise AssertionError("\n".join(map(repr, failures))) from failures[0]
    assert peaks.memory <= MEMORY
    assert peaks.descriptors < DESCRIPTORS
    assert peaks.volume < VOLUME
    assert not list(filter(ran_out, server.log().splitlines()))
