"""Building with another python3 first on PATH, as pyenv and conda put one."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.paths import ROOT
from support.rpc import PATIENCE


@pytest.fixture
def foreign(tmp_path):
    """An environment whose python3 can run nothing of ours."""
    if not Path("/etc/debian_version").exists():
        pytest.skip("this is not Debian")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python3").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "bin/python3").chmod(0o755)
    return {**os.environ, "PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}


def test_the_packages_are_built_with_debians_python(foreign, tmp_path):
    """A whole build takes minutes, so a further rule looks for Python as pybuild does."""
    if not shutil.which("make"):
        pytest.skip("there is no make")
    probe = "probe: ; @sh -c 'python3 -c \"import sys; print(sys.executable)\"'"
    done = subprocess.run(["make", "-sf", ROOT / "debian/rules", "--eval", probe, "probe"],
                          env={**foreign, "PYTHONHOME": str(tmp_path)}, cwd=tmp_path, text=True,
                          capture_output=True, timeout=PATIENCE)
    assert done.stdout == "/usr/bin/python3\n", done.stderr


@pytest.mark.wide
def test_meson_passes_over_a_python_that_is_too_old(foreign, tmp_path):
    subprocess.run(["/usr/bin/meson", "setup", "-Dtests=disabled", "-Dsimd=false", "-Dmpi=disabled",
                    tmp_path / "build", ROOT], env=foreign, check=True, timeout=PATIENCE)
    rules = (tmp_path / "build/build.ninja").read_text()
    assert "expand.py" in rules and str(tmp_path / "bin/python3") not in rules
