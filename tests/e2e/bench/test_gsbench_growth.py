"""gsbench growth, on the real server."""

import json
import subprocess

import pytest

from support.gsbench import Gsbench
from support.paths import GSBENCH, ROOT
from support.ranks import need_mpi
from support.rpc import PATIENCE


@pytest.fixture
def gsbench(tmp_path):
    return Gsbench(tmp_path, "growth")


def test_updates(gsbench):
    report = json.loads(gsbench("updates", "kron-9", "--batches", 3, "--changes", 40, "--repeats",
                                1, "--mix", "bfs,sssp,pagerank,wcc", "--json", "-"))
    figures = report["updates"]
    assert report["checked"] == 8 and (figures["batches"], figures["changes"]) == (3, 40)
    assert figures["batch_of_stored"] == figures["batch_bytes"] / figures["import_bytes"] > 0
    assert figures["of_usual"] == figures["seconds"] / figures["usual_seconds"]


def test_the_row_of_the_compact_layout(gsbench):
    subprocess.run([ROOT / "bench" / "targets.sh", "-", "work", "compact", "--", "--repeats", "1"],
                   env={**gsbench.env, "GSBENCH": str(GSBENCH), "SCALE": "10"},
                   cwd=gsbench.home, check=True, timeout=PATIENCE)
    figures = json.loads((gsbench.home / "work/reports/compact.json").read_text())["compact"]
    assert figures["jobs"] == 16
    assert (0 < figures["structure_bytes_per_edge"] < figures["bytes_per_edge"]
            < figures["full_bytes_per_edge"])


@pytest.mark.wide
def test_spill(gsbench):
    (gsbench.home / "pairs").write_text("".join(f"{v} {v + 1}\n" for v in range(0, 200_000, 2)))
    report = json.loads(gsbench("spill", "pairs", "--repeats", 1, "--json", "-", "--",
                                "--threads", 2))
    assert set(report["spill"]) == {"pagerank", "bfs", "sssp", "wcc"}
    for figures in report["spill"].values():
        assert figures["reserved"] <= figures["quota"] == figures["usual_reserved"] // 2
        assert figures["written"] > 0


@pytest.mark.uninstrumented
def test_ranks(gsbench):
    need_mpi()
    report = json.loads(gsbench("ranks", "kron-12", "--ranks", 3, "--repeats", 1, "--json", "-"))
    figures = report["ranks"]
    assert report["checked"] == 32 and figures["exchanged"] > 0
    assert 1 / 3 <= figures["most_stored"] < 0.45 and 1 / 3 <= figures["most_read"] < 0.45


def test_an_unknown_scenario(gsbench):
    assert "updates, compact, spill or ranks" in gsbench("shrink", "kron-9", status=2)
