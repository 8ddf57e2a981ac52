"""A job on the server."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ._connection import Connection, Record
from ._errors import CancelledError, WaitTimeoutError, error_of
from ._ids import Ids
from ._result import Result
from ._warnings import warn


@dataclass(frozen=True)
class Progress:
    state: str
    waiting: str | None  # why it is queued
    steps: int
    fraction: float | None  # from 0 to 1, if it is known
    phase: str | None  # of an import or an update


@dataclass(frozen=True)
class Plan:
    """What would become of a job if it were submitted now."""

    memory: int | None  # bytes; None while there is no room to open the graph
    waiting: str | None  # why it would be queued
    spilled: bool  # its state would be on disk
    merged: bool  # it would join an identical job


def _progress_of(record: Record) -> Progress:
    progress = record["progress"]
    return Progress(record["state"], record["waiting"], progress["steps"], progress["fraction"],
                    progress["phase"])


def _seconds(timeout: float | None) -> float | None:
    return None if timeout is None or timeout == math.inf else max(timeout, 0)


class Job:
    """A job on the server. `record` is the protocol's record of the job, as of the last call. The
    job outlives the client.

    `reused` is true if a key gave this earlier job in place of a new one. `warnings` lists the
    server's warnings so far, each of which has been issued once as a GraphShareWarning.
    """

    def __init__(self, connection: Connection, record: Record, ids: Ids) -> None:
        self._connection = connection
        self._ids = ids
        self.id: str = record["job"]
        self.record = record
        self.reused: bool = record.get("reused", False)
        self.warnings: list[str] = []
        self._set_record(record)

    def __repr__(self) -> str:
        record = self.record
        return f"<Job {self.id}: {record['algorithm']} on {record['graph']}, {record['state']}>"

    def status(self) -> str:
        """Asks for its state: queued, running, done, failed or cancelled."""
        self._set_record(self._connection.call("job.status", job=self.id))
        return str(self.record["state"])

    def wait(self, timeout: float | None = None) -> Job:
        """Returns the job once it is done. Raises its own error if it failed, CancelledError, or
        WaitTimeoutError after `timeout` seconds.
        """
        self._set_record(self._connection.call("job.wait", job=self.id, timeout=_seconds(timeout)))
        self._check()
        return self

    def follow(self, timeout: float | None = None,
               interval: float | None = None) -> Iterator[Progress]:
        """Yields its progress as that changes, at most every `interval` seconds, and last of all
        that it is done. Raises what wait() would.
        """
        call = self._connection.send(
            "job.follow", {"job": self.id, "timeout": _seconds(timeout), "interval": interval})
        while call.progress or call.outcome is None:
            if call.progress:
                yield _progress_of(call.progress.popleft())
            else:
                self._connection.await_input()
        self._set_record(self._connection.receive(call))
        self._check()
        yield _progress_of(self.record)

    def result(self, timeout: float | None = None) -> Result:
        """Waits for the job, and returns its rows."""
        return Result(self._connection, self.wait(timeout).record, self._ids)

    def cancel(self) -> bool:
        """Cancels the job, and returns whether it is now cancelled. A job that has ended stays as
        it is.
        """
        self._set_record(self._connection.call("job.cancel", job=self.id))
        return bool(self.record["state"] == "cancelled")

    def delete(self) -> None:
        """Deletes an ended job and its result."""
        self._connection.call("job.delete", job=self.id)

    def _set_record(self, record: Record) -> None:
        # The server sets `reused` only in its reply to the submission.
        self.record = {**record, "reused": self.reused}
        for sentence in record.get("warnings", ()):
            if sentence not in self.warnings:
                self.warnings.append(sentence)
                warn(sentence)

    def _check(self) -> None:
        state = self.record["state"]
        if state == "failed":
            raise error_of(self.record["error"]["kind"], self.record["error"]["message"])
        if state == "cancelled":
            raise CancelledError(f"job {self.id} was cancelled")
        if state != "done":
            raise WaitTimeoutError(f"job {self.id} is still {state}; wait again, or cancel it")


def finish(connection: Connection, job: Job) -> Record:
    """Waits for a job's final record. The user has no Job for it, so Ctrl-C cancels it."""
    try:
        return job.wait().record
    except KeyboardInterrupt:
        connection.abandon("job.cancel", {"job": job.id})
        raise


def finish_upload(connection: Connection, record: Record) -> Record:
    """Like finish(), for an import or an update. Returns its summary, with `reused` and `warnings`.
    """
    job = Job(connection, record, Ids())
    summary = finish(connection, job)["summary"]
    return {**summary, "reused": job.reused, "warnings": job.warnings}
