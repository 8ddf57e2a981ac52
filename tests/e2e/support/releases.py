"""The earlier releases, built from the git history."""

import fcntl
import shutil
import subprocess

import pytest

from support.paths import BUILD, ROOT

# version: commit. Each new release adds its line.
RELEASES = {
    "0.1.0": "827f025cee84f715afd9c1ce185935619f336034",
}
# Unoptimised, and without the parts that the tests do not use, a release builds soonest.
OPTIONS = ("-Dbuildtype=plain", "-Dsimd=false", "-Dtests=disabled", "-Dman=disabled",
           "-Dmpi=disabled")
TARGETS = ("graphshared:executable", "gsctl:executable", "graphshare:shared_library")


def _git(*words):
    """What git prints, or None if it fails."""
    done = subprocess.run(["git", "-C", ROOT, *words], capture_output=True, text=True)
    return done.stdout.strip() if done.returncode == 0 else None


def _run(*command):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout


def _require_history(version, commit):
    """Skips the test where there is no history to have. A clone that lacks it is an error."""
    if not (ROOT / ".git").exists():
        pytest.skip(f"release {version} is built from the git history, and this is not a clone")
    shallow = _git("rev-parse", "--is-shallow-repository")
    assert shallow is not None, f"git cannot read the repository in {ROOT}"
    if _git("cat-file", "-e", f"{commit}^{{commit}}") is None:
        assert shallow == "false", (f"this shallow clone lacks release {version} ({commit}); "
                                    "run `git fetch --unshallow`")
        pytest.skip(f"release {version} ({commit}) is not in this repository's history")


class Release:
    """A release's `source` folder and its programs. They are built once, in the build folder."""

    def __init__(self, version):
        commit = RELEASES[version]
        folder = BUILD / "releases" / commit
        self.source = folder / "source"
        self.graphshared = folder / "build" / "server" / "graphshared"
        self.gsctl = folder / "build" / "client" / "gsctl"
        self.lib = folder / "build" / "client" / "library"
        folder.parent.mkdir(exist_ok=True)
        with open(folder.parent / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / "built").exists():
                _require_history(version, commit)
                self._build(commit, folder)
                (folder / "built").touch()

    def _build(self, commit, folder):
        shutil.rmtree(folder, ignore_errors=True)  # what an interrupted build left
        self.source.mkdir(parents=True)
        archive = folder / "source.tar"
        _run("git", "-C", ROOT, "archive", "--output", archive, commit)
        _run("tar", "-xf", archive, "-C", self.source)
        archive.unlink()
        _run("meson", "setup", *OPTIONS, folder / "build", self.source)
        _run("meson", "compile", "-C", folder / "build", *TARGETS)
