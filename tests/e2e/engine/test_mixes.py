"""32 mixed jobs, arriving at staggered times, equal the reference under every setting."""

import itertools
from collections import namedtuple
from pathlib import Path

import igraph
import numpy as np
import pytest

from support import graphs, paths, reference, workload

SIMD_FLAGS = {
    "baseline": set(),
    "avx2": {"avx2", "bmi1", "bmi2", "popcnt"},
    "avx512": {"avx512f", "avx512bw", "avx512dq", "avx512vl", "avx512vbmi"},
}
SMALL, LARGE = 32 << 10, 64 << 20

Setting = namedtuple("Setting", "simd chunk buffer io direct threads")

# Any two values from the first four columns meet in some row.
PAIRWISE = [
    Setting("baseline", "8K", SMALL, "uring", "on", 2),
    Setting("avx2", "default", LARGE, "uring", "on", 3),
    Setting("avx512", "8K", LARGE, "pread", "on", 2),
    Setting("baseline", "default", LARGE, "pread", "off", 1),
    Setting("avx2", "8K", SMALL, "pread", "on", 2),
    Setting("avx512", "default", SMALL, "uring", "off", 4),
]
EXHAUSTIVE = [Setting(*values, 2) for values in itertools.product(
    SIMD_FLAGS, ("default", "8K"), (SMALL, LARGE), ("uring", "pread"), ("on", "off"))]


def pytest_generate_tests(metafunc):
    if "setting" not in metafunc.fixturenames:
        return
    settings = EXHAUSTIVE if metafunc.config.getoption("--exhaustive") else PAIRWISE
    inputs = itertools.product([*graphs.GENERATED, *graphs.SNAP], graphs.WEIGHTS)
    cases = []
    for turn, (name, weights) in enumerate(inputs):
        for place, setting in enumerate(settings):
            # A thin run gives each graph one setting, shifted so that weights and SIMD levels mix.
            thin = place == (turn + turn // len(graphs.WEIGHTS)) % len(settings)
            cases.append(pytest.param(name, weights, setting,
                                      marks=() if thin else pytest.mark.wide,
                                      id="-".join(map(str, (name, weights, *setting)))))
    metafunc.parametrize("name, weights, setting", cases)


def test_mixed_jobs(serve, name, weights, setting):
    if not SIMD_FLAGS[setting.simd] <= set(Path("/proc/cpuinfo").read_text().split()):
        pytest.skip(f"this CPU has no {setting.simd}")
    if not paths.build_option("simd"):
        setting = setting._replace(simd="baseline")
    graph = graphs.load(name, weights)
    flags = ["--simd", setting.simd, "--buffer", setting.buffer, "--io", setting.io,
             "--direct", setting.direct, "--threads", setting.threads]
    if setting.chunk != "default":
        flags += ["--chunk-size", setting.chunk]
    server = serve([graph], *flags)
    client = server.client

    workload.check_staggered(client, [(graph, job) for job in workload.mixed_jobs(graph)],
                             seed=f"{graph.name} {setting}")

    info, stats = client.call("server.info"), client.stats()
    assert (info["simd"], info["threads"]) == (setting.simd, setting.threads)
    # A host may refuse either fast path, but then the log says so.
    assert info["io"] == setting.io or (info["io"] == "pread" and server.warnings("io_uring"))
    assert info["direct"] == (setting.direct == "on" and not server.warnings("O_DIRECT"))
    stored = client.call("graph.info", graph=graph.name)["bytes"]
    assert stats["buffer_used"] <= stats["buffer_size"] <= setting.buffer
    if setting.buffer == SMALL:
        assert stored >= 3 * SMALL and stats["evictions"] > 0
    else:
        assert stored < LARGE and stats["evictions"] == 0


@pytest.mark.parametrize("buffer", ["128K", "64M"])
def test_several_graphs_at_once(serve, buffer):
    chosen = [graphs.load("hubs", "real"), graphs.load("friends"), graphs.load("grid", "integer")]
    client = serve(chosen, "--buffer", buffer, "--chunk-size", "8K").client
    work = [(graph, job) for graph in chosen for job in workload.mixed_jobs(graph)]
    workload.check_staggered(client, work, seed=buffer)


@pytest.mark.parametrize("flag", [
    "--lanes=off", "--merge=off", "--share-reads=off", "--load=partitions", "--order=file",
    "--eviction=lru", "--max-jobs=3", "--gather-ms=0", "--gather-ms=200", "--cache-size=256K",
])
def test_answers_do_not_depend_on_a_mechanism(serve, flag):
    graph = graphs.load("friends", "integer")
    client = serve([graph], "--buffer", "128K", flag).client
    workload.check_staggered(client, [(graph, job) for job in workload.mixed_jobs(graph)], flag)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("sources", [0, 3])
def test_the_pagerank_reference_agrees_with_igraph(weighted, sources):
    graph = graphs.load("hubs", "real")
    params = {"weighted": weighted, "source": workload.best_connected(graph, sources) or graph.ids}
    arcs = graph.matrix.tocoo()
    network = igraph.Graph(len(graph.ids), np.c_[arcs.row, arcs.col].tolist(), directed=True)
    expected = network.personalized_pagerank(
        reset_vertices=[graph.index[source] for source in params["source"]],
        weights=arcs.data.tolist() if weighted else None)
    ranks, _ = reference.pagerank(graph, params, 200)
    assert np.allclose(ranks, expected, rtol=1e-6, atol=1e-10)
