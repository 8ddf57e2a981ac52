"""A power cut at any moment loses nothing that was acknowledged, and leaves nothing half done.

Several users work on a server whose writes and syncs are recorded. Its folders are then rebuilt as
they could have been at random moments, and a server is started on each state."""

import collections
import contextlib
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import test_fixtures
from support.faults import compile_mock
from support.ledger import KEEP_VERSIONS, Ledger
from support.recording import Recording
from support.rpc import RpcError, eventually
from support.server import Server

USERS = 3
ROUNDS = 2
CUTS_PER_RECORDING = 50


@pytest.fixture(scope="module")
def recorder(tmp_path_factory):
    return compile_mock(tmp_path_factory.mktemp("mocks"), "recorder", "-shared", "-fPIC", "-O2")


class Machine:
    """A server with two data folders, on a volume that can lose power."""

    def __init__(self, server, recorder):
        self.server, self.recorder = server, recorder
        self.volume = server.folder / "volume"
        self.volume.mkdir()
        server.data = self.volume / "first"
        self.flags = ("--data", self.volume / "second", "--keep-versions", KEEP_VERSIONS,
                      "--checkpoint-interval", "0.002s", "--threads", 1)

    def new_recording(self, name="recording"):
        return Recording(self.recorder, self.volume, self.server.folder / name)

    def stop_recording(self, recording):
        """The recording must account for every byte, both while the server runs and afterwards."""
        def is_complete():
            with contextlib.suppress(FileNotFoundError):
                return not recording.differences()

        try:
            eventually(is_complete, "the recording to match the folders")
        finally:
            self.server.stop()
            assert recording.differences() == []

    def await_housekeeping(self):
        """An idle server forgets what it has deleted, and empties the catalogue's log."""
        log = self.server.data / "catalogue.db-wal"
        eventually(lambda: log.stat().st_size == 0, "the log to be emptied")

    def record_work(self, rng, users=USERS, rounds=ROUNDS):
        """Returns the Recording, from the very first start to a clean stop, and the Ledgers."""
        recording = self.new_recording()
        self.server.start(*self.flags, env=recording.env)
        ledgers = [Ledger(f"user{number}", self.server.connect(), recording.now,
                          random.Random(rng.random())) for number in range(users)]
        with ThreadPoolExecutor(users) as pool:
            for number in range(rounds):
                if number:
                    self.await_housekeeping()
                list(pool.map(Ledger.work, ledgers))
        self.stop_recording(recording)
        return recording, ledgers

    def record_start(self, recording, *flags):
        self.server.start(*flags, env=recording.env).client.call("graph.list")
        self.stop_recording(recording)

    def fail(self, recording, position, rng):
        """Cuts the power at that position. Or it cuts the power during the recovery from a kill, or
        from another power cut, at that position. Returns which."""
        how = rng.choices(["cut", "cut twice", "kill and cut"], [3, 1, 1])[0]
        if how == "kill and cut":
            recording = recording.kill(position, self.server.folder / "recovery")
        elif how == "cut twice":
            recording.cut_power(position, rng)
            recording = self.new_recording("recovery")
        if how != "cut":
            self.record_start(recording, *self.flags)
            position = rng.choice(recording.positions)
        recording.cut_power(position, rng, lose_all=rng.random() < 0.2)
        return how

    def check(self, ledgers, position):
        """Returns the actions that the power cut interrupted."""
        admin = self.server.start(*self.flags).client
        assert admin.call("orphan.list")["orphans"] == []
        interrupted = [ledger.check(admin, position) for ledger in ledgers]
        # With its tenants gone, any file that stays was forgotten.
        for tenant in admin.call("tenant.list")["tenants"]:
            if not tenant["admin"]:
                admin.call("tenant.remove", tenant=tenant["name"], force=True)
        areas = ("graphs", "results", "checkpoints", "uploads", "partitions")
        eventually(lambda: not any(any(self.volume.glob(f"*/{area}/*")) for area in areas),
                   "the removed tenants' files to go")
        self.server.stop()
        assert " error: " not in self.server.log()
        return filter(None, interrupted)


def pick_position(recording, ledgers, rng):
    """Any moment, or one of the two most delicate kinds: just after a reply, and when a commit has
    been written but not synced."""
    replies = [step.acknowledged for ledger in ledgers for step in ledger.steps]
    commits = recording.before_syncs("catalogue.db-wal")
    return rng.choice(rng.choices([recording.positions, replies, commits], [2, 1, 1])[0])


def test_nothing_acknowledged_is_lost(recorder, rng, trials):
    cuts = trials(24, 500)
    failures, interrupted = collections.Counter(), collections.Counter()
    for first in range(0, cuts, CUTS_PER_RECORDING):
        with Server() as server:
            machine = Machine(server, recorder)
            recording, ledgers = machine.record_work(rng)
            for cut in range(first, min(first + CUTS_PER_RECORDING, cuts)):
                position = pick_position(recording, ledgers, rng)
                how = machine.fail(recording, position, rng)
                failures[how] += 1
                try:
                    interrupted.update(machine.check(ledgers, position))
                except Exception as failure:
                    raise AssertionError(f"{cut}, {how}: {failure}\n{server.log()}") from failure
    print(dict(failures), "interrupted", dict(interrupted.most_common()))


@pytest.mark.parametrize("unsynced", ["catalogue.db", "graphs", "*.lists"])
def test_a_missing_sync_would_be_noticed(recorder, rng, unsynced):
    with Server() as server:
        machine = Machine(server, recorder)
        recording, ledgers = machine.record_work(rng, users=1, rounds=1)
        end = recording.positions[-1]
        recording.cut_power(end, rng, lose_all=True)
        machine.check(ledgers, end)
        recording.forget_syncs(unsynced)
        recording.cut_power(end, rng, lose_all=True)
        with pytest.raises((AssertionError, RpcError)):
            machine.check(ledgers, end)


@pytest.mark.parametrize("stored", test_fixtures.FIXTURES, ids=lambda folder: folder.name)
def test_the_conversion_of_an_earlier_format(recorder, stored, rng, trials):
    with Server() as server:
        machine = Machine(server, recorder)
        shutil.copytree(stored / "data", server.data)
        recording = machine.new_recording()
        machine.record_start(recording, *test_fixtures.FLAGS)
        for _ in range(trials(6, 100)):
            recording.cut_power(rng.choice(recording.positions), rng)
            with test_fixtures.opening(server, stored) as opened:
                test_fixtures.test_tenants_graphs_and_shares(opened)
                test_fixtures.test_results_and_keys(opened)
            server.stop()
