"""The compact layout, which must change no answer."""

import numpy as np
import pytest

from support import graphs, reference, workload
from support.gsctl import Gsctl
from support.marks import half_wide
from support.rpc import RpcError

CORE = {"bfs", "sssp", "pagerank", "wcc"}


def make_graph(shape, weights):
    if shape == "grid":
        plain = graphs.grid(60)
    else:
        plain = graphs.small(12, directed=shape == "directed")
    random = np.random.default_rng(2)
    values = {"plain": None, "integer": random.integers(0, 40, len(plain.edges)),
              "real": random.lognormal(size=len(plain.edges))}[weights]
    return graphs.Graph(shape, plain.edges, plain.directed, values)


@pytest.mark.parametrize("shape, weights, flags", half_wide([
    ("directed", "real", "--buffer 64K"),
    ("directed", "integer", "--buffer 64M"),
    ("undirected", "real", "--buffer 64K --io pread"),
    ("undirected", "plain", "--chunk-size 8K --lanes off"),
    ("grid", "integer", "--buffer 64M"),
]))
def test_the_core_algorithms_match_the_reference(start_server, shape, weights, flags):
    graph = make_graph(shape, weights)
    client = start_server("--gather-ms", 50, *flags.split()).client
    order = graph.send_to(client, layout="compact")["order"]
    assert order == ("traversal" if shape == "grid" else "degree")
    assert client.call("graph.info", graph=graph.name)["layout"] == "compact"
    records = reference.check_together(client, graph, workload.mixed_jobs(graph))
    if "64K" in flags:
        assert client.stats()["evictions"] > 0
    if "--lanes" not in flags:
        assert max(record["lanes"] for record in records) > 1
    client.finish(client.call("graph.verify", graph=graph.name)["job"])


@pytest.mark.parametrize("directed", [True, False])
def test_lone_jobs_and_64_searches(client, directed):
    graph = graphs.small(10, directed)
    graph.send_to(client, layout="compact")
    for job in workload.mixed_jobs(graph):
        reference.check_together(client, graph, [job])
    reference.check_together(client, graph, [("bfs", {"source": v}) for v in graph.ids[:64]])


@pytest.mark.parametrize("directed", [True, False])
def test_both_layouts_are_the_same_graph(server, tmp_path, directed):
    graph = graphs.small(11, directed)
    gsctl = Gsctl(tmp_path, server.socket)
    direction = "--directed" if directed else "--undirected"
    for layout in ("full", "compact"):
        report = gsctl("import", layout, "-", direction, "--layout", layout, stdin=graph.text())
        assert ("compact layout" in report.stdout) == (layout == "compact")
    assert "compact layout" in gsctl("info", "compact").stdout
    full, small = gsctl.json("info", "full"), gsctl.json("info", "compact")
    assert (full["layout"], small["layout"]) == ("full", "compact")
    for field in ("vertices", "edges", "self_loops", "duplicates", "max_degree", "weights"):
        assert small[field] == full[field]
    assert small["bytes"] < full["bytes"]

    exported = gsctl("export", "compact", "--format", "tsv").stdout.splitlines()[1:]
    arcs = graph.matrix.tocoo()
    ends = tuple if directed else lambda pair: tuple(sorted(pair))
    expected = {(ends((graph.ids[u], graph.ids[v])), weight)
                for u, v, weight in zip(arcs.row, arcs.col, arcs.data)}
    assert sorted((ends((u, v)), float(weight))
                  for u, v, weight in map(str.split, exported)) == sorted(expected)


@pytest.mark.parametrize("directed", [True, False])
def test_every_other_algorithm_is_right_or_refused(client, directed):
    graph = graphs.small(7, directed)
    for layout in ("full", "compact"):
        client.import_graph(layout, graph.text(), directed=directed, layout=layout)
    others = [each for each in client.call("algorithm.list")["algorithms"]
              if each["name"] not in CORE]
    assert len(others) > 10
    for algorithm in others:
        name = algorithm["name"]
        params = {param["name"]: graph.ids[0] for param in algorithm["params"] if param["required"]}
        expected = client.run("full", name, **params)
        try:
            assert client.run("compact", name, **params) == pytest.approx(expected), name
        except RpcError as error:
            assert error.kind == "invalid" and error.message.startswith(f"{name} cannot run")
            assert "import the graph again without --layout compact" in error.message


def test_verify_finds_damage(server):
    graphs.small(9).send_to(server.client, layout="compact")
    lists, = server.data.rglob("*.lists")
    content = bytearray(lists.read_bytes())
    content[100] ^= 1
    lists.write_bytes(content)
    record = server.client.wait(
        server.client.call("graph.verify", graph=graphs.small(9).name)["job"])
    assert record["error"]["kind"] == "corrupt" and lists.name in record["error"]["message"]


def test_the_option_is_checked_and_recorded(client):
    error = client.refused("graph.import_begin", graph="g", layout="tiny")
    assert error.kind == "invalid" and "full" in error.message and "compact" in error.message
    record = client.upload("g", "1 2\n", layout="compact", dry_run=True)
    assert record["params"]["layout"] == record["summary"]["layout"] == "compact"


def test_gsctl_run(tmp_path):
    gsctl = Gsctl(tmp_path)
    (tmp_path / "g.txt").write_text("1 2\n3 2\n4 5\n")
    gsctl("run", "g.txt", "wcc", "--layout", "compact", "-o", "rows.csv")
    assert (tmp_path / "rows.csv").read_text().split()[1:] == ["1,1", "2,1", "3,1", "4,4", "5,4"]
    refused = gsctl("run", "g.txt", "scc", "--layout", "compact", status=1)
    assert "without --layout compact" in refused.stderr
