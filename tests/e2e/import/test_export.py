"""graph.export and gsctl export: what was imported comes back, and imports to the same graph."""

import csv
import itertools
import struct

import pytest

from support import tenants
from support.gsctl import Gsctl

FLOAT = struct.unpack("f", struct.pack("f", 0.1))[0]
WEIGHTS = {
    "none": None,
    "bytes": [0, 1, 255],
    "words": [1, 65536, 2**32 - 1],
    "floats": [-4, 0.5, FLOAT],
    "doubles": [0.1, 1 / 3, 2**53 - 1, 1e22, -1.7976931348623157e308, 5e-324, 1.2345e-7],
}
AWKWARD = ["ann", "Zoë", "New York", 'the "boss"', "a,b", "a;b", "#1", "%2", " padded ", "tab\tbed",
           "back\\slash", "007", "7", "1:", "->", "a name that is longer than a slot of the table"]
_names = (f"e{number}" for number in itertools.count())


@pytest.fixture
def client(module_server):
    return module_server.client


@pytest.fixture
def gsctl(module_server, tmp_path):
    return Gsctl(tmp_path, module_server.socket)


def pages(client, graph, part, **params):
    rows, offset = [], 0
    while offset is not None:
        page = client.call("graph.export", graph=graph, part=part, offset=offset, **params)
        rows += page["rows"]
        offset = page["next"]
    assert len(rows) == page["total"]
    return rows


def key(source, target, directed):
    return (source, target) if directed else tuple(sorted((source, target)))


def stored(client, graph, **params):
    """(ids, {ends: weight or None}, directed)"""
    directed = client.call("graph.info", graph=graph)["directed"]
    ids = {number: name for name, number in pages(client, graph, "vertices", **params)}
    rows = pages(client, graph, "edges", **params)
    edges = {key(ids[u], ids[v], directed): float(w[0]) if w else None for u, v, *w in rows}
    assert len(edges) == len(rows)
    return set(ids.values()), edges, directed


def draw(rng, ids, count, weights, directed):
    return {key(*rng.choices(ids, k=2), directed): weights and float(rng.choice(weights))
            for _ in range(count)}


def store(client, edges, directed, vertices=None, write=str, separator=" ", head=""):
    name = next(_names)
    text = "".join(separator.join([*map(write, ends), *([] if w is None else [repr(w)])]) + "\n"
                   for ends, w in edges.items())
    client.import_graph(name, head + text, vertices and "\n".join(vertices), directed=directed)
    return name


def reimport(gsctl, client, *words):
    name = next(_names)
    gsctl("import", name, *words)
    return stored(client, name)


@pytest.mark.parametrize("weights, directed", [
    *zip(WEIGHTS, itertools.cycle([False, True])), ("doubles", True)])
def test_a_round_trip_keeps_everything(gsctl, client, rng, weights, directed):
    ids = [str(vertex) for vertex in range(1, 41)]
    edges = draw(rng, ids[5:-1], 150, WEIGHTS[weights], directed)
    graph = store(client, edges, directed, ids)
    expected = (set(ids), edges, directed)
    assert stored(client, graph, limit=7) == expected
    assert not gsctl("export", graph, "-o", "g.txt", "--vertices", "ids").stderr
    assert reimport(gsctl, client, "g.txt", "--vertices", "ids") == expected
    assert not gsctl("export", graph, "-o", "g.mtx").stderr
    assert reimport(gsctl, client, "g.mtx") == expected


@pytest.mark.parametrize("name", ["g.txt", "g.csv", "g.tsv"])
def test_awkward_ids_survive(gsctl, client, rng, tmp_path, name):
    edges = draw(rng, AWKWARD, 80, WEIGHTS["floats"], True)
    graph = store(client, edges, True, write=lambda text: '"' + text.replace('"', '""') + '"',
                  separator=",", head="source,target,weight\n")
    gsctl("export", graph, "-o", name, "--vertices", "ids", "--raw")
    with open(tmp_path / name, newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter={"txt": " ", "csv": ",", "tsv": "\t"}[name[2:]]))
    assert {(u, v): float(w) for u, v, w in rows[2 if name == "g.txt" else 1:]} == edges
    assert reimport(gsctl, client, name, "--vertices", "ids") == (set(AWKWARD), edges, True)


