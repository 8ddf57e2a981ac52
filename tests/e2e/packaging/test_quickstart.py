"""deploy/quickstart.sh, the commands that it suggests, and the installing in deploy/setup.sh."""

import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from support.gsctl import private_environment
from support.paths import BUILD, ROOT
from support.rpc import PATIENCE, eventually


@pytest.fixture
def home():
    # Not pytest's tmp_path: the default socket lies in here, and its path must be short.
    with tempfile.TemporaryDirectory(prefix="gs-") as folder:
        yield Path(folder)


def stand_in(folder, name, script):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


def run(home, command, status=0, **variables):
    done = subprocess.run(["/bin/sh", "-c", command], cwd=home, text=True, capture_output=True,
                          env={**private_environment(home), **variables}, timeout=PATIENCE)
    assert done.returncode == status, done
    return done


def quickstart(home, *words, status=0):
    """The programs under test are built already, and must not be rebuilt under the other tests."""
    for tool in ("meson", "ninja", "apt-get", "sudo"):
        stand_in(home / "bin", tool, "exit 0")
    command = shlex.join([str(ROOT / "deploy" / "quickstart.sh"), *words])
    done = run(home, f"PATH={home}/bin:$PATH {command}", status, GS_BUILD=str(BUILD))
    assert not any((home / "tmp").iterdir())
    return done


def follow_suggestions(home, text):
    """Types every suggested command, and returns what each printed."""
    commands = re.findall(r"^  (.*)", text.split("== What next")[1], re.MULTILINE)
    start = next(at for at, command in enumerate(commands) if command.endswith("graphshared"))
    printed = [run(home, command).stdout for command in commands[:start]]
    with subprocess.Popen(shlex.split(commands[start]), cwd=home,
                          env=private_environment(home)) as server:
        try:
            eventually(lambda: any(home.rglob("*.sock")), "the default socket")
            return printed + [run(home, command).stdout for command in commands[start + 1:]]
        finally:
            server.terminate()


@pytest.mark.wide
def test_a_generated_graph(home):
    text = quickstart(home).stdout
    for algorithm in ("pagerank", "sssp", "bfs", "wcc"):
        assert len(re.findall(rf"^\S+ +demo +done .* {algorithm}\b", text, re.MULTILINE)) == 4
    assert re.search(r"saved \d+%", text)


def test_a_users_file_and_what_to_type_next(home):
    (home / "it's mine.txt").write_text("$a --b 1\n$a c;d 2\n$a * 3\nx y 1\n")
    text = quickstart(home, "it's mine.txt", "--undirected").stdout
    assert "6 vertices, 4 edges, undirected" in text and "2 components" in text
    assert len(re.findall(r"^\S+ +demo +done ", text, re.MULTILINE)) == 1 + 16
    printed = follow_suggestions(home, text)
    assert printed[-1].startswith("vertex,rank\n$a,")
    assert (home / "answers.csv").read_text().startswith("vertex,rank,component\n")


def test_bad_files(home):
    assert "absent.txt" in quickstart(home, "absent.txt", status=1).stderr
    (home / "bad.txt").write_text("1 2\n3\n")
    assert "bad.txt" in quickstart(home, "bad.txt", status=1).stderr
    (home / "negative.txt").write_text("1 2 -1\n")
    done = quickstart(home, "negative.txt", status=1)
    assert done.stderr.count("negative") == 1 and "1 component" in done.stdout


def setup_packages(home, packages, uid, tools, status=0):
    """Runs it on a make-believe machine. Returns the process and the commands that it ran."""
    folder = home / "bin"
    stand_in(folder, "id", f"echo {uid}")
    for tool in ("env", "grep"):
        (folder / tool).symlink_to(shutil.which(tool))
    scripts = {
        "dpkg-query": "echo 'installed , gcc, c-compiler (= 12), cc,'; "
                      "echo 'installed , meson-extras, ,'; echo 'config-files , check, ,'",
        "apt-get": f'echo apt-get "$@" >>{home}/calls',
        "sudo": f'printf "sudo " >>{home}/calls; exec "$@"',
    }
    for tool in tools.split():
        stand_in(folder, tool, scripts[tool])
    (home / "calls").touch()
    script = shlex.quote(str(ROOT / "deploy" / "setup.sh"))
    done = run(home, f". {script}; setup_packages {packages}", status, PATH=str(folder))
    return done, (home / "calls").read_text().splitlines()


@pytest.mark.parametrize("uid, prefix", [(0, "apt-get"), (1000, "sudo apt-get")])
def test_only_missing_packages_are_installed(home, uid, prefix):
    _, calls = setup_packages(home, "gcc cc meson check", uid, "dpkg-query apt-get sudo")
    update, install = calls
    assert update.startswith(f"{prefix} update") and install.startswith(f"{prefix} install")
    assert install.endswith("--no-install-recommends meson check")


@pytest.mark.parametrize("packages, tools, status, message", [
    ("gcc cc", "dpkg-query apt-get sudo", 0, ""),
    ("gcc meson", "dpkg-query apt-get", 1, "apt-get install meson"),
    ("gcc meson", "sudo", 0, "gcc meson"),
])
def test_when_nothing_is_installed(home, packages, tools, status, message):
    done, calls = setup_packages(home, packages, 1000, tools, status)
    assert message in done.stderr and calls == []
