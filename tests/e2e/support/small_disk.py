"""A small file system, in a mount namespace of its own, that outlasts the servers on it."""

import os
import subprocess
from pathlib import Path

import pytest

MOUNTS = {
    "tmpfs": 'mount -t tmpfs -o size="$2" tmpfs "$1"',
    "ext4": 'truncate -s "$2" "$1.img" && mkfs.ext4 -q -m 0 "$1.img" && mount "$1.img" "$1"',
}


class SmallDisk:
    """Mounted at `folder` for a server that is started with `launcher`. Tests see it as `path`."""

    def __init__(self, folder, size, kind="tmpfs"):
        folder.mkdir()
        as_root = os.geteuid() == 0
        self._holder = subprocess.Popen(
            ["unshare", "-m" if as_root else "-rm", "sh", "-c",
             f"{MOUNTS[kind]} && echo mounted && exec cat", "sh", folder, str(size)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        if not self._holder.stdout.readline():
            self.close()
            pytest.skip(f"this user may not mount {kind}")
        user = () if as_root else ("--user", "--preserve-credentials")
        self.launcher = ("nsenter", "--target", self._holder.pid, "--mount", *user)
        self.path = Path(f"/proc/{self._holder.pid}/root{folder}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._holder.communicate()

    def free(self):
        volume = os.statvfs(self.path)
        return volume.f_bavail * volume.f_frsize

    def fill(self):
        """Takes every block that is left, as another program might."""
        with open(self.path / "filler", "ab", buffering=0) as filler:
            for size in (1 << 20, 4096, 1024):
                try:
                    while filler.write(bytes(size)):
                        pass
                except OSError:
                    os.fsync(filler.fileno())
