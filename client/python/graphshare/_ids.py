"""Converts between Python's vertex objects and the server's ids, which are text."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._errors import InvalidError

Vertex = Any  # anything hashable; Any spares callers a cast
IdType = Callable[[str], Vertex]

LONGEST_ID = 65535


def _is_missing(vertex: Vertex) -> bool:
    try:
        return vertex is None or bool(vertex != vertex)
    except TypeError:  # pandas.NA
        return True


def to_id(vertex: Vertex) -> str:
    """The vertex's id. Equal numbers, such as 7 and 7.0, are one vertex and so have one id."""
    if isinstance(vertex, str):
        return str.__str__(vertex)
    if isinstance(vertex, numbers.Integral):
        return str(int(vertex))
    if _is_missing(vertex):
        raise InvalidError(f"{vertex!r} is no vertex; drop the rows that lack an id")
    if isinstance(vertex, numbers.Real) and vertex % 1 == 0:
        return str(int(float(vertex)))
    return str(vertex)


def check_id(text: str) -> str | None:
    """Returns why the server could not store this id unchanged, or None if it can."""
    if not text:
        return "is empty"
    if "\0" in text or "\r" in text:
        return "holds a NUL or a carriage return"
    if text.startswith("\ufeff"):
        return "begins with a byte order mark"
    try:
        return f"is longer than {LONGEST_ID} bytes" if len(text.encode()) > LONGEST_ID else None
    except UnicodeEncodeError:
        return "holds half of a surrogate pair"


def sort_if_set(items: Iterable[Any]) -> Iterable[Any]:
    """A set's order changes from run to run, but a request with a key must stay the same."""
    return sorted(items, key=repr) if isinstance(items, (set, frozenset)) else items


class Ids:
    """How one graph's ids come back: as the objects that were imported, or else through
    `convert`, or else as int if the server has them as numbers and as str if not.
    """

    def __init__(self, convert: IdType | None = None) -> None:
        self._convert = convert
        self._objects: dict[str, Vertex] = {}

    def remember(self, vertices: Mapping[str, Vertex]) -> None:
        """Records an import's vertex objects, by their ids."""
        types = set(map(type, vertices.values()))
        if types in ({int}, {str}):
            self._convert = int if types == {int} else str
        else:
            self._convert = str
            self._objects = dict(vertices)

    def extend(self, vertices: Mapping[str, Vertex]) -> None:
        """Records an update's vertex objects. A graph of plain numbers or strings needs none."""
        if self._objects:
            self._objects = {**vertices, **self._objects}

    def reader(self, numbered: bool) -> IdType:
        if self._objects:
            objects = self._objects
            return lambda text: objects.get(text, text)
        if self._convert is int and not numbered:
            return _int_if_exact
        return self._convert or (int if numbered else str)

    def to_ids(self, vertices: Vertex | Iterable[Vertex]) -> list[str]:
        """The ids of one vertex or of several. A tuple counts as one vertex if the graph has it."""
        if isinstance(vertices, (str, bytes)) or not isinstance(vertices, Iterable) or (
                isinstance(vertices, (tuple, frozenset)) and to_id(vertices) in self._objects):
            return [to_id(vertices)]
        return [to_id(vertex) for vertex in sort_if_set(vertices)]


def _int_if_exact(text: str) -> Vertex:
    """A negative number makes the ids text, so an update may have added words, or "007"."""
    try:
        return int(text) if str(int(text)) == text else text
    except ValueError:
        return text
