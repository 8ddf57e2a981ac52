"""Writes edges from any of Python's containers as CSV that leaves the server nothing to guess."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from typing import Any

from ._connection import Connection, Record
from ._errors import InvalidError
from ._frames import Columns, Frame, is_frame
from ._ids import Vertex, check_id, to_id
from ._upload import TABLE_MARK, TABLE_OPTIONS, quote
from ._warnings import warn

Edges = Iterable[Any]

ROWS_A_PIECE = 16384


def warn_of_unused_columns(columns: Columns, *given: Edges) -> None:
    if (columns.source is not None or columns.target is not None) and not any(map(is_frame, given)):
        warn("source= and target= are ignored: they name columns, and the edges are no DataFrame")


def is_networkx(edges: object) -> bool:
    return all(hasattr(edges, name) for name in ("is_directed", "adj", "nodes"))


def _networkx_rows(graph: Any, directed: bool, weight: Hashable) -> Iterator[tuple[Any, ...]]:
    weighted = weight is not None and any(weight in data for *_, data in graph.edges(data=True))
    if not weighted and weight not in (None, "weight") and graph.number_of_edges():
        raise InvalidError(f"no edge has the attribute {weight!r}; name another, or give None")
    both_ways = directed and not graph.is_directed()
    for source, target, data in graph.edges(data=True):
        rest = (data.get(weight, 1),) if weighted else ()
        yield source, target, *rest
        if both_ways and source != target:
            yield target, source, *rest


def _plain_rows(edges: Edges, weight: Hashable) -> Iterator[tuple[Any, ...]]:
    keyed = isinstance(edges, Mapping)
    name_is_unused = False
    name_was_found = weight in (None, "weight")
    for edge in edges.items() if isinstance(edges, Mapping) else edges:
        ends = edge[0] if keyed else edge
        plain = type(ends) is tuple or (
            isinstance(ends, Iterable) and not isinstance(ends, (str, bytes, Mapping, Set)))
        row = (*tuple(ends)[:2], edge[1]) if plain and keyed else tuple(ends) if plain else ()
        if not 2 + keyed <= len(row) <= 3:
            raise InvalidError(f"{ends!r:.100} is not (source, target) or (source, target, weight)")
        if len(row) == 3 and weight is None:
            row = row[:2]
        elif len(row) == 3 and isinstance(row[2], Mapping):
            name_was_found = name_was_found or weight in row[2]
            row = (*row[:2], row[2][weight]) if weight in row[2] else row[:2]
        name_is_unused = not name_was_found
        yield row
    if name_is_unused:
        warn(f"weight={weight!r} is ignored: no edge has an attribute of that name")


def _write_weight(row: tuple[Any, ...]) -> str:
    try:
        if math.isfinite(weight := float(row[2])):
            return repr(weight)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidError(f"the weight of {row!r:.200} is not a finite number; mend it, or give "
                       "weight=None")


class Table:
    """The files of one upload. `vertices` gathers the objects that went into them, by their ids.

    With `directed` None, the edges decide whether they are directed. `weights_ok` is as for
    Frame.choose.
    """

    def __init__(self, connection: Connection, edges: Edges, directed: bool | None,
                 columns: Columns, weights_ok: bool = True) -> None:
        self.directed = directed is None or directed
        self.vertices: dict[str, Vertex] = {}
        self._cells: dict[Vertex, str] = {}
        if isinstance(edges, (str, bytes)) or not isinstance(edges, Iterable):
            raise InvalidError(f"{edges!r:.100} holds no edges; a file is for import_file or "
                               "update_files")
        if is_frame(edges):
            frame = Frame(edges, columns)
            choice = frame.choose(connection, directed, weights_ok)
            self.directed = self.directed and not choice.undirected
            rows = frame.rows(choice)
        elif is_networkx(edges):
            self.directed = getattr(edges, "is_directed")() if directed is None else directed
            rows = _networkx_rows(edges, self.directed, columns.weight)
        else:
            rows = _plain_rows(edges, columns.weight)
        first = list(itertools.islice(rows, 1))
        self._width = len(first[0]) if first else 2
        self._rows = itertools.chain(first, rows)

    def options(self) -> Record:
        return {**TABLE_OPTIONS, "header": False, "source_column": 1, "target_column": 2,
                "weight_column": 3 if self._width == 3 else "none"}

    def write_edges(self) -> Iterator[bytes]:
        yield TABLE_MARK.encode()
        while lines := [self._write_row(row) for row in itertools.islice(self._rows, ROWS_A_PIECE)]:
            yield "".join(lines).encode()

    def write_vertices(self, further: Iterable[Vertex]) -> Iterator[bytes]:
        """Writes the ends of all the edges, and then `further`. Write the edges first."""
        for vertex in further:
            self._cell(vertex)
        # A row that repeats the header would be left out.
        taken = {text.lower() for text in self.vertices if text[0] in "vV"}
        header = "vertex"
        while header in taken:
            header += "_"
        yield f"{TABLE_MARK}{header},kept\n".encode()
        cells = iter(self._cells.values())
        while lines := [f"{cell},1\n" for cell in itertools.islice(cells, ROWS_A_PIECE)]:
            yield "".join(lines).encode()

    def _write_row(self, row: tuple[Any, ...]) -> str:
        if len(row) != self._width:
            raise InvalidError(f"of {row!r:.200} and the first edge, only one has a weight; give "
                               "all edges one, or give weight=None")
        ends = f"{self._cell(row[0])},{self._cell(row[1])}"
        return f"{ends},{_write_weight(row)}\n" if self._width == 3 else f"{ends}\n"

    def _cell(self, vertex: Vertex) -> str:
        try:
            return self._cells.get(vertex) or self._add(vertex)
        except TypeError:
            raise InvalidError(f"{vertex!r:.100} is no vertex, as it is not hashable") from None

    def _add(self, vertex: Vertex) -> str:
        if type(vertex).__module__ == "numpy" and isinstance(vertex, (numbers.Real, str)):
            vertex = getattr(vertex, "item")()
        text = to_id(vertex)
        if fault := check_id(text):
            raise InvalidError(f"the id {text!r:.100} {fault}; rename that vertex")
        if text in self.vertices:
            raise InvalidError(f"the vertices {self.vertices[text]!r:.100} and {vertex!r:.100} "
                               "would have the same id; rename one, or give all one type")
        self.vertices[text] = vertex
        self._cells[vertex] = text if type(vertex) is int else quote(text)
        return self._cells[vertex]
