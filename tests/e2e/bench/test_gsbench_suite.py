"""gsbench suite, on the real server and on shrunken graphs."""

import json
import lzma
import re
import statistics
from xml.etree import ElementTree

import pytest

from support.gsbench import Gsbench, write_programs
from support.paths import GRAPHSHARED

SMALL = "--shrink", 14, "--repeats", 1
LONE = "bfs", "sssp", "wcc", "pagerank", "tolerance"
MAIN = "kron", "directed", "road", "FLA", "cnr-2000"


@pytest.fixture
def gsbench(tmp_path):
    """Its folder `real` has rings of 40 vertices under the names of the real graphs."""
    ring = "".join(f"{k + 1} {(k + 1) % 40 + 1}\n" for k in range(40))
    (tmp_path / "real").mkdir()
    (tmp_path / "real/FLA.gr.xz").write_bytes(lzma.compress(f"p tw 40 40\n{ring}".encode()))
    (tmp_path / "real/cnr-2000.txt.xz").write_bytes(lzma.compress(f"# web\n{ring}".encode()))
    return Gsbench(tmp_path, "suite")


def test_every_row_runs_on_its_graphs(gsbench):
    report = json.loads(gsbench("speed", *SMALL, "--real", "real", "--json", "-"))
    points = {(row["graph"], row["row"]): report["points"][row["point"]] for row in report["rows"]}
    assert set(points) == {
        *((graph, row) for graph in MAIN for row in (*LONE, "mix", "personal")),
        ("kron", "quarter"), ("kron", "bfs-64"), ("kron", "sssp-16"), ("uniform", "mix")}
    graphs = [points[graph, "mix"]["graph"] for graph in MAIN]
    assert [(graph["label"], graph["directed"]) for graph in graphs] == [
        ("kron-8", False), ("kron-6-directed", True), ("road-16x16", False), ("FLA", False),
        ("cnr-2000", True)]
    assert points["road", "tolerance"]["jobs"] == ["pagerank damping=0.85 tolerance=1e-06"]
    personal = {job for job in points["kron", "personal"]["jobs"] if job.startswith("pagerank")}
    assert len(personal) == 4 and all("0.85 iterations=10 source=" in job for job in personal)
    assert report["checked"]["summaries"] == sum(len(point["jobs"]) for point in points.values())
    assert report["checked"]["results"] >= len(points) and report["skipped"] == []


def test_speeds_follow_from_the_times_of_gapbs_and_the_baseline(gsbench):
    write_programs(
        gsbench.home / "peers" / "gapbs", converter='cp "$2" "$4"', pr="echo Trial Time: 0.5",
        pr_spmv="echo Trial Time: 0.25", cc="echo Trial Time: 0.125 There are 1 components",
        bfs="echo Trial Time: 1 BFS Tree has 40", sssp="echo Trial Time: 2 SSSP Tree reaches 40")
    table = gsbench("lone", "mix", "--graphs", "FLA", "--real", "real", "--repeats", 2, "--peers",
                    "peers", "--baseline", GRAPHSHARED, "--json", "report", "--svg", "chart")
    report = json.loads((gsbench.home / "report").read_text())
    assert [row["gapbs_seconds"] for row in report["rows"]] == [1, 2, 0.125, 0.25, 0.5, 13.125]
    for other in "gapbs", "baseline":
        speeds = [row[f"{other}_seconds"] / row["seconds"] for row in report["rows"]]
        assert [row[f"speed_against_{other}"] for row in report["rows"]] == pytest.approx(speeds)
        assert report[f"lone_against_{other}"] == pytest.approx({
            "count": 5, "geometric_mean": statistics.geometric_mean(speeds[:5]),
            "worst": min(speeds[:5])})
    turns = re.findall(r"run (\d) of 2, FLA wcc, (.*):", gsbench.log)
    assert turns == [(run, name) for run in "12"
                     for name in ("GraphShare", "the baseline", "gapbs")]
    assert re.search(r"^FLA +40 +40 +[\d.]+ KiB +[\d.]+ KiB +1.00x$", table, re.MULTILINE)
    speeds = re.findall(r"^FLA .* ([\d.]+x) +[\d.]+ [mu]?s +[\d.]+x$", table, re.MULTILINE)
    chart = ElementTree.parse(gsbench.home / "chart").getroot()
    assert len(speeds) == 6 and {*speeds, "Florida's roads"} <= set(chart.itertext())


def test_the_real_graphs_are_skipped_without_their_folder(gsbench):
    table = gsbench("wcc", *SMALL)
    assert re.findall("^Skipped: (.*?),", table, re.MULTILINE) == ["FLA", "cnr-2000"]
    assert len(re.findall(r"^\S+ +WCC ", table, re.MULTILINE)) == 3


def test_shapes_are_held_against_plain_graphs(gsbench):
    report = json.loads(gsbench("hub", "hubs", "weights", "chain", "sparse", "threads", *SMALL,
                                "--time-limit", 100, "--json", "-"))
    for shape in report["shapes"]:
        figure = "makespan" if shape["unit"] == "seconds" else "reserved_memory"
        shaped, plain = (report["points"][shape[key]]["series"][0][figure]
                         for key in ("point", "plain_point"))
        assert shape["graphshare"]["ratio"] == pytest.approx(shaped / plain)
    assert [shape["unit"] for shape in report["shapes"]] == ["seconds"] * 31 + ["bytes"]
    assert report["checked"]["results"] == len(report["points"])


def test_a_job_over_the_time_limit_is_reported_and_not_tried_again(gsbench):
    """No job is answered within a microsecond."""
    table = gsbench("damping", "--shrink", 14, "--repeats", 2, "--time-limit", 1e-6)
    assert len(re.findall("over 1e-06 s +over 1e-06 s +-$", table, re.MULTILINE)) == 2
    assert gsbench.log.count("over the time limit") == 4


@pytest.mark.wide
def test_the_jobs_of_the_shape_spill_do_spill(gsbench):
    report = json.loads(gsbench("spill", "--repeats", 1, "--time-limit", 3, "--json", "-"))
    assert report["checked"]["results"] == sum(
        point["series"][0]["makespan"] is not None for point in report["points"])


@pytest.mark.parametrize("words, complaint", [
    ("walk", "unknown row 'walk'"), ("--graphs kron,", "--graphs takes"),
    ("bfs --graphs uniform", "none of these rows"), ("--graphs FLA", "need --real"),
    ("--real nowhere", "cannot open nowhere/FLA.gr.xz"), ("--svg chart", "--svg needs --peers"),
    ("--peers real", "found no peer gapbs"), ("--shrink 15", "--shrink")])
def test_mistakes_are_found_before_any_work(gsbench, words, complaint):
    assert complaint in gsbench(*words.split(), status=2)
