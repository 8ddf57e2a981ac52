"""Connecting to a server, and importing graphs."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable
from typing import Any

from ._address import FilePath, find_address, find_token
from ._connection import Connection, Record
from ._edges import Edges, Table, warn_of_unused_columns
from ._errors import InvalidError, NotFoundError
from ._frames import Columns
from ._graph import Graph, table_sources
from ._ids import Ids, IdType, Vertex, sort_if_set
from ._job import Job, finish_upload
from ._upload import Files, Source, sources_of, upload
from ._warnings import warn


def connect(socket: FilePath | None = None, *, host: str | None = None, token: str | None = None,
            token_file: FilePath | None = None, tls: bool | None = None,
            ca_file: FilePath | None = None, act_as: str | None = None) -> Client:
    """Connects to a Unix socket, or to `host` as "HOST:PORT", or else to where gsctl would.

    TLS is on beyond loopback or with a CA file, unless `tls` says otherwise. $GS_TOKEN_FILE and
    $GS_CA_FILE are the defaults of the two files. An administrator may `act_as` a tenant.
    """
    identity = {"token": find_token(token, token_file), "as": act_as}
    connection = Connection(find_address(socket, host, tls, ca_file),
                            {name: value for name, value in identity.items() if value is not None})
    try:
        return Client(connection)
    except BaseException:
        connection.close()
        raise


class Client:
    """A connection to a server, as connect() returns it. `info` describes the server. If the server
    closes the connection, as when it restarts, the next call opens another.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._algorithms: list[Record] = []
        self.info = connection.call("server.info")

    def __repr__(self) -> str:
        return f"<Client of GraphShare {self.info['version']} at {self._connection.address}>"

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connection. Jobs go on without the client."""
        self._connection.close()

    def call(self, method: str, /, **params: Any) -> Record:
        """Calls any method of the protocol, with ids as the protocol has them. A parameter of None
        counts as not given.
        """
        if method == "graph.import_data" and "bytes" in params:
            raise InvalidError("call() sends no raw bytes; give data=, in base64")
        return self._connection.call(method, **params)

    def algorithms(self) -> list[Record]:
        """The server's algorithms, each with its `name`, `help` and `params`."""
        self._algorithms = self._algorithms or self.call("algorithm.list")["algorithms"]
        return self._algorithms

    def graphs(self) -> list[Graph]:
        infos = self.call("graph.list")["graphs"]
        return [self._graph(info["name"], info, Ids()) for info in infos]

    def graph(self, name: str, *, ids: IdType | None = None) -> Graph:
        """A graph that the server has. Its ids come back as int if all are numbers, and otherwise
        as str; or through `ids`, a function of their text such as str.
        """
        return self._graph(name, self.call("graph.info", graph=name), Ids(ids))

    def job(self, job: str | int, *, ids: IdType | None = None) -> Job:
        """Finds a job by its id. `ids` is as for graph()."""
        return Job(self._connection, self.call("job.status", job=str(job)), Ids(ids))

    def import_file(self, name: str, file: Files, *, vertices: Files | None = None,
                    ids: IdType | None = None, **options: Any) -> Graph:
        """Uploads a path, an open file or a list of such parts, in any format that the server
        reads, and waits. `vertices` is a file that lists all the vertices, `options` are the
        protocol's import options, such as directed=False, replace=True or key=, and `ids` is as for
        graph().
        """
        sources = [*sources_of("vertices", vertices), *sources_of("edges", file)]
        return self._import(name, options, sources, Ids(ids))

    def import_edges(self, name: str, edges: Edges, *, directed: bool | None = None,
                     vertices: Iterable[Vertex] | None = None, source: Hashable = None,
                     target: Hashable = None, weight: Hashable = "weight",
                     duplicates: str | None = None, layout: str | None = None,
                     replace: bool = False, key: str | None = None) -> Graph:
        """Uploads a NetworkX graph, a DataFrame, or any iterable of (source, target) or (source,
        target, weight), and waits. The Graph gives the vertices back as they were given.

        Edges are directed unless `directed` or the edges say otherwise. `vertices` adds some that
        may have no edge. A DataFrame's columns are chosen as in a CSV file, unless `source`,
        `target` or `weight` names one. `weight` may also name the edges' attribute, and
        weight=None leaves weights out.

        With `replace`, the new graph takes over the name and the shares of any graph that has the
        name. With a `key`, repeating the call gives the earlier import, and info["reused"] is true.
        """
        if key is not None:
            edges = sort_if_set(edges)
        columns = Columns(source, target, weight)
        warn_of_unused_columns(columns, edges)
        table = Table(self._connection, edges, directed, columns)
        options = {**table.options(), "directed": table.directed, "duplicates": duplicates,
                   "layout": layout, "replace": replace or None, "key": key}
        ids = Ids()
        graph = self._import(name, options, table_sources(table, edges, vertices), ids)
        ids.remember(table.vertices)
        graph.info["notes"] = []  # they are about a file that the user never saw
        return graph

    def orphans(self) -> list[Record]:
        """For administrators: the graphs and results that recovery has set aside."""
        reply = self.call("orphan.list")
        if reply["total"] > len(reply["orphans"]):
            warn(f"these are the first {len(reply['orphans']):,} of {reply['total']:,} orphans")
        return list(reply["orphans"])

    def adopt(self, orphan: str | None = None, *, name: str | None = None,
              tenant: str | None = None) -> Record:
        """Takes back one orphan, perhaps under another name or owner, or else every orphan whose
        name and owner are known. Returns the lists `adopted` and `left`, and warns of each that is
        left.
        """
        outcome = self.call("orphan.adopt", orphan=orphan, name=name, tenant=tenant)
        for left in outcome["left"]:
            warn(f"orphan {left['orphan']} was not adopted: {left['reason']}")
        return outcome

    def delete_orphan(self, orphan: str) -> None:
        """Deletes an orphan's files for good."""
        self.call("orphan.delete", orphan=orphan)

    def _import(self, name: str, options: Record, sources: list[Source], ids: Ids) -> Graph:
        begun = upload(self._connection, "graph.import_begin", name, options, sources)
        info = finish_upload(self._connection, begun)
        if info["reused"]:  # the graph may have been updated since that import
            with contextlib.suppress(NotFoundError):
                info.update(self.call("graph.info", graph=name))
        return self._graph(name, info, ids)

    def _graph(self, name: str, info: Record, ids: Ids) -> Graph:
        return Graph(self._connection, self.algorithms, name, info, ids)
