"""A client of the GraphShare graph job server.

    with graphshare.connect() as server:
        graph = server.import_edges("friends", [("ann", "bob"), ("bob", "cy")], directed=False)
        hops = graph.run("bfs", source="ann").to_dict()

A client, with its graphs, jobs and results, is for one thread at a time.
"""

from ._client import Client, connect
from ._errors import (BusyError, CancelledError, ConflictError, CorruptError, DeniedError, Error,
                      InternalError, InvalidError, NotFoundError, QuotaError, StorageError,
                      UnreachableError, WaitTimeoutError)
from ._graph import Graph
from ._job import Job, Plan, Progress
from ._result import Result
from ._warnings import GraphShareWarning

__version__ = "0.1.0"

__all__ = [
    "BusyError", "CancelledError", "Client", "ConflictError", "CorruptError", "DeniedError",
    "Error", "Graph", "GraphShareWarning", "InternalError", "InvalidError", "Job", "NotFoundError",
    "Plan", "Progress", "QuotaError", "Result", "StorageError", "UnreachableError",
    "WaitTimeoutError", "connect",
]

# Tracebacks and help() then show the names that users know.
for _name in __all__:
    globals()[_name].__module__ = __name__
