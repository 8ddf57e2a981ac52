"""gsbench run, on the real server."""

import gzip
import json
import lzma
import re
import shutil
import signal
import statistics
import subprocess
import sys
from xml.etree import ElementTree

import networkx
import pytest

from support.certificate import make_certificate
from support.gsbench import Gsbench, write_programs
from support.paths import GRAPHSHARED, GSBENCH, ROOT
from support.rpc import PATIENCE, eventually

SMALL = "--graph", "kron-12", "--repeats", 1


@pytest.fixture
def gsbench(tmp_path):
    return Gsbench(tmp_path)


def test_the_four_ways_of_sharing_in_one_run(gsbench):
    series = gsbench.series("--graph", "kron-14", "--compare", "sharing", "--buffer", "0.25x",
                            "--cold", "--repeats", 1, "--", "--gather-ms", 200)
    assert list(series) == ["one at a time", "nothing shared", "reads shared", "everything shared"]
    assert [one["jobs_merged"] for one in series.values()] == [0, 0, 0, 3]
    assert [one["jobs_in_lanes"] > 0 for one in series.values()] == [False, False, False, True]
    assert 0 < series["everything shared"]["bytes_read"] < series["one at a time"]["bytes_read"]


def test_figures_follow_from_the_timelines(gsbench):
    point, = gsbench.points("--graph", "uniform-10", "--arrival", "staggered:0.01")
    series, = point["series"]
    assert len(set(point["jobs"])) == 13 and len(series["runs"]) == 3
    latencies = []
    for run in series["runs"]:
        assert [job[0] for job in run["timeline"]] == pytest.approx([k / 100 for k in range(16)])
        assert all(submitted <= started <= done for submitted, started, done in run["timeline"])
        assert run["makespan"] == max(job[2] for job in run["timeline"])
        assert run["jobs_per_second"] == pytest.approx(16 / run["makespan"])
        latencies += [times[2] - times[0] for job, times in zip(point["jobs"], run["timeline"])
                      if job.startswith("sssp")]
    assert series["makespan"] == statistics.median(run["makespan"] for run in series["runs"])
    assert series["latency"]["sssp"] == pytest.approx(
        {"jobs": 4, "p50": statistics.median(latencies), "p99": max(latencies)})


def test_a_warm_buffer_that_holds_the_graph_needs_no_read(gsbench):
    warm, = gsbench.series(*SMALL, "--buffer", "all").values()
    cold, = gsbench.series(*SMALL, "--buffer", "all", "--cold").values()
    assert warm["bytes_read"] == 0 < cold["bytes_read"]
    assert warm["hit_rate"] == 1 > cold["hit_rate"]


def test_the_warm_up_loads_both_sides_of_a_directed_graph_with_weights(gsbench):
    warm, = gsbench.series("--graph", "road-14-directed", "--mix", "sssp:16,bfs:16,pr,scc",
                           "--buffer", "all", "--repeats", 1).values()
    assert warm["bytes_read"] == 0


def test_jobs_on_an_idle_server_follow_a_rehearsal_that_leaves_no_result(gsbench, server):
    series, = gsbench.series(*SMALL, "--socket", server.socket, "--mix", "wcc:3",
                             "--arrival", "idle", "--rehearse").values()
    timeline = series["runs"][0]["timeline"]
    assert [job[0] for job in timeline] == [0] + [job[2] for job in timeline[:-1]]
    assert series["jobs_merged"] == 0
    kept = server.client.call("job.list")["jobs"]
    first, *_ = timed = [job for job in kept if job["algorithm"] == "wcc"]
    before = kept[kept.index(first) - 1]
    assert len(timed) == 3 and int(first["job"]) - int(before["job"]) == 4


def test_a_baseline_has_its_own_copy_and_a_changed_program_imports_again(gsbench):
    baseline = shutil.copy(GRAPHSHARED, gsbench.home / "other")
    words = *SMALL, "--jobs", 4, "--data", "kept", "--baseline", baseline
    point, = gsbench.points(*words)
    assert [series["name"] for series in point["series"]] == ["shared", "baseline"]
    assert point["graph"]["baseline_bytes"] == point["graph"]["bytes"]
    assert gsbench.log.count("importing") == 2
    with open(baseline, "ab") as program:
        program.write(b"\0")
    assert "GraphShare against the baseline" in gsbench(*words)
    assert gsbench.log.count("importing") == 1


