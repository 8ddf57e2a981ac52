"""Sending the files of an import or an update."""

from __future__ import annotations

import errno
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

from ._address import FilePath
from ._connection import Call, Connection, Record
from ._errors import InvalidError
from ._warnings import warn

File = FilePath | IO[bytes] | IO[str]
Files = File | Sequence[File]

PIECE_SIZE = 512 << 10
PIECES_IN_FLIGHT = 8

# The first line and the import options of a table that the client writes.
TABLE_MARK = "sep=,\n"  # so that no id is mistaken for another delimiter or format
TABLE_OPTIONS = {"format": "csv", "delimiter": ",", "encoding": "utf-8"}

_NAME_KEYS = {"edges": "file", "vertices": "vertices_file", "removals": "removals_file",
              "remove_vertices": "remove_vertices_file"}


@dataclass(frozen=True)
class Source:
    part: str  # a key of _NAME_KEYS
    name: str  # for the server's messages
    content: Iterable[bytes]


def quote(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _read(file: File) -> Iterator[bytes]:
    if isinstance(file, (str, os.PathLike)):
        with open(file, "rb") as opened:
            yield from _read(opened)
    else:
        while piece := file.read(PIECE_SIZE):
            yield piece.encode() if isinstance(piece, str) else piece


def sources_of(part: str, files: Files | None) -> list[Source]:
    """Checks every path now, so that a wrong name is reported before any file is sent."""
    if files is None:
        return []
    if isinstance(files, Sequence) and not isinstance(files, (str, bytes)):
        return [source for file in files for source in sources_of(part, file)]
    if isinstance(files, (str, os.PathLike)):
        os.stat(files)
        if os.path.isdir(files):
            raise IsADirectoryError(errno.EISDIR, "this is a folder; give a list of its parts",
                                    os.fspath(files))
        name = os.fspath(files)
    elif hasattr(files, "read"):
        name = str(getattr(files, "name", f"the {part}"))
    else:
        raise InvalidError(f"{files!r:.100} is neither a path nor an open file; edges are for "
                           "import_edges or update")
    return [Source(part, name.encode(errors="replace").decode(), _read(files))]


def _pieces(source: Source) -> Iterator[bytes]:
    yield b""  # so the server learns of a file that is empty
    for block in source.content:
        for start in range(0, len(block), PIECE_SIZE):
            yield block[start:start + PIECE_SIZE]


def upload(connection: Connection, method: str, graph: str, options: Record,
           sources: list[Source]) -> Record:
    """Returns the record of the job that reads the files."""
    names = {_NAME_KEYS[source.part]: source.name for source in reversed(sources)}
    for key in _NAME_KEYS.values():
        if options.get(key) is not None and key not in names:
            warn(f"{key}= is ignored: it only names a file in messages, and no such file was given")
    if options.get("graph") not in (None, graph):
        warn(f"graph= is ignored: the graph is {graph!r}")
    handle = connection.call(method, **{**names, **options, "graph": graph})["upload"]
    in_flight: deque[Call] = deque()
    begun = set()
    try:
        for source in sources:
            further = source.name if source.part in begun else None
            begun.add(source.part)
            for piece in _pieces(source):
                request = {"upload": handle, "part": source.part, "next_file": further,
                           "bytes": len(piece)}
                in_flight.append(connection.send("graph.import_data", request, piece))
                further = None
                while in_flight and (in_flight[0].outcome or len(in_flight) >= PIECES_IN_FLIGHT):
                    connection.receive(in_flight.popleft())
        # A refused piece adds nothing, so a commit that did not wait could store half a graph.
        while in_flight:
            connection.receive(in_flight.popleft())
    except BaseException:
        connection.abandon("graph.import_abort", {"upload": handle})
        raise
    return connection.call("graph.import_commit", upload=handle)
