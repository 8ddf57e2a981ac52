"""Fails the Nth allocation or file call of a small run. Each step must succeed, or give a named
error and succeed when it is tried again."""

import base64
import contextlib
import gzip
import itertools
import os
import shutil

import pytest

from support import graphs, reference, workload
from support.certificate import make_certificate
from support.faults import EIO, ENOSPC, MEMORY, SHORT
from support.rpc import ENDED, Client, RpcError, Unanswered, eventually

# The shim cannot see io_uring's reads. The buffer is too small for the graph, so jobs must read.
FLAGS = ("--io", "pread", "--buffer", "32K", "--threads", 2, "--gather-ms", 0)
# name: (fault, whether it lasts until it has been reported, the kind of error, words in it)
FAULTS = {
    "allocation": (MEMORY, False, "busy", "memory"),
    "no-memory": (MEMORY, True, "busy", "memory"),
    "eio": (EIO, False, "io", ""),
    "full-disk": (ENOSPC, True, "io", ""),
    "short": (SHORT, True, None, None),
}
NEVER = 2**60
GRAPH = graphs.small(6)
PEOPLE = gzip.compress(b"ann bob 2\nbob cy 3.5\n")
_names = (f"n{number}" for number in itertools.count())


class Stubborn(Client):
    """Checks that each failure is the injected one, lifts the fault, and tries once more."""

    def __init__(self, server, faults, name):
        super().__init__(server.socket)
        self.server, self.faults = server, faults
        self.fault, self.lasting, self.kind, self.words = FAULTS[name]
        self.errors = 0
        self.unsure = False

    def excuse(self, kind, message):
        assert self.faults.fired, f"no fault explains {kind}: {message}"
        assert kind == self.kind and self.words in message, (kind, message)
        self.faults.disarm()
        self.errors += 1

    def reconnect(self):
        self.close()
        super().__init__(self.server.socket, self.token)

    def attempt(self, action):
        """action(), or None if it failed. Without memory for a reply the server says so, hangs up
        or answers without an id; then `unsure` is set."""
        self.unsure = False
        try:
            return action()
        except RpcError as error:
            self.excuse(error.kind, error.message)
            self.unsure = "carried out" in error.message
        except (Unanswered, OSError):
            assert self.fault == MEMORY, self.server.log()
            self.excuse(self.kind, self.words)
            self.reconnect()
            self.unsure = True
        return None

    def once(self, method, /, **params):
        return super().call(method, **params)

    def call(self, method, /, **params):
        return self.attempt(lambda: self.once(method, **params)) or self.once(method, **params)

    def change(self, method, if_done, /, **params):
        """A call that cannot be repeated: after a lost reply, the error `if_done` will do."""
        if not self.attempt(lambda: self.once(method, **params)):
            try:
                self.once(method, **params)
            except RpcError as error:
                assert self.unsure and error.kind == if_done, error

    def succeeded(self, job):
        error = self.wait(job)["error"]
        if error:
            self.excuse(error["kind"], error["message"])
        return not error

    def complete(self, graph, algorithm, params):
        """Submits under a key, so that a lost reply does not make a second job."""
        for _ in range(2):
            job = self.call("job.submit", graph=graph, algorithm=algorithm, params=params,
                            key=next(_names))["job"]
            if self.succeeded(job):
                return job
        raise AssertionError(f"{algorithm} failed twice")

    def store(self, name, content):
        def upload():
            number = self.once("graph.import_begin", graph=name)["upload"]
            self.once("graph.import_data", upload=number,
                      data=base64.b64encode(content[:9]).decode())
            self.receive(self.send("graph.import_data", content[9:], upload=number,
                                   bytes=len(content) - 9))
            return self.once("graph.import_commit", upload=number)

        record = self.attempt(upload)
        if record and self.succeeded(record["job"]):
            return
        self.reconnect()  # which ends an unfinished upload
        self.settle()
        if name in [info["name"] for info in self.call("graph.list")["graphs"]]:
            assert self.unsure or not record, "a failed import left a graph"
        else:
            self.finish(upload()["job"])

    def settle(self):
        eventually(lambda: all(job["state"] in ENDED for job in self.call("job.list")["jobs"]),
                   "jobs to end")

    def tidy(self, kept):
        """Deletes all jobs but those."""
        self.settle()
        for record in self.call("job.list")["jobs"]:
            if record["job"] not in kept:
                self.change("job.delete", "not_found", job=record["job"])


