"""Telling vertices with weights, such as source={5: 0.99, 6: 0.01}, from vertices alone."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from ._ids import to_id
from ._warnings import warn


def _is_number(value: object) -> bool:
    return isinstance(value, (numbers.Real, Decimal))


def _series_holds_weights(name: str, series: Any, numbered: bool) -> bool:
    """A Series may also be a column of ids, such as frame["vertex"], whose index means nothing."""
    if not all(map(_is_number, series)):
        return False
    if any(value % 1 for value in series):
        return True
    has_floats = series.dtype.kind == "f"
    has_own_index = list(series.index) != list(range(len(series)))
    if not has_floats and not has_own_index:
        return False
    has_text_index = not any(map(_is_number, series.index))
    weights = has_own_index and (has_floats or (has_text_index and not numbered))
    warn(f"{name}= is a Series of whole numbers, which were taken for "
         f"{'weights' if weights else 'ids'}; give its to_dict() for weights, or its tolist() "
         "for ids")
    return bool(weights)


def read_weights(name: str, value: Any, numbered: bool) -> dict[str, float] | None:
    """The weight of each id, or None if iterating `value` gives the vertices. `name` is that of the
    parameter, and `numbered` says that the graph's ids are numbers.
    """
    if all(hasattr(value, attribute) for attribute in ("index", "dtype", "items")):
        if not _series_holds_weights(name, value, numbered):
            return None
    elif not isinstance(value, Mapping) or not value:
        return None
    elif not all(map(_is_number, value.values())):
        warn(f"the values of {name}= are ignored, because they are not all numbers")
        return None
    weights: dict[str, float] = {}
    for vertex, weight in value.items():
        weights[to_id(vertex)] = weights.get(to_id(vertex), 0) + float(weight)
    return weights