@pytest.mark.parametrize("ends", [
    ("source", "target"), ("id", "name"), ("1", "NA"), ("7.0", "7"), ("(a", "b)"), ("{", "}"),
    ("graph", "["), ("*Vertices", "2"), ("Total", "2")], ids=" ".join)
def test_ids_that_look_like_something_else_survive(gsctl, client, ends):
    graph = next(_names)
    client.import_graph(graph, "from,to\n" + ",".join(ends), format="csv")
    gsctl("export", graph, "-o", "g.txt", "--vertices", "ids")
    assert reimport(gsctl, client, "g.txt", "--vertices", "ids") == (set(ends), {ends: None}, True)


@pytest.mark.parametrize("directed, memory", [(True, "1M"), (False, "1K")])
def test_long_lists_many_pages_and_ids_beyond_memory(gsctl, client, tmp_path, directed, memory):
    ids = [f"{'a-rather-long-name' * (vertex % 2)}v{vertex}" for vertex in range(40_000)]
    edges = {key(ids[hub], leaf, directed): float(number % 1000)
             for hub in (0, 1) for number, leaf in enumerate(ids[2:])}
    lines = gsctl("export", store(client, edges, directed), "--memory", memory).stdout.splitlines()
    assert lines[1] == f"# Nodes: {len(ids)} Edges: {len(edges)}" and len(lines) == len(edges) + 2
    assert {key(u, v, directed): float(w) for u, v, w in map(str.split, lines[2:])} == edges
    assert not any((tmp_path / "tmp").iterdir())


def test_matrix_market_needs_a_map_for_other_ids(gsctl, new_graph, tmp_path):
    graph = new_graph("cy ann 2; bob ann 3", directed=False)
    assert "--vertices" in gsctl("export", graph, "-o", "g.mtx", status=1).stderr
    assert not (tmp_path / "g.mtx").exists()
    gsctl("export", graph, "-o", "g.mtx", "--vertices", "ids")
    banner, _, size, *entries = (tmp_path / "g.mtx").read_text().splitlines()
    assert banner == "%%MatrixMarket matrix coordinate integer symmetric"
    assert (size, sorted(entries)) == ("3 3 2", ["2 1 3", "3 1 2"])
    assert (tmp_path / "ids").read_text() == "ann\nbob\ncy\n"


def test_the_user_is_told_what_a_file_does_not_hold(gsctl, client):
    graph = store(client, {("=sum", "b"): None}, False, ["=sum", "b", "hermit"])
    done = gsctl("export", graph, "--format", "csv")
    assert "'=sum" in done.stdout
    for phrase in ("1 isolated vertex", "--undirected", "--raw"):
        assert phrase in done.stderr
    assert "'" not in gsctl("export", graph, "--format", "csv", "--raw").stdout


@pytest.mark.parametrize("words", ["--format dot", "-o g.txt.zip", "--json", "--vertices -"])
def test_wrong_usage(gsctl, words):
    gsctl("export", "g", *words.split(), status=2)


def test_only_the_owner_exports(module_server):
    ann, bob = (tenants.add(module_server, name) for name in ("ann", "bob"))
    ann.import_graph("g", tenants.CYCLE)
    assert bob.refused("graph.export", graph="ann/g").kind == "not_found"
    ann.call("graph.share", graph="g", tenant="bob")
    assert bob.refused("graph.export", graph="ann/g").kind == "denied"
    assert ann.call("graph.export", graph="g")["total"] == 3


def test_a_closed_graph_is_opened_and_a_replaced_one_has_another_stamp(server):
    server.client.import_graph("g", tenants.CYCLE)
    client = server.restart().client
    calls = [client.send("graph.export", graph="g") for _ in range(4)]
    assert client.run("g", "bfs", source=1) == tenants.CYCLE_HOPS
    first, *others = map(client.receive, calls)
    assert len(first["rows"]) == 3 and others == [first] * 3
    assert client.call("graph.export", graph="g", offset=2**40)["rows"] == []
    client.call("graph.drop", graph="g")
    client.import_graph("g", tenants.CYCLE)
    assert client.call("graph.export", graph="g")["stamp"] != first["stamp"]
