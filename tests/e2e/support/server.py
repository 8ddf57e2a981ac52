"""A private graphshared, which must behave from start to finish."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from support.paths import GRAPHSHARED, has_tsan
from support.rpc import PATIENCE, Client, eventually

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


class Server:
    """Attributes: program, folder (scratch space), data, socket; once started, process and client.

    Leaving a `with` block stops the server, checks how it ended and removes the folder.
    """

    def __init__(self, program=GRAPHSHARED):
        self.program = program
        # Not pytest's tmp_path: a socket's path must fit 107 bytes.
        self.folder = Path(tempfile.mkdtemp(prefix="gs-"))
        self.data = self.folder / "data"
        self.socket = self.folder / "socket"
        self.process = None
        self.client = None
        self._flags = ()
        self._connections = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            shutil.rmtree(self.folder)

    def launch(self, *flags, launcher=(), env=None, drain=0):
        """Starts it without waiting. `launcher` is a command that execs its arguments, and `env`
        adds to the environment. Unless the flags say otherwise or `drain` is None, a stop does not
        wait for running jobs.
        """
        assert self.process is None
        self._flags = flags
        if drain is not None and not any(str(flag).startswith("--drain") for flag in flags):
            flags = ("--drain", drain, *flags)
        # TSan needs several workers to find a race, however few the cores. A later flag wins.
        if has_tsan() and "--config" not in flags:
            flags = ("--threads", 4, *flags)
        command = [*launcher, self.program, "--data", self.data, "--socket", self.socket, *flags]
        with open(self.folder / "log", "wb") as log:
            self.process = subprocess.Popen(
                [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                env={**os.environ, **(env or {})})

    def try_start(self, *flags, **options):
        """Whether it came to listen. If not, it must have said why and exited with 1."""
        self.launch(*flags, **options)
        eventually(lambda: self.process.poll() is not None or self._try_connect(),
                   "the server's socket")
        if not self.client:
            self.reap(1)
            assert self.log(), "the server gave no reason"
        return self.client is not None

    def start(self, *flags, **options):
        assert self.try_start(*flags, **options), f"the server did not start:\n{self.log()}"
        return self

    def _try_connect(self):
        with contextlib.suppress(FileNotFoundError, ConnectionError):
            self.client = self.connect()
        return self.client

    def connect(self, address=None, token=None, ca_file=None):
        """A further Client, closed when the server stops."""
        self._connections.append(Client(address or self.socket, token, ca_file))
        return self._connections[-1]

    def tcp_address(self):
        """(host, port) of a server that was started with `--listen 127.0.0.1:0`."""
        host, port = self.client.call("server.info")["listen"].rsplit(":", 1)
        return host, int(port)

    def log(self):
        """What the latest run has logged."""
        return (self.folder / "log").read_text(errors="replace")

    def warnings(self, word):
        """The warnings in the log that hold this word."""
        return [line for line in self.log().splitlines() if "warning" in line and word in line]

    def files(self):
        """The files below the data folder's top level, which holds the catalogue and the lock."""
        return {Path(folder, name) for folder, _, names in os.walk(self.data) for name in names
                if Path(folder) != self.data}

    def bytes_stored(self, area=""):
        """The size of those files, or of those in one folder, less any that go meanwhile."""
        total = 0
        for file in filter(lambda file: file.is_relative_to(self.data / area), self.files()):
            with contextlib.suppress(FileNotFoundError):
                total += file.stat().st_size
        return total

    def stop(self):
        """Sends SIGTERM, with clients still connected. Anything but a clean exit is a failure."""
        if self.process is not None:
            self._end(signal.SIGTERM, 0)

    def kill(self):
        self._end(signal.SIGKILL, -signal.SIGKILL)

    def restart(self, *flags, **options):
        """Stops, then starts on the same data with these flags, or else the previous ones."""
        self.stop()
        return self.start(*(flags or self._flags), **options)

    def _end(self, signal_number, expected):
        early = self.process.poll()
        self.process.send_signal(signal_number)
        self.reap(expected)
        assert early is None, f"the server died with status {early}:\n{self.log()}"

    def reap(self, expected):
        """Waits for a server that is ending, which must do so with this status."""
        process, self.process, self.client = self.process, None, None
        try:
            status = process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            status = "a hang"
        finally:
            while self._connections:
                self._connections.pop().close()
        log = self.log()
        assert not SANITIZER_REPORT.search(log), f"a sanitizer found a fault:\n{log}"
        assert status == expected, f"the server ended with {status}:\n{log}"