def test_a_packed_pace_file_gets_seeded_weights_and_keeps_its_ids(gsbench):
    packed = lzma.compress(b"c roads\np tw 300 299\n" +
                           b"".join(b"%d %d\n" % (k, k + 1) for k in range(1, 300)))
    (gsbench.home / "line.gr.xz").write_bytes(packed)
    words = "--graph", "line.gr.xz", "--undirected", "--reweight", "--jobs", 4, "--repeats", 1
    for seed in 1, 2:
        gsbench(*words, "--seed", seed, "--data", "kept")
    one, other = ([list(map(int, line.split())) for line in file.read_text().splitlines()]
                  for file in gsbench.home.glob("kept/graphs/*/edges.txt"))
    assert [edge[:2] for edge in one] == [[k, k + 1] for k in range(1, 300)] and one != other
    assert 100 < len({edge[2] for edge in one}) and all(1 <= edge[2] <= 255 for edge in one)
    (gsbench.home / "line.gr.xz").write_bytes(packed[:-10])
    assert "cut short" in gsbench(*words, status=1)


def test_sweeps_reach_the_server_and_the_workload(gsbench):
    points = gsbench.points(*SMALL, "--sweep", "threads=1,3", "--compare", "lru",
                            "--", "--io=pread")
    servers = [point["series"][0]["server"] for point in points]
    assert [(server["threads"], server["io"]) for server in servers] == [(1, "pread"), (3, "pread")]
    assert "--eviction=lru" in servers[0]["flags"]
    few, many = gsbench.points(*SMALL, "--sweep", "jobs=3,9", "--buffer", "0.5x")
    assert (few["jobs"], len(many["jobs"])) == (many["jobs"][:3], 9)
    assert f"--buffer={few['graph']['bytes'] // 2}" in few["series"][0]["server"]["flags"]


def test_a_data_folder_saves_the_preparation_and_does_not_grow(gsbench):
    def files():
        return {path for path in (gsbench.home / "kept").rglob("*") if path.is_file()}
    gsbench(*SMALL, "--data", "kept")
    assert "importing" in gsbench.log and "reference" in gsbench.log
    before = files()
    gsbench(*SMALL, "--data", "kept")
    assert "importing" not in gsbench.log and "reference" not in gsbench.log
    assert files() == before


@pytest.mark.parametrize("name", ["run", "store", "baseline"])
def test_a_folder_that_is_not_its_own_is_left_alone(gsbench, name):
    (gsbench.home / name).mkdir()
    assert "new folder" in gsbench(*SMALL, "--data", ".", status=1)
    assert (gsbench.home / name).is_dir()


def test_a_users_file_and_trace(gsbench):
    file = gsbench.home / "towns.gz"
    file.write_bytes(gzip.compress(
        "# roads\r\nAby\tBø\t0.1\r\nBø\t10\t0.2\r\n10\t9\t7\r\nBø\t10\t3\r\n9\t9\t1".encode()))
    (gsbench.home / "trace").write_text(
        "# when what\n5 sssp source=Aby\n5 wcc\n5.02 pr damping=0.5 iterations=3\n5.02 bfs\n")
    point, = gsbench.points("--graph", file, "--trace", "trace", "--data", "kept", "--repeats", 1)
    assert point["jobs"][:3] == ["sssp source=Aby", "wcc", "pagerank damping=0.5 iterations=3"]
    assert (point["graph"]["vertices"], point["graph"]["edges"]) == (4, 4)
    timeline = point["series"][0]["runs"][0]["timeline"]
    assert [job[0] for job in timeline] == pytest.approx([0, 0, 0.02, 0.02])
    assert "no vertex 'Cid'" in gsbench("--graph", file, "--mix", "bfs:source=Cid", status=1)
    file.write_text("1 2\n")
    changed, = gsbench.points("--graph", file, "--data", "kept", "--repeats", 1)
    assert changed["graph"]["edges"] == 1