def import_text(client, _):
    name = next(_names)
    client.store(name, PEOPLE)
    job = client.complete(name, "sssp", {"source": "ann"})
    assert client.rows(job) == [["ann", 0], ["bob", 2], ["cy", 5.5]]
    client.change("graph.drop", "not_found", graph=name)


def import_numbers(client, _):
    name = next(_names)
    client.store(name, GRAPH.text().encode())
    job = client.complete(name, "wcc", {})
    reference.check_job(client, GRAPH, job, "wcc", {})
    client.change("graph.drop", "not_found", graph=name)


def update_and_compact(client, _):
    name = next(_names)
    client.store(name, PEOPLE)
    batch = {"add": [["cy", "al", 1], ["ann", "bob", 4]], "remove": [["bob", "ann"]]}
    for method, params, base in [("graph.update", batch, 1), ("graph.compact", {}, None)]:
        record = client.attempt(lambda: client.once(method, graph=name, **params))
        done = record and client.succeeded(record["job"])
        client.settle()
        latest = client.call("graph.versions", graph=name)["versions"][-1]
        applied = (latest["version"], latest["base"]) == (2, base)
        assert applied == done or not record, "the job's state belies the graph"
        if not applied:
            client.finish(client.once(method, graph=name, **params)["job"])
        job = client.complete(name, "sssp", {"source": "ann"})
        assert client.rows(job) == [["al", 8.5], ["ann", 0], ["bob", 4], ["cy", 7.5]]
    client.change("graph.drop", "not_found", graph=name)


def run_jobs(client, _):
    source, target = workload.best_connected(GRAPH, 2)
    for asked in [*workload.one_of_each(GRAPH)[:3], ("sssp", {"source": source, "target": target})]:
        job = client.complete(GRAPH.name, *asked)
        reference.check_job(client, GRAPH, job, *asked)
        saved = client.server.data / "results" / job
        eventually(lambda: saved.exists() or client.faults.fired, "the answer to be saved")


def read_stored(client, kept):
    reference.check_job(client, GRAPH, kept[0], "wcc", {})
    assert len(client.call("job.result", job=kept[0], top=3)["rows"]) == 3
    assert len(client.call("job.result", job=kept[0], vertices=GRAPH.ids[:2])["rows"]) == 2
    assert any(client.succeeded(client.call("graph.verify", graph=GRAPH.name)["job"])
               for _ in range(2))


def manage_tenants(client, _):
    name = next(_names)
    client.change("tenant.add", "conflict", tenant=name, jobs=2)
    assert client.call("tenant.set", tenant=name, weight=3)["jobs"] == 2
    client.call("graph.share", graph=GRAPH.name, tenant=name)
    client.token = client.call("tenant.rotate", tenant=name)["token"]
    job = client.complete(f"admin/{GRAPH.name}", "wcc", {})
    reference.check_job(client, GRAPH, job, "wcc", {})
    client.token = None
    client.change("tenant.remove", "not_found", tenant=name, force=True)
    assert [record["name"] for record in client.call("tenant.list")["tenants"]] == ["admin"]


