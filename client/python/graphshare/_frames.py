"""Choosing a DataFrame's columns by the server's rule for tables.

The client has to know the columns before it uploads, to check the ids and to give them back as the
same objects. So it sends the header and the first rows as the dry run of an import, and reads the
choice from that job's report.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ._connection import Connection, Record
from ._errors import Error, InvalidError, error_of
from ._upload import TABLE_MARK, TABLE_OPTIONS, Source, quote, upload
from ._warnings import warn

SAMPLE_ROWS = 64  # the server decides from no more than these
SAMPLE_CELL_LENGTH = 64

_PLAIN_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"))
_HEADER_NOTE = "Line 2 was taken for the header."
_COLUMNS_NOTE = re.compile(r"The source is column (\d+).*, the target (\d+).*, and "
                           r"(?:the weight (\d+)|there is no weight)")
_UNDIRECTED_NOTE = re.compile(r"The edges are undirected, as column (\d+)")


@dataclass(frozen=True)
class Columns:
    """The columns that the user named. `weight` is also the name of an edge's attribute. Its
    default lets the column be chosen automatically, and None asks for no weights.
    """

    source: Hashable = None
    target: Hashable = None
    weight: Hashable = "weight"


@dataclass(frozen=True)
class Choice:
    """Positions of columns, from 0."""

    source: int
    target: int
    weight: int | None
    undirected: bool = False  # as a column such as Gephi's Type says
    warning: str | None = None


def is_frame(edges: object) -> bool:
    return hasattr(edges, "columns") and hasattr(edges, "dtypes")


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(float(value))
    except (TypeError, ValueError, OverflowError):
        return False


def _sample_cell(value: object) -> str:
    text = str(value)
    if not isinstance(value, str) and text in ("None", "nan", "<NA>", "NaT"):
        return ""
    return quote(re.sub(r"[\0-\x1f\ud800-\udfff]", "?", text[:SAMPLE_CELL_LENGTH]))


class Frame:
    """A DataFrame of edges."""

    def __init__(self, frame: Any, columns: Columns) -> None:
        self._frame = frame
        self._names = list(frame.columns)
        self._has_header = self._names != list(range(len(self._names)))
        self._source = self._find(columns.source)
        self._target = self._find(columns.target)
        self._weight_is_open = columns.weight == "weight"
        self._weight = None if self._weight_is_open else self._find(columns.weight)

    def rows(self, choice: Choice) -> Iterator[tuple[Any, ...]]:
        """The choice's warning is issued after the last row, since a bad row's error says more."""
        places = (choice.source, choice.target, choice.weight)
        # Read by rows, integer ids would turn into floats beside a weight.
        yield from zip(*(self._column(place) for place in places if place is not None))
        if choice.warning:
            warn(choice.warning)

    def choose(self, connection: Connection, directed: bool | None, weights_ok: bool) -> Choice:
        """`directed` is None if the table may decide it. `weights_ok` is false for edges that are
        to join a graph without weights.

        A table that the server refuses still imports, with a warning, if the usual column names are
        enough to choose by.
        """
        plain = self._choose_locally()
        if plain and self._is_settled(plain, directed):
            return plain
        try:
            choice = self._ask_server(connection, directed)
        except InvalidError as refusal:
            if not plain:
                raise
            return replace(plain, warning=f"{refusal}. For now, {self._describe(plain)}.")
        if plain and plain.weight is None and choice.weight is not None and not (
                weights_ok and all(map(_is_finite, self._column(choice.weight)))):
            reason = ("some cells are no finite numbers" if weights_ok else
                      "the graph has no weights")
            return replace(choice, weight=None, warning=(
                f"the column {self._names[choice.weight]!r} is left out, because {reason}; give "
                "weight=None to leave it out without this warning"))
        return choice

    def _find(self, name: Hashable) -> int | None:
        if name is not None and self._names.count(name) != 1:
            raise InvalidError(f"there must be one column {name!r}; the columns are {self._names}")
        return None if name is None else self._names.index(name)

    def _column(self, place: int) -> Iterable[Any]:
        frame = self._frame
        column: Iterable[Any] = (frame.iloc[:, place] if hasattr(frame, "iloc") else
                                 frame[self._names[place]])
        return column

    def _describe(self, choice: Choice) -> str:
        names = self._names
        weight = "no weights" if choice.weight is None else f"the weights {names[choice.weight]!r}"
        return (f"the edges go from {names[choice.source]!r} to {names[choice.target]!r}, with "
                f"{weight}")

    def _named(self, word: str) -> int | None:
        """The column that has this name, or else has it in another case."""
        folded = {str(name).lower(): name for name in self._names}
        return self._find(word if word in self._names else folded.get(word))

    def _plain_ends(self) -> list[int | None] | None:
        pairs = ([self._named(word) for word in pair] for pair in _PLAIN_ENDS)
        return next((ends for ends in pairs if None not in ends), None)

    def _choose_locally(self) -> Choice | None:
        """Chooses by the user's names and the usual ones, or else the only two columns left."""
        weight = self._weight
        if self._weight_is_open:
            weight = 2 if self._names == [0, 1, 2] else self._named("weight")
        others: list[int | None] = [place for place in range(len(self._names)) if place != weight]
        usual = self._plain_ends() or (others if len(others) == 2 else [None, None])
        source = usual[0] if self._source is None else self._source
        target = usual[1] if self._target is None else self._target
        if source is None or target is None or source == target:
            return None
        return Choice(source, target,
                      None if self._weight_is_open and weight in (source, target) else weight)

    def _is_settled(self, plain: Choice, directed: bool | None) -> bool:
        """Whether the server has nothing left to decide."""
        given = None not in (self._source, self._target)
        all_used = len(self._names) == len({plain.source, plain.target, plain.weight} - {None})
        if all_used:
            return given or not self._has_header or self._plain_ends() is not None
        # The server would refuse a weight that is also an end.
        return self._weight in (plain.source, plain.target) or (
            given and not self._weight_is_open and directed is not None)

    def _sample(self) -> bytes:
        places = range(len(self._names))
        rows = [*zip(*(itertools.islice(self._column(place), SAMPLE_ROWS) for place in places))]
        lines = [*([self._names] if self._has_header else []), *(rows or [places])]
        return (TABLE_MARK + "".join(",".join(map(_sample_cell, line)) + "\n"
                                     for line in lines)).encode()

    def _dry_run(self, connection: Connection, directed: bool | None) -> list[str]:
        """The notes of a dry run on the first rows."""
        given = {"source_column": self._source, "target_column": self._target,
                 "weight_column": self._weight}
        options: Record = {name: place + 1 for name, place in given.items() if place is not None}
        if not self._weight_is_open:
            options.setdefault("weight_column", "none")
        options.update(TABLE_OPTIONS, dry_run=True, header=self._has_header, directed=directed)
        job = upload(connection, "graph.import_begin", "columns", options,
                     [Source("edges", "the DataFrame", [self._sample()])])["job"]
        record = connection.call("job.wait", job=job)
        with contextlib.suppress(Error):
            connection.call("job.delete", job=job)
        if record["state"] != "done":
            cause = record["error"] or {"kind": "cancelled", "message": f"job {job} was cancelled"}
            message = re.sub(r"(?<=^the DataFrame), line \d+", "", cause["message"])
            raise error_of(cause["kind"], re.sub(r"--(\w+)-column", r"\1=", message))
        return list(record["summary"]["notes"])

    def _ask_server(self, connection: Connection, directed: bool | None) -> Choice:
        notes = self._dry_run(connection, directed)
        columns = next(filter(None, map(_COLUMNS_NOTE.search, notes)), None)
        # Ids such as "from" and "to" can make a row of edges pass for the header.
        if not columns or (self._has_header and _HEADER_NOTE not in notes):
            raise InvalidError(f"cannot tell the ends among {self._names}; give source= and "
                               "target=")
        kind = next(filter(None, map(_UNDIRECTED_NOTE.match, notes)), None)
        if kind and any(str(cell).lower() != "undirected"
                        for cell in self._column(int(kind[1]) - 1)):
            raise InvalidError("some edges are undirected and some are not; give directed=")
        source, target, weight = columns.groups()
        return Choice(int(source) - 1, int(target) - 1, int(weight) - 1 if weight else None,
                      kind is not None)