def test_probes_beside_endless_pageranks_on_a_running_server(gsbench, server):
    alone, loaded = gsbench.series(
        "--socket", server.socket, "--graph", "road-40x40", "--mix", "bfs:5:max_depth=2",
        "--arrival", "sequential:0.01", "--background", 3, "--background-graph", "kron-12",
        "--repeats", 1).values()
    assert alone["background_iteration"] is None and loaded["background_iteration"] > 0
    timeline = loaded["runs"][0]["timeline"]
    pauses = [job[0] - before[2] for before, job in zip(timeline, timeline[1:])]
    assert pauses == pytest.approx([0.01] * 4)
    states = [job["state"] for job in server.client.call("job.list")["jobs"]]
    assert states.count("cancelled") == 3 and set(states) == {"done", "cancelled"}


def test_a_tenant_measures_a_running_server_over_tls(gsbench, start_server):
    certificate, key = make_certificate(gsbench.home)
    server = start_server("--listen", "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key)
    token = server.client.call("tenant.add", tenant="ann")["token"]
    (gsbench.home / "token").write_text(token)
    words = *SMALL, "--jobs", 4, "--host", server.client.call("server.info")["listen"]
    assert "certificate" in gsbench(*words, "--tls", "--token-file", "token", status=1)
    assert "token" in gsbench(*words, "--ca-file", certificate, status=1)
    report = gsbench(*words, "--ca-file", certificate, "--token-file", "token", "--json", "-")
    assert json.loads(report)["checked"]["summaries"] == 4 and token not in report + gsbench.log
    assert len(server.connect(token=token).call("graph.list")["graphs"]) == 1


def test_an_interrupt_cancels_the_jobs_and_cleans_up(gsbench, server):
    def states():
        return [job["state"] for job in server.client.call("job.list")["jobs"]]
    with gsbench.start(*SMALL, "--socket", server.socket, "--background", 2, "--mix", "wcc:2",
                       "--arrival", "staggered:2") as process:
        eventually(lambda: states().count("running") >= 2, "the endless jobs")
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1 and not any((gsbench.home / "tmp").iterdir())
    assert set(states()) == {"done", "cancelled"}


def test_the_page_and_charts_stand_alone(gsbench):
    (gsbench.home / "<a&b>").write_text("".join(f"{k} {k * k % 97}\n" for k in range(200)))
    charts = "time", "bytes", "memory", "progress", "timeline"
    table = gsbench("--graph", "<a&b>", "--sweep", "jobs=2,8", "--compare", "serial,shared",
                    "--repeats", 1, "--html", "page", *(f"--svg={name}={name}" for name in charts))
    assert re.search(r"^8 +one at a time +[\d.]+ [mu]?s ", table, re.MULTILINE)
    page = (gsbench.home / "page").read_text()
    assert "<a&b>" not in page and not re.search("<script|<link|src=|href=|url\\(", page)
    assert "Time for all jobs against job count" in page and page.count("Timeline: ") == 4
    images = [(gsbench.home / name).read_text() for name in charts]
    for image in images + re.findall("<svg.*?</svg>", page, re.DOTALL):
        assert ElementTree.fromstring(image).tag == "{http://www.w3.org/2000/svg}svg"
        assert not re.search(r"\b(nan|inf)\b", image)
    assert "jobs, on a logarithmic scale" in images[0] and ">8 jobs on " in images[3]
    assert images[-1].count("waited") == 2 * 8


def test_peers_get_the_same_jobs_and_are_charged_what_they_report(gsbench):
    (gsbench.home / "ring").write_text("10 500 9\n500 7000 9\n7000 10 200\n")
    write_programs(
        gsbench.home / "peers" / "gapbs", converter='cp "$2" "$4"',
        bfs='echo "Trial Time: 1 BFS Tree has 3 nodes"',
        sssp='echo "Trial Time: $((($8 - 4) * ($8 - 4) + 2)) SSSP Tree reaches 3 nodes"',
        pr_spmv='echo "Trial Time: $((10 * OMP_NUM_THREADS))"',
        cc='echo "Trial Time: 100 There are 1 components"')
    write_programs(
        gsbench.home / "peers" / "gridgraph", preprocess='cp "$2" "$4"',
        bfs='echo "discovered 3 vertices from 1 in 5.00 seconds."',
        pagerank='echo "7 iterations of pagerank took 6.00 seconds"',
        wcc='echo "1 components found in 7.00 seconds"')
    words = ["--graph", "ring", "--undirected", "--peers", "peers", "--data", "kept",
             "--mix", "bfs:source=7000,sssp:source=10,pr:iterations=7,wcc:2",
             "--repeats", 1, "--", "--threads", 3]
    series = gsbench.series(*words)
    assert (series["gapbs"]["makespan"], series["gapbs"]["jobs"]) == (1 + 2 + 30 + 100, 5)
    assert (series["GridGraph"]["makespan"], series["GridGraph"]["jobs"]) == (5 + 6 + 7, 4)
    calls = (gsbench.home / "calls").read_text()
    assert re.search("^bfs -f .* -r 2$", calls, re.MULTILINE) and " -t0 -i 7\n" in calls
    kept, = (gsbench.home / "kept" / "graphs").iterdir()
    assert sorted((kept / "gapbs.wsg").read_text().splitlines()) == ["0 1 9", "0 2 200", "1 2 9"]
    assert (kept / "gridgraph").stat().st_size == 2 * 3 * 8

    (gsbench.home / "peers" / "gapbs" / "bfs").write_text("#!/bin/sh\necho BFS Tree has 2 nodes\n")
    assert "should count 3" in gsbench(*words, status=1)


def gapbs_edges(gsbench, graph):
    """The generated graph, gapbs's copy, and its number for vertex 5. The run itself fails."""
    write_programs(gsbench.home / "peers" / "gapbs", converter='cp "$2" "$4"',
                   bfs='echo "Trial Time: 1 BFS Tree has 0 nodes"')
    gsbench("--graph", graph, "--mix", "bfs:source=5", "--peers", "peers", "--data", "kept",
            status=1)
    kept, = (gsbench.home / "kept" / "graphs").iterdir()
    source = (gsbench.home / "calls").read_text().split()[-1]
    return (networkx.read_edgelist(kept / "edges.txt", nodetype=int, data=[("weight", int)]),
            networkx.read_edgelist(kept / "gapbs.sg", nodetype=int), int(source))


@pytest.mark.parametrize("graph", ["uniform-8", "road-20x20"])
def test_gapbs_gets_a_generated_graph_in_its_best_order_and_the_same_source(gsbench, graph):
    ours, theirs, source = gapbs_edges(gsbench, graph)
    assert (sorted(networkx.shortest_path_length(ours, 5).values()) ==
            sorted(networkx.shortest_path_length(theirs, source).values()))
    if graph.startswith("road"):
        hops = networkx.shortest_path_length(theirs, 0)
        keys = [hops[vertex] for vertex in range(len(hops))]
    else:
        keys = [-len(theirs[vertex]) for vertex in range(len(theirs))]
    assert keys == sorted(keys) and len(keys) > 250


def test_gapbs_is_charged_its_faster_trial_and_must_converge(gsbench):
    folder = gsbench.home / "peers" / "gapbs"
    write_programs(folder, converter='cp "$2" "$4"',
                   pr='echo "Trial Time: 3 Trial Time: 5 $OMP_PROC_BIND" | tee bound')
    words = *SMALL, "--peers", "peers", "--mix", "pr:tolerance=1e-6"
    assert gsbench.series(*words)["gapbs"]["makespan"] == 3
    assert " -n2 -t1e-06 -i 1000 " in (gsbench.home / "calls").read_text()
    assert (gsbench.home / "bound").read_text().endswith(" true\n")
    baseline = gsbench.home / "wrappers" / "graphshared"
    write_programs(baseline.parent, graphshared=f'env >>seen; exec {GRAPHSHARED} "$@"')
    gsbench(*words, "--repeats", 2, "--baseline", baseline)
    assert not re.search("^OMP_", (gsbench.home / "seen").read_text(), re.MULTILINE)
    (folder / "pr").write_text("#!/bin/sh\necho '  999    0.1'; echo Trial Time: 1\n")
    assert "does not reach that tolerance" in gsbench(*words, status=1)


@pytest.mark.parametrize("graph", ["kron-9-directed",
                                   pytest.param("kron-9", marks=pytest.mark.wide)])
def test_the_library_agrees_with_the_reference_and_with_igraph(gsbench, graph):
    write_programs(gsbench.home / "peers" / "igraph", python3=f'exec {sys.executable} "$@"')
    series = gsbench.series("--graph", graph, "--mix", "triangles,betweenness:sources=5,kcore,scc",
                            "--peers", "peers", "--repeats", 1)
    assert (series["GraphShare"]["jobs"], series["igraph"]["jobs"]) == (4, 2)


def test_gapbs_needs_only_the_programs_of_the_mix(gsbench):
    (gsbench.home / "ring").write_text("1 2\n2 3\n3 1\n")
    write_programs(gsbench.home / "peers" / "gapbs", converter='cp "$2" "$4"',
                   tc='printf "Trial Time: 2\\n1 triangles\\n"', bc='echo "Trial Time: $5"')
    words = ["--graph", "ring", "--undirected", "--peers", "peers", "--repeats", 1, "--mix"]
    assert gsbench.series(*words, "tc,bc:sources=3")["gapbs"]["makespan"] == 2 + 3
    assert "no program cc" in gsbench(*words, "wcc", status=2)
    (gsbench.home / "ring").write_text("1 2\n2 3\n")
    assert "should count 0 triangles" in gsbench(*words, "tc", status=1)


@pytest.mark.parametrize("words, complaint", [
    ("--graph nowhere", "cannot open nowhere"), ("--mix W9", "W1 to W8"),
    ("--mix bfs:0", "not a count"), ("--mix wcc:source=1", "no parameters"),
    ("--arrival poisson:0", "--arrival takes"), ("--buffer 0x", "0.25x"),
    ("--compare serial,", "--compare takes"), ("--sweep jobs", "NAME=VALUE"),
    ("--sweep jobs=1,x", "number of jobs"), ("--peers .", "found no peer"),
    ("--background 2 --compare sharing", "leave out serial"), ("--svg pie=x", "unknown chart"),
    ("--html nowhere/page", "cannot write"), ("--socket none --cold", "keeps its settings"),
    ("--trace backwards", "backwards:2: the time goes back"),
    ("--trace backwards --jobs 2", "replaces"), ("--tls", "add --host"),
    ("--baseline nowhere", "cannot run nowhere"), ("--cold --rehearse", "not both"),
    ("--token-file token", "needs --socket or --host"), ("--mix \033[2J", "'\\u001b[2J'"),
])
def test_mistakes_are_found_before_any_work(gsbench, words, complaint):
    (gsbench.home / "backwards").write_text("2 wcc\n1 wcc\n")
    assert complaint in gsbench(*words.split(), status=2)


def test_a_server_that_is_absent_or_refuses_its_flags(gsbench):
    gsbench("--socket", gsbench.home / "none", status=3)
    assert "--colour" in gsbench(*SMALL, "--", "--colour", "red", status=1)


@pytest.mark.wide
def test_the_script_of_further_figures(gsbench):
    rows = ["staggered", "probe", "idle"]
    shorter = ["--repeats", "1", "--jobs", "4", "--idle", "0.1"]
    subprocess.run([ROOT / "bench" / "targets.sh", "-", "work", *rows, "--", *shorter],
                   env={**gsbench.env, "GSBENCH": str(GSBENCH), "SCALE": "10", "SIDE": "30"},
                   cwd=gsbench.home, check=True, timeout=PATIENCE)
    reports = gsbench.home / "work" / "reports"
    assert sorted(path.stem for path in reports.glob("*.html")) == sorted(rows)
    assert "idle CPU" in (reports / "idle.txt").read_text()
