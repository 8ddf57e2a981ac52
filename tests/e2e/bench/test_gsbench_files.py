"""gsbench files, on the real server, with a script in gapbs's place."""

import json

import pytest

from support.gsbench import Gsbench

RING = "# a comment\n" + "".join(f"{v} {(v + 1) % 200}\n" for v in range(200))
# Like the real one, it would find no edge after a comment.
CONVERTER = """#!/bin/sh
echo "Read Time: 3"; echo "Build Time: 1"
echo "Graph has 200 nodes and $(sed '/#/,$d' "$2" | wc -l) directed edges"
"""


@pytest.fixture
def gsbench(tmp_path):
    (tmp_path / "ring").write_text(RING)
    converter = tmp_path / "peers" / "gapbs" / "converter"
    converter.parent.mkdir(parents=True)
    converter.write_text(CONVERTER)
    converter.chmod(0o755)
    return Gsbench(tmp_path, "files")


def test_every_step_is_timed_and_compared(gsbench):
    table = gsbench("ring", "--repeats", 1, "--memory", "64M", "--tenth", "--peers", "peers",
                    "--json", "out")
    report = json.loads((gsbench.home / "out").read_text())
    steps = {step["title"]: step for step in report["steps"]}
    assert len(steps) == 10 and all(title in table for title in steps)
    assert steps["gapbs converter"]["seconds"] == 4
    assert steps["export"]["rows"] == steps["result, BFS"]["rows"] == 200
    for limit in ("", ", --memory 64M"):
        whole, tenth = steps["import by path" + limit], steps["import a tenth by path" + limit]
        assert (whole["rows"], tenth["rows"]) == (200, 20) and whole["peak_rss"] > 0
        assert whole["of_gapbs"] == pytest.approx(whole["seconds"] / 4)
        assert whole["of_tenth"] == pytest.approx(whole["seconds"] / tenth["seconds"])


def test_a_peer_with_another_graph_fails_the_run(gsbench):
    (gsbench.home / "ring").write_text(RING + "0 1\n")
    assert "should count 200" in gsbench("ring", "--repeats", 1, "--peers", "peers", status=1)
