"""gsctl import as a user meets it: parts, stdin, options, the report, progress and Ctrl-C."""

import os
import pty
import re
import select
import signal

import pytest

from support import tenants
from support.gsctl import Gsctl
from support.rpc import PATIENCE

TRADE = "year,buyer,seller,tons,price\n2020,ann,bob,2,10\n2021,ann,bob,5,20\n2021,bob,cy,1,30\n"
COLUMNS = ("--source-column", "buyer", "--target-column", 3, "--weight-column")


@pytest.fixture
def gsctl(server, tmp_path):
    (tmp_path / "trade.csv").write_text(TRADE)
    return Gsctl(tmp_path, server.socket)


def edges(gsctl, graph):
    return sorted(gsctl("export", graph).stdout.splitlines()[2:])


def test_columns_and_repeats(gsctl):
    for name, words, expected in [
        ("least", ["tons"], ["ann bob 2", "bob cy 1"]),
        ("most", ["price", "--duplicates", "max"], ["ann bob 20", "bob cy 30"]),
        ("sum", ["TONS", "--duplicates", "sum"], ["ann bob 7", "bob cy 1"]),
        ("plain", ["none"], ["ann bob", "bob cy"]),
    ]:
        gsctl("import", name, "trade.csv", *COLUMNS, *words)
        assert edges(gsctl, name) == expected
    done = gsctl("import", "g", "trade.csv", *COLUMNS, "tons", "--duplicates", "error", status=1)
    assert "ann" in done.stderr and "bob" in done.stderr
    assert "tons" in gsctl("import", "g", "trade.csv", *COLUMNS, "kilos", status=1).stderr


def test_a_dry_run_gives_the_same_report_and_stores_nothing(gsctl, server):
    table = "Weight;To;From;Remark\n1,5;bob;ann;x\n"
    dry = gsctl("import", "g", "-", "--dry-run", stdin=table).stdout
    assert dry.startswith("Would import g") and "1.5" in dry
    assert not gsctl.json("graphs")["graphs"] and not server.files()
    real = gsctl("import", "g", "-", stdin=table).stdout
    notes = re.findall("note: .*", dry)
    assert notes == re.findall("note: .*", real) and "From" in "".join(notes)


def test_files_a_folder_and_stdin_are_parts_of_one_graph(gsctl, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "part-0").write_text("1 2")
    (tmp_path / "parts" / "part-1").write_text("2 3\n")
    gsctl("import", "folder", "parts")
    assert edges(gsctl, "folder") == ["1 2", "2 3"]
    gsctl("import", "mixed", "parts/part-0", "-", "parts/part-1", stdin="3 4\n")
    assert edges(gsctl, "mixed") == ["1 2", "2 3", "3 4"]
    done = gsctl("import", "bad", "parts/part-0", "-", stdin="3 4\n5\n", status=1)
    assert "stdin, line 2" in done.stderr


@pytest.fixture
def starved(start_server, tmp_path):
    """A gsctl whose imports wait, since endless jobs hold the memory; and a client."""
    server = start_server("--memory", "32M", "--lanes", "off")
    client = server.client
    client.import_graph("star", tenants.star(150_000))
    for variant in range(20):
        stats = client.stats()
        if stats["memory_limit"] - stats["memory_used"] < 12 << 20:
            break
        tenants.run_endless(client, "star", variant)
    (tmp_path / "edges").write_text(tenants.CYCLE)
    return Gsctl(tmp_path, server.socket), client


def test_progress_is_shown_and_ctrl_c_cancels(starved):
    gsctl, client = starved
    ours, theirs = pty.openpty()
    process = gsctl.start("import", "g", "edges", stderr=theirs)
    with process, open(ours, "rb", 0) as terminal:
        os.close(theirs)
        seen = b""
        try:
            while not re.search(rb"\[[# ]+\].*import: queued, for memory", seen):
                assert select.select([terminal], [], [], PATIENCE)[0], seen
                seen += terminal.read(4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == -signal.SIGINT
        finally:
            process.kill()
    job, = client.call("job.list", state="cancelled")["jobs"]
    assert job["algorithm"] == "import"
    assert client.call("graph.import_begin", graph="g"), "the name is free"
