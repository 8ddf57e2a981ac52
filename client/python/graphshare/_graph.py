"""A graph on the server: running jobs on it, and changing it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from ._connection import Connection, Record
from ._edges import Edges, Table, is_networkx, warn_of_unused_columns
from ._errors import Error, InvalidError, NotFoundError
from ._frames import Columns
from ._ids import Ids, Vertex, sort_if_set, to_id
from ._job import Job, Plan, finish, finish_upload
from ._result import Result
from ._upload import Files, Source, sources_of, upload
from ._warnings import warn
from ._weights import read_weights

Request = str | tuple[str, Mapping[str, Any]]

_JOB_OPTIONS = ("key", "priority", "timeout", "version", "spill")


def _collection(keyword: str, vertices: Iterable[Vertex]) -> Iterable[Vertex]:
    if isinstance(vertices, (str, bytes)) or not isinstance(vertices, Iterable):
        raise InvalidError(f"{keyword} must be a collection; write [{vertices!r:.100}]")
    return sort_if_set(vertices)


def table_sources(table: Table, edges: Edges, vertices: Iterable[Vertex] | None) -> list[Source]:
    sources = [Source("edges", "the edges", table.write_edges())]
    if vertices is not None:
        vertices = _collection("vertices", vertices)
    if is_networkx(edges):
        vertices = [*edges, *(() if vertices is None else vertices)]
    if vertices is not None:
        sources.append(Source("vertices", "the vertices", table.write_vertices(vertices)))
    return sources


class Graph:
    """A graph on the server. `info` is the protocol's description of the graph, as of the last
    import, update or refresh(). After an import or update it also has that job's `reused`,
    `warnings` and, for a file, `notes` on what was assumed.
    """

    def __init__(self, connection: Connection, algorithms: Callable[[], list[Record]], name: str,
                 info: Record, ids: Ids) -> None:
        self._connection = connection
        self._algorithms = algorithms
        self._ids = ids
        self.name = name
        self.info = info

    def __repr__(self) -> str:
        info = self.info
        return (f"<Graph {self.name}: {info['vertices']:,} vertices, {info['edges']:,} edges, "
                f"{'directed' if info['directed'] else 'undirected'}>")

    def refresh(self) -> Record:
        self.info = self._connection.call("graph.info", graph=self.name)
        return self.info

    def drop(self) -> None:
        """Deletes the graph. Its jobs finish, and their results stay readable."""
        self._connection.call("graph.drop", graph=self.name)

    def rename(self, name: str) -> None:
        """Renames the graph. This object goes on working under the new name."""
        self.info = self._connection.call("graph.rename", graph=self.name, name=name)
        self.name = self.info["name"]

    def submit(self, algorithm: str, /, **params: Any) -> Job:
        """Starts a job. The keywords are the algorithm's parameters, and the job's own `key`,
        `priority`, `timeout`, `version` and `spill`. Parameters of a plug-in that have one of
        those names go into `params={...}`.

        A parameter that takes weights, as pagerank's `source` does, may be a dict or a pandas
        Series of vertex to weight.
        """
        record = self._connection.call("job.submit", **self._request(algorithm, params))
        return Job(self._connection, record, self._ids)

    def submit_many(self, requests: Iterable[Request], /, **shared: Any) -> list[Job]:
        """Starts jobs together, so that they can share lanes. Each request is an algorithm, or
        (algorithm, keywords) as for submit(); `shared` keywords go to all.

        A refusal does not stop the others. The first refusal is raised, and its `jobs` holds the
        accepted jobs.
        """
        if isinstance(requests, str):
            raise InvalidError(f"requests must be a collection; write [{requests!r}]")
        pairs = ((request, {}) if isinstance(request, str) else request for request in requests)
        calls = self._connection.send_all(
            "job.submit", [self._request(name, shared, own) for name, own in pairs])
        jobs: list[Job | None] = []
        refusal = None
        for call in calls:
            try:
                jobs.append(Job(self._connection, self._connection.receive(call), self._ids))
            except Error as error:
                refusal = refusal or error
                jobs.append(None)
        if refusal:
            refusal.jobs = jobs
            raise refusal
        return [job for job in jobs if job]

    def run(self, algorithm: str, /, **params: Any) -> Result:
        """Submits a job and waits for its rows. Ctrl-C cancels it, unless it has a `key`."""
        job = self.submit(algorithm, **params)
        if params.get("key") is not None:
            return job.result()
        return Result(self._connection, finish(self._connection, job), self._ids)

    def dry_run(self, algorithm: str, /, **params: Any) -> Plan:
        """Predicts what submit() would do. It raises the same refusals, and starts nothing."""
        plan = self._connection.call("job.submit", **self._request(algorithm, params), dry_run=True)
        for sentence in plan.get("warnings", ()):
            warn(sentence)
        return Plan(plan["memory"], plan["waiting"], plan["spilled"], plan["merged"])

    def update(self, add: Edges = (), remove: Edges = (), *,
               vertices: Iterable[Vertex] | None = None, source: Hashable = None,
               target: Hashable = None, weight: Hashable = "weight",
               remove_vertices: Iterable[Vertex] | None = None, duplicates: str | None = None,
               expect_version: int | None = None, key: str | None = None,
               dry_run: bool = False) -> Record:
        """Makes the next version, and returns the report. Vertices are removed first, with their
        edges, and then edges. The edges and their keywords are as for Client.import_edges.

        duplicates="sum" adds to the weights of stored edges. ConflictError is raised if the latest
        version is not `expect_version`. With a `key`, repeating the call changes nothing: it gives
        the earlier report, with `reused` true.
        """
        if key is not None:
            add, remove = sort_if_set(add), sort_if_set(remove)
        directed = self.info["directed"]
        columns = Columns(source, target, weight)
        warn_of_unused_columns(columns, add, remove)
        additions = Table(self._connection, add, directed, columns, self.info["weighted"])
        removals = Table(self._connection, remove, directed, Columns(source, target, None))
        sources = [*table_sources(additions, add, vertices),
                   Source("removals", "the removals", removals.write_edges())]
        if remove_vertices is not None:
            ids = Table(self._connection, (), directed, Columns()).write_vertices(
                _collection("remove_vertices", remove_vertices))
            sources.append(Source("remove_vertices", "the vertices to remove", ids))
        report = self._update({**additions.options(), "dry_run": dry_run, "duplicates": duplicates,
                               "expect_version": expect_version, "key": key}, sources)
        report["notes"] = []  # they are about files that the user never saw
        if not dry_run:
            self._ids.extend(additions.vertices)
        return report

    def update_files(self, add: Files | None = None, remove: Files | None = None, *,
                     vertices: Files | None = None, remove_vertices: Files | None = None,
                     **options: Any) -> Record:
        """Like update(), but reads files as Client.import_file does."""
        return self._update(options, [*sources_of("vertices", vertices), *sources_of("edges", add),
                                      *sources_of("removals", remove),
                                      *sources_of("remove_vertices", remove_vertices)])

    def _update(self, options: Record, sources: list[Source]) -> Record:
        begun = upload(self._connection, "graph.update_begin", self.name, options, sources)
        report = finish_upload(self._connection, begun)
        if report["reused"]:  # the graph may have been updated since
            with contextlib.suppress(NotFoundError):
                self.refresh()
        elif not options.get("dry_run"):
            self.info = report
        return report

    def _request(self, algorithm: str, *layers: Mapping[str, Any]) -> Record:
        """The keywords of a later layer replace those of an earlier one."""
        options: Record = {}
        params: Record = {}
        for layer in layers:
            keywords = dict(layer)
            options.update({name: keywords.pop(name) for name in _JOB_OPTIONS if name in keywords})
            nested = keywords.pop("params", None) or {}
            for name in keywords.keys() & nested.keys():
                warn(f"{name}= is ignored: params= gives it too")
            params.update({**keywords, **nested})
        declared = [param for known in self._algorithms() for param in known["params"]
                    if algorithm.lower() in (known["name"], known["alias"])]
        for param in declared:
            value = params.get(param["name"])
            if value is not None and param["type"] == "vertex":
                params[param["name"]] = to_id(value)
            elif value is not None and param["type"] == "vertices":
                params[param["name"]] = self._encode_vertices(algorithm, param, value)
        return {**options, "graph": self.name, "algorithm": algorithm, "params": params}

    def _encode_vertices(self, algorithm: str, param: Record, value: Any) -> list[str] | Record:
        name = param["name"]
        weights = read_weights(name, value, self.info["ids"] == "number")
        if weights is None:
            return self._ids.to_ids(value)
        if not param.get("weights"):
            warn(f"{algorithm} takes no weights for {name}=, so only the vertices are used")
            return list(weights)
        return weights
