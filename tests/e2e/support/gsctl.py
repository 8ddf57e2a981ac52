"""Runs gsctl as a user would, in a home of its own, so that it never meets a real server."""

import json
import os
import pty
import subprocess

from support.paths import GSCTL
from support.rpc import PATIENCE

SETTINGS = ("GS_SOCKET", "GS_TOKEN_FILE", "GS_CA_FILE", "GRAPHSHARED")


def private_environment(home):
    """Defaults and temporary files all lead into `home`."""
    inherited = {name: value for name, value in os.environ.items()
                 if not name.startswith("XDG_") and name not in SETTINGS}
    (home / "tmp").mkdir(exist_ok=True)
    return {**inherited, "HOME": str(home), "TMPDIR": str(home / "tmp"), "TERM": "xterm"}


class Gsctl:
    """A call checks the exit status and gives the process, with its output as text."""

    def __init__(self, home, socket=None, program=GSCTL):
        self.program = program
        self.home = home
        self.env = private_environment(home)
        if socket:
            self.env["GS_SOCKET"] = str(socket)

    def start(self, *words, **streams):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
                   **streams}
        return subprocess.Popen([self.program, *map(str, words)], cwd=self.home, env=self.env,
                                **streams)

    def __call__(self, *words, status=0, stdin=""):
        with self.start(*words) as process:
            try:
                output = process.communicate(stdin.encode(), PATIENCE)
            finally:
                process.kill()
        done = subprocess.CompletedProcess(words, process.returncode, *map(bytes.decode, output))
        assert done.returncode == status, done
        return done

    def json(self, *words, **options):
        return json.loads(self("--json", *words, **options).stdout)

    def submit(self, *words):
        job, = self("submit", *words).stdout.splitlines()
        return job

    def on_terminal(self, *words):
        """All that reaches a terminal which is both stdout and stderr."""
        ours, theirs = pty.openpty()
        with self.start(*words, stdout=theirs, stderr=theirs), open(ours, "rb", 0) as terminal:
            os.close(theirs)
            seen = b""
            try:
                while piece := terminal.read(65536):
                    seen += piece
            except OSError:  # how Linux says that the other end has closed
                pass
        return seen.decode()
