"""An exception for each of the protocol's kinds of error, and three of the client's own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._job import Job


class Error(Exception):
    """The base of this package's exceptions. `kind` is the protocol's word for the error.

    If Graph.submit_many raised it for a refusal, `jobs` has a Job for each request that was
    accepted all the same, and None for the others.
    """

    kind = "internal"
    jobs: Sequence[Job | None] = ()


class InvalidError(Error, ValueError):
    """A bad parameter or input, or a graph that the algorithm cannot use."""

    kind = "invalid"


class NotFoundError(Error, LookupError):
    """An unknown graph, version, job, vertex, algorithm or method."""

    kind = "not_found"


class DeniedError(Error):
    """A wrong token, a lack of rights, or a certificate that cannot be trusted."""

    kind = "denied"


class QuotaError(Error):
    """A request exceeds a quota or a limit, or a job ran past its own timeout."""

    kind = "quota"


class ConflictError(Error):
    """A name or a key is taken, or a job is in the wrong state."""

    kind = "conflict"


class BusyError(Error):
    """The server has no room now; the same call may work later."""

    kind = "busy"


class CorruptError(Error):
    """A stored file is damaged, or a reply cannot be read."""

    kind = "corrupt"


class StorageError(Error):
    """The server could not read or write a file."""

    kind = "io"


class InternalError(Error):
    """A fault of the server's own."""


class UnreachableError(Error, ConnectionError):
    """No server answers, or it went away during a call, which may have taken effect."""

    kind = "unreachable"


class CancelledError(Error):
    """The job that was waited for was cancelled."""

    kind = "cancelled"


class WaitTimeoutError(Error, TimeoutError):
    """A wait ran out of time. The job goes on."""

    kind = "timeout"


_BY_KIND = {error.kind: error for error in Error.__subclasses__()}


def error_of(kind: str, message: str) -> Error:
    """A kind that a later server has added gives a plain Error."""
    error = _BY_KIND.get(kind, Error)(message)
    error.kind = kind
    return error
