"""gsbench tenants in a tiny form, which shows that it works and says nothing of speed."""

import json
import re

import pytest

from support.gsbench import Gsbench
from support.server import Server

TINY = "--scale", 8, "--jobs", 30, "--connections", 6, "--repeats", 1, "--seconds", 0.1


@pytest.fixture
def gsbench(tmp_path):
    return Gsbench(tmp_path, "tenants")


def test_every_scenario(gsbench):
    table = gsbench(*TINY, "--json", "figures")
    figures = json.loads((gsbench.home / "figures").read_text())
    assert re.findall(r"^([a-z]+): ", table, re.MULTILINE) == "crowd flood weights memory".split()
    assert re.search(r"^  slowdown( +[\d.]+x){4}$", table, re.MULTILINE)

    crowd, memory = figures["crowd"], figures["memory"]
    assert (crowd["connections"], crowd["jobs"], crowd["errors"]) == (6, 30, 0)
    assert 0 < crowd["p50"] <= crowd["p99"] and crowd["rss_20"] > 0
    assert (memory["jobs"], memory["errors"], memory["limit"]) == (30, 0, 64 << 20)
    assert memory["peak_share"] == pytest.approx(memory["peak_rss"] / memory["limit"])
    assert list(figures["flood"]) == ["pagerank_own", "pagerank_shared", "bfs_own", "bfs_shared"]
    for case in figures["flood"].values():
        assert case["slowdown"] == pytest.approx(case["flooded"] / case["alone"])
    assert list(figures["weights"]) == ["large_buffer", "small_buffer"]
    # The crowd's and the overload's jobs, two imports, the victim's runs, and those of weights.
    assert figures["checked"] >= 30 + 30 + 2 + 4 * 3 + 4


def test_a_data_folder_is_used_again_and_refused_jobs_fail_the_run(gsbench):
    words = "crowd", *TINY, "--data", "kept"
    figures = json.loads(gsbench(*words, "--json", "-"))
    assert "importing" in gsbench.log and figures["checked"] == 30 and "flood" not in figures
    with Server() as server:
        server.data = gsbench.home / "kept" / "store"
        server.start().client.call("tenant.set", tenant="second", memory=1)
    complaint = gsbench(*words, "--json", "figures", status=1)
    figures = json.loads((gsbench.home / "figures").read_text())
    errors = figures["crowd"]["errors"]
    assert errors > 0 and errors + figures["checked"] == 30
    assert f"{errors} jobs were refused or failed" in complaint and "importing" not in complaint


@pytest.mark.parametrize("words, complaint", [
    ("stampede", "unknown scenario"), ("--memory lots", "a size"),
    ("--json nowhere/file", "cannot write"), ("--connections 0", "whole number"),
])
def test_mistakes_are_found_before_any_work(gsbench, words, complaint):
    assert complaint in gsbench(*words.split(), status=2)
