"""Warnings, which point at the user's own line however deep in the package they arise."""

from __future__ import annotations

import inspect
import warnings

_PACKAGE = __name__.rpartition(".")[0] + "."


class GraphShareWarning(UserWarning):
    """A call succeeded, but perhaps not as meant: for example, an option had no effect."""


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GraphShareWarning, stacklevel=level)
