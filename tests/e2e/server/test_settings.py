"""Comments in the configuration file, and settings that would have no effect."""

import json
import subprocess

import pytest

from support.paths import GRAPHSHARED
from support.rpc import PATIENCE
from support.server import Server
from support.tenants import CYCLE, CYCLE_HOPS

# Server gives --data and --socket as flags, which would override the file.
WITHOUT_DATA = ["sh", "-c", 'program=$1; shift 3; exec "$program" "$@"', "sh"]


def check(folder, *flags, config=None, status=0):
    """What `graphshared --check` prints."""
    if config is not None:
        (folder / "ini").write_text(config)
        flags = (*flags, "--config", "ini")
    done = subprocess.run([GRAPHSHARED, "--check", "--threads=1", *flags], cwd=folder, text=True,
                          stderr=subprocess.PIPE, timeout=PATIENCE)
    assert done.returncode == status, done.stderr
    return done.stderr


def start(server, config):
    (server.folder / "ini").write_text(f"threads = 1\n{config}\n")
    return server.start("--config", server.folder / "ini", launcher=WITHOUT_DATA)


@pytest.mark.parametrize("written, meant", [
    ("graphs  # the big disk", "graphs"), ("graphs\t## a/b: c", "graphs"), ("graphs #", "graphs"),
    ("c#/graphs#2 # sharp", "c#/graphs#2"), ("graphs ; old style", "graphs"),
])
def test_a_comment_may_follow_a_value(written, meant):
    with Server() as server:
        start(server, f"data = {server.folder}/disks/{written}\nmemory = 64M #small")
        assert server.client.call("server.info")["memory"] == 64 << 20
        lock, = server.folder.glob("disks/**/catalogue.db")
        assert lock.parent == server.folder / "disks" / meant


@pytest.mark.parametrize("name", ["graphs  # the big disk", "disk #2/graphs"])
def test_an_existing_folder_with_a_hash_in_its_name_is_still_used(server, name):
    server.client.import_graph("g", CYCLE)
    server.stop()
    (server.folder / name).parent.mkdir(exist_ok=True)
    server.data.rename(server.folder / name)
    start(server, f"data = {server.folder / name}")
    assert server.client.run("g", "bfs", source=1) == CYCLE_HOPS
    assert server.warnings("ini:2: data: the # is read as part of the path")


def test_a_hash_that_could_be_either_is_refused(tmp_path):
    assert "ini:1: data: '#2/graphs' may be" in check(tmp_path, config="data = disk #2/graphs",
                                                      status=2)
    assert "needs a value" in check(tmp_path, config="plugins = # none", status=2)
    (tmp_path / "disk #2").mkdir()
    assert check(tmp_path, config=f"import-folders = /a:{tmp_path}/disk #2:/b # c").count("#") == 1


@pytest.mark.parametrize("flags, remedy", [
    ("--allow-plaintext=on", "--listen=127.0.0.1:0"),
    ("--metrics-tenants=5", "--metrics=127.0.0.1:0"),
    ("--max-tenant-connections=9 --max-connections=8", "--max-connections=9"),
    ("--cache-size=1M --chunk-size=64K", None),
    ("--chunk-size=1M --buffer=1M", "--buffer=32M"),
    ("--gather-ms=50 --lanes=off", "--lanes=on"),
    ("--gather-ms=50 --max-jobs=1", "--max-jobs=2"),
    ("--run-ahead=off --load=partitions", "--load=chunks"),
    ("--job-memory=1G --memory=64M", "--memory=4G"),
    ("--config=/dev/zero --config=/dev/null", None),
])
def test_a_setting_that_has_no_effect_gets_a_warning(tmp_path, flags, remedy):
    line = json.loads(check(tmp_path, "--log-format=json", *flags.split()))
    assert line["level"] == "warning" and "has no effect" in line["message"]
    assert line["message"].startswith(flags.split("=")[0])
    assert not remedy or check(tmp_path, *flags.split(), remedy) == ""


def test_so_does_a_line_that_a_later_one_overrides(tmp_path):
    warning, = check(tmp_path, config="drain = 1\ndata = a\ndata = b\ndrain = 2\n").splitlines()
    assert "ini:1: drain has no effect, because line 4" in warning