def places(count, rng, trials):
    """Every N up to count, or one from each of a few equal stretches."""
    stretches = min(count, trials(12, count))
    return [rng.randrange(count * k // stretches, count * (k + 1) // stretches) + 1
            for k in range(stretches)]


@contextlib.contextmanager
def explained(server, nth):
    try:
        yield
    except Exception as failure:
        raise AssertionError(f"with call {nth} failing:\n{server.log()[-3000:]}") from failure


def descriptors(server):
    """What the server has open."""
    names = []
    for entry in os.scandir(f"/proc/{server.process.pid}/fd"):
        with contextlib.suppress(FileNotFoundError):
            names.append(os.readlink(entry))
    return names


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize(
    "run", [import_text, import_numbers, update_and_compact, run_jobs, read_stored, manage_tenants])
def test_a_fault_at_work(start_server, faults, rng, trials, run, name):
    server = start_server(*FLAGS, env=faults.env)
    GRAPH.send_to(server.client)
    kept = [reference.check_together(server.client, GRAPH, [("wcc", {})])[0]["job"]]
    server.restart(env=faults.env)
    files = server.files()
    with Stubborn(server, faults, name) as client:
        for _ in range(2):  # the first also opens the graph
            faults.arm(client.fault, NEVER)
            run(client, kept)
            client.tidy(kept)
        count, held, memory = faults.counted, descriptors(server), client.stats()["memory_used"]
        fired = 0
        for nth in places(count, rng, trials):
            with explained(server, nth):
                faults.arm(client.fault, nth, client.lasting)
                run(client, kept)
                client.tidy(kept)
                fired += faults.fired
        faults.disarm()
        print(f"{count} calls, {fired} runs with a fault, {client.errors} errors")
        assert fired and bool(client.errors) == bool(client.kind)
        eventually(lambda: client.stats()["memory_used"] <= memory, "memory to be given back")
        eventually(lambda: len(descriptors(server)) <= len(held),
                   f"some of {descriptors(server)} to be closed")

    # What could not be deleted goes at the next start.
    client = server.restart().client
    reference.check_job(client, GRAPH, kept[0], "wcc", {})
    assert [info["name"] for info in client.call("graph.list")["graphs"]] == [GRAPH.name]
    eventually(lambda: server.files() == files, "leftovers to go")


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_while_starting(start_server, faults, rng, trials, name):
    """The folder is as a crash left it. Whether or not that start succeeds, the next finds all."""
    fault, lasting, _, _ = FAULTS[name]
    server = start_server(*FLAGS, "--max-jobs", 1)
    token = server.client.call("tenant.add", tenant="ann")["token"]
    client = server.connect(token=token)
    GRAPH.send_to(client)
    done = reference.check_together(client, GRAPH, [("wcc", {})])[0]["job"]
    eventually(lambda: server.client.stats()["answers_unsaved"] == 0, "the answer to be saved")
    endless = client.submit(GRAPH.name, "pagerank", iterations=workload.ENDLESS)
    client.wait_until_running(endless)
    server.kill()
    crashed = server.data.rename(server.folder / "crashed")

    def start_failing(nth):
        shutil.copytree(crashed, server.data)
        faults.arm(fault, nth, lasting)
        started = server.try_start(*FLAGS, env=faults.env)
        faults.disarm()
        assert started or (faults.fired and fault != SHORT), server.log()
        if started:
            server.connect().call("server.info")
            server.stop()
        client = server.start(*FLAGS).connect(token=token)
        reference.check_job(client, GRAPH, done, "wcc", {})
        record = client.cancel(endless)
        assert record["state"] == "cancelled" or record["error"]["kind"] in ("busy", "io"), record
        server.stop()
        shutil.rmtree(server.data)

    start_failing(NEVER)
    count = faults.counted
    print(f"{count} calls")
    assert count
    for nth in places(count, rng, trials):
        with explained(server, nth):
            start_failing(nth)


def test_a_failed_allocation_in_tls(start_server, faults, rng, trials, tmp_path):
    certificate, key = make_certificate(tmp_path)
    server = start_server("--listen", "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key,
                          env=faults.env)
    token = server.client.call("tenant.add", tenant="ann")["token"]
    address = server.tcp_address()

    def visit():
        with Client(address, token, certificate) as client:
            assert client.call("tenant.info")["name"] == "ann"

    visit()  # OpenSSL sets much up on first use
    faults.arm(MEMORY, NEVER)
    visit()
    count, refused = faults.counted, 0
    for nth in places(count, rng, trials):
        with explained(server, nth):
            faults.arm(MEMORY, nth)
            try:
                visit()
            except (OSError, Unanswered, RpcError):
                assert faults.fired
                refused += 1
            faults.disarm()
            visit()
    print(f"{count} calls, {refused} errors")
    assert refused
