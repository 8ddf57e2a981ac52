"""Runs gsbench in a home of its own, and sees that it leaves no temporary file."""

import json
import subprocess

from support.gsctl import private_environment
from support.paths import GSBENCH
from support.rpc import PATIENCE


def write_programs(folder, **scripts):
    """Mocks of a peer's programs, which note their command lines in the file `calls`."""
    folder.mkdir(parents=True)
    for name, script in scripts.items():
        (folder / name).write_text(f'#!/bin/sh\necho "{name} $*" >>calls\n{script}\n')
        (folder / name).chmod(0o700)


class Gsbench:
    def __init__(self, home, command="run"):
        self.command = command
        self.home = home
        self.env = private_environment(home)

    def start(self, *words):
        return subprocess.Popen([GSBENCH, self.command, *map(str, words)], cwd=self.home,
                                env=self.env, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                text=True)

    def __call__(self, *words, status=0):
        """What it printed: on stdout if it is to succeed, else on stderr."""
        with self.start(*words) as process:
            try:
                output, self.log = process.communicate(timeout=PATIENCE)
            finally:
                process.kill()
        assert process.returncode == status, self.log
        assert "stays busy" not in self.log
        assert not any((self.home / "tmp").iterdir())
        return self.log if status else output

    def points(self, *words):
        return json.loads(self("--json", "-", *words))["points"]

    def series(self, *words):
        point, = self.points(*words)
        return {series["title"]: series for series in point["series"]}
