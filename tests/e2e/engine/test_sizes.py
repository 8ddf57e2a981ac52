"""A graph of over 2^33 edges through the server. Its files are written here, from docs/format.md,
and are sparse: only the lists that a test reads exist.
"""

import struct

import numpy as np
import pytest

from support import pages, tenants
from support.gsctl import Gsctl
from support.pages import PAGE, PAYLOAD
from support.server import Server

# The first vertices are sinks. Each later one has a page of its own, with an edge to every sink.
SINKS = 8192
SINK_PAGES = 16
SOURCES = (1 << 20) + 600
VERTICES = SINKS + SOURCES
EDGES = SINKS * SOURCES
# Around 2^31, 2^32 and 2^33 entries and bytes of weights, and 2^31 and 2^32 bytes of lists.
PROBES = [0, SOURCES - 1] + [(1 << bits) + step for bits in (18, 19, 20)
                             for step in (-SINK_PAGES - 1, -SINK_PAGES, -1, 0)]


def weights_of(first, count):
    """By a rule that changes with an entry's number modulo any power of two."""
    return (np.arange(first, first + count, dtype=np.int64) % 251 + 1).astype(np.uint8)


def write_lists(folder, sources):
    def page(first_vertex, lists, entries):
        return struct.pack("<QH6x", first_vertex, lists) + struct.pack(
            "<HH", 24 + 4 * lists, entries) * lists

    # Neighbours 0, 1, 2... are all zeros: the tag, the first one and each group's width.
    each = SINKS // SINK_PAGES
    with pages.Writer(folder / "out-00000.lists", pages.LISTS) as lists:
        for number in range(SINK_PAGES):
            lists.put(number, page(number * each, each, 0))
        for source in sources:
            lists.put(SINK_PAGES + source, page(SINKS + source, 1, SINKS))


