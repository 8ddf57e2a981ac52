"""The rows of a job that is done."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ._connection import Connection, Record
from ._errors import NotFoundError
from ._ids import Ids, Vertex, to_id

if TYPE_CHECKING:
    import pandas

Value = Any  # a number, a vertex as a label, or None for one that is unreachable

PAGE_ROWS = 32768


class Result:
    """Iterates as (vertex, value), in the order of the ids. The rows stay on the server, and each
    pass fetches them a page at a time.

    `columns` names the two columns, as in ("vertex", "rank"). `summary` is the job's summary.
    `reused` is true if a key gave an earlier job.
    """

    def __init__(self, connection: Connection, record: Record, ids: Ids,
                 choice: Record | None = None) -> None:
        self._connection = connection
        self._record = record
        self._ids = ids
        self._request = {"job": record["job"], **(choice or {})}
        page = connection.call("job.result", **self._request, limit=1)
        self._total: int = page["total"]
        self._labelled = any(isinstance(value, str) for _, value in page["rows"])
        self._read_id = ids.reader(page["ids"] == "number")
        self.reused: bool = record["reused"]
        self.columns: tuple[str, ...] = tuple(page["columns"])
        self.summary: Record = {name: self._read_ids(item) if isinstance(item, list) else item
                                for name, item in record["summary"].items()}

    def __repr__(self) -> str:
        return f"<Result of job {self._record['job']}: {self._total:,} rows of {self.columns[1]}>"

    def __len__(self) -> int:
        return self._total

    def __iter__(self) -> Iterator[tuple[Vertex, Value]]:
        read_id = self._read_id
        request = {**self._request, "limit": PAGE_ROWS}
        call = self._connection.send("job.result", request)
        while True:
            page = self._connection.receive(call)
            if page["next"] is not None:
                call = self._connection.send("job.result", {**request, "offset": page["next"]})
            for vertex, value in page["rows"]:
                yield read_id(vertex), read_id(value) if isinstance(value, str) else value
            if page["next"] is None:
                return

    def __getitem__(self, vertex: Vertex) -> Value:
        """One vertex's value in the whole result. For many, select() is quicker."""
        rows = self._connection.call("job.result", job=self._record["job"],
                                     vertices=[to_id(vertex)])["rows"]
        return self._read_ids(rows[0][1])

    def __contains__(self, vertex: Vertex) -> bool:
        """Whether the job's graph has this vertex."""
        try:
            self[vertex]
        except NotFoundError:
            # This raises if it was the job that was not found.
            self._connection.call("job.status", job=self._record["job"])
            return False
        return True

    def top(self, count: int = 10) -> Result:
        """The best rows of the whole result, best first: the largest, or for searches the nearest.
        """
        return Result(self._connection, self._record, self._ids, {"top": count})

    def select(self, vertices: Iterable[Vertex]) -> Result:
        """The rows of these vertices in the whole result, each once and in the order of the ids."""
        return Result(self._connection, self._record, self._ids,
                      {"vertices": self._ids.to_ids(vertices)})

    def to_dict(self) -> dict[Vertex, Value]:
        return dict(iter(self))

    def to_pandas(self) -> pandas.DataFrame:
        """A DataFrame with the two columns. A value is NaN where the vertex is unreachable."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas() needs pandas; install it, or use to_dict()") from error
        vertices, values = [], []
        for vertex, value in self:
            vertices.append(vertex)
            values.append(value)

        def ids_of(column: list[Vertex]) -> Any:
            # Left to pandas, a mix of types could round long numbers.
            return pandas.Series(column, dtype=None if len(set(map(type, column))) == 1 else object)

        whole = all(type(value) is int for value in values)
        return pandas.DataFrame({
            self.columns[0]: ids_of(vertices),
            self.columns[1]: (ids_of(values) if self._labelled else
                              pandas.Series(values, dtype="int64" if whole else "float64"))})

    def _read_ids(self, item: Any) -> Any:
        """In rows and in a summary's lists, every string is an id."""
        if isinstance(item, list):
            return [self._read_ids(part) for part in item]
        return self._read_id(item) if isinstance(item, str) else item
