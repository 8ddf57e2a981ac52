"""Gives orders to mocks/faults.c inside a server."""

import ctypes
import mmap
import os
import subprocess

from support.paths import ROOT

MEMORY, EIO, ENOSPC, SHORT, KILL = 1, 2, 4, 8, 16


def compile_mock(folder, name, *flags):
    subprocess.run(["gcc", "-std=c11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}",
                    *flags, "-o", folder / name, ROOT / "tests/e2e/mocks" / f"{name}.c"],
                   check=True)
    return folder / name


def preloading(library):
    """What to add to a server's environment."""
    return {"LD_PRELOAD": str(library),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}


class _Orders(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in ("fault", "first", "last", "counted")]


class Faults:
    """Start a server with `env`. The orders may change while it runs, and outlast it."""

    def __init__(self, library, file):
        file.write_bytes(bytes(ctypes.sizeof(_Orders)))
        with open(file, "r+b") as opened:
            self._orders = _Orders.from_buffer(mmap.mmap(opened.fileno(), 0))
        self.env = {**preloading(library), "GS_FAULTS": str(file)}

    def arm(self, fault, nth, lasting=False):
        """Fails the nth call from now that can meet the fault, and if lasting, all after it."""
        orders = self._orders
        orders.fault = 0
        orders.first, orders.last, orders.counted = nth, 2**62 if lasting else nth, 0
        orders.fault = fault

    def disarm(self):
        self._orders.fault = 0

    @property
    def counted(self):
        return self._orders.counted

    @property
    def fired(self):
        return 0 < self._orders.first <= self._orders.counted