def write_giant(folder):
    records = np.zeros(SINK_PAGES + SOURCES, "<u8,<u2,<u2,<u4")
    records["f0"] = np.r_[0:SINKS:SINKS // SINK_PAGES, SINKS:VERTICES]
    records["f1"] = np.diff(records["f0"], append=np.uint64(VERTICES))
    records["f2"][SINK_PAGES:] = SINKS
    records["f3"][0] = 4
    manifest = struct.pack("<8sI8BI7Q3d6Q", b"GSGRAPH", 1, 4, 1, 1, 0, 0, 4, 1, 1, 0,
                           1, VERTICES, EDGES, EDGES, 0, SOURCES, len(records) * PAGE + EDGES,
                           1, 251, 126, SINKS, 0, 1, len(records), 0, 0)
    order = np.arange(VERTICES, dtype="<u4").tobytes()
    for name, kind, content in [("manifest", pages.MANIFEST, manifest), ("ids.keys", 2, order),
                                ("ids.vertices", 4, order), ("ids.ranks", 5, order),
                                ("out.directory", 6, records.tobytes())]:
        with pages.Writer(folder / name, kind) as file:
            for start in range(0, len(content), PAYLOAD):
                file.put(start // PAYLOAD, content[start:start + PAYLOAD])
    write_lists(folder, PROBES)
    with pages.Writer(folder / "out-00000.weights", pages.WEIGHTS) as weights:
        for source in PROBES:
            for number in range(source * SINKS // PAYLOAD, (source + 1) * SINKS // PAYLOAD + 1):
                weights.put(number, weights_of(number * PAYLOAD, PAYLOAD).tobytes())


def start_giant(server):
    """Puts the graph in the place of a small import's files, and returns their folder."""
    server.start().client.import_graph("giant", "0 1 1\n", layout="compact")
    server.stop()
    manifest, = server.data.rglob("manifest")
    write_giant(manifest.parent)
    server.start()
    return manifest.parent


@pytest.fixture(scope="module")
def giant():
    with Server() as server:
        start_giant(server)
        yield server


def sink_values(client, job):
    return [value for _, value in client.call("job.result", job=job, limit=SINKS)["rows"]]


def test_searches_find_lists_and_weights_past_each_mark(giant):
    for source in PROBES:
        job = giant.client.submit("giant", "sssp", source=SINKS + source)
        assert giant.client.finish(job)["summary"]["reached"] == SINKS + 1
        assert sink_values(giant.client, job) == weights_of(source * SINKS, SINKS).tolist()
    job = giant.client.submit("giant", "bfs", source=VERTICES - 1)
    assert giant.client.finish(job)["summary"]["histogram"] == [1, SINKS]


@pytest.mark.parametrize("entry", [2**31 - 2, 2**32 - 2, 2**33 - 2])
def test_an_export_pages_across_the_mark(giant, entry):
    page = giant.client.call("graph.export", graph="giant", part="edges", offset=entry, limit=4)
    assert page["next"] == entry + 4
    assert page["rows"] == [[SINKS + at // SINKS, at % SINKS, weights_of(at, 1)[0]]
                            for at in range(entry, entry + 4)]


def test_an_update_counts_and_changes_edges_past_the_marks(tmp_path):
    with Server() as server:
        start_giant(server)
        last = VERTICES - 1
        changes = {"remove": [[last, 0], [last, 1]], "add": [[last, 1, 7]]}
        server.client.finish(server.client.call("graph.update", graph="giant", **changes)["job"])
        client = server.restart().client
        info = client.call("graph.info", graph="giant")
        assert (info["version"], info["edges"]) == (2, EDGES - 1)
        assert f"{EDGES - 1:,}" in Gsctl(tmp_path, server.socket)("versions", "giant").stdout
        job = client.submit("giant", "sssp", source=last)
        client.finish(job)
        assert sink_values(client, job) == [None, 7, *weights_of(EDGES - SINKS + 2, SINKS - 2)]


def run_long(client, algorithm, **params):
    job = client.submit("giant", algorithm, **params)
    for _ in range(30):
        client.call("job.wait", job=job, timeout=60)
    return client.finish(job)


def test_whole_passes_over_every_edge(pytestconfig):
    if not pytestconfig.getoption("--long"):
        pytest.skip("it writes 4 GiB and takes minutes, so it needs --long")
    with Server() as server:
        write_lists(start_giant(server), range(SOURCES))
        client = server.client
        job = run_long(client, "pagerank", iterations=1)["job"]
        base = (0.15 + 0.85 * SINKS / VERTICES) / VERTICES
        assert sink_values(client, job) == pytest.approx(
            [base + 0.85 * SOURCES / VERTICES / SINKS] * SINKS, rel=1e-5)
        assert run_long(client, "wcc")["summary"]["largest"] == [["0", VERTICES]]
        assert client.stats()["bytes_read"] > 2**32


@pytest.mark.parametrize("size, shown", [(2**31, "2.0 GiB"), (2**32, "4.0 GiB")])
def test_quotas_and_limits_hold_large_sizes(start_server, tmp_path, size, shown):
    server = start_server("--import-folders", tmp_path, "--max-decompressed", size)
    gsctl = Gsctl(tmp_path, server.socket)
    token = gsctl("tenant", "add", "ann", "--disk", size + 1, "--memory", size + 2).stdout.strip()
    ann = server.restart().connect(token=token)
    info = ann.call("tenant.info")
    assert (info["disk"], info["memory"]) == (size + 1, size + 2)
    assert gsctl("tenant", "list").stdout.count(shown) == 2
    ann.import_graph("g", tenants.CYCLE)
    assert ann.run("g", "bfs", source=1) == tenants.CYCLE_HOPS

    with open(tmp_path / "huge.txt", "w") as file:
        file.write("1 2\n" * 300_000)
        file.truncate(size + 1)
    refused = gsctl("import", "huge", tmp_path / "huge.txt", "--server-path", status=1)
    assert shown in refused.stderr and "--max-decompressed" in refused.stderr


@pytest.mark.parametrize("header", ["%%MatrixMarket matrix coordinate pattern general\n{0} {0} 0",
                                    "p sp {0} 0", "*Vertices {0}"])
def test_the_vertex_limit_is_stated(start_server, header):
    server = start_server("--memory", "64M")
    for count in (2**32 - 1, 2**32, 2**32 + 1):
        error = server.client.upload("g", header.format(count) + "\n")["error"]
        assert error["kind"] == "invalid" and "at most 4294967294" in error["message"]
    error = server.client.upload("g", header.format(2**32 - 2) + "\n")["error"]
    assert error["kind"] == "quota" and "32.0 GiB" in error["message"]
    assert server.client.call("graph.list")["graphs"] == []
