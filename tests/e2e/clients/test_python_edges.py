"""The Python client's imports: what goes in as objects comes back as the same."""

import io
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from support.clients import import_python_client

graphshare = import_python_client()
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AWKWARD = [
    "source", "target", "weight", "vertex", "VERTEX_", "kept", "id", "name", "sep=;", ";", "sep=,",
    "#", "# undirected", "#N/A", "%", "%%MatrixMarket matrix coordinate real general", "Total",
    "p sp 3 3", "\np sp 3 3\n", "*Vertices 2", "\n*Vertices 2\n", "graph [", "\ngraph [\n",
    "<graphml>", "AdjacencyGraph", "digraph {", "{", "[[", "```", '"', '""', "'", "\\", "\\u0000",
    " ", " a ", "a", "A", "\t", "a\tb", "\n", "a\n\nb", "a,b", "a;b", "a|b", "=1+1", "NA", "nan",
    "None", "0", "7", "007", "7.0", "-1", "1e5", "1,000", "18446744073709551616", "é", "e\u0301",
    "日本", "😀", "\x1a", "\x7f", "\u2028", "\x85", "a\ufeff", "\ufffd", "BZh", "x" * 65535,
]
_names = (f"g{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def gs(module_server):
    with graphshare.connect(module_server.socket) as connected:
        yield connected


def stored(gs, graph):
    """The vertices and {(source, target): weight or None}, as the server has them."""
    def rows(part):
        offset = 0
        while offset is not None:
            page = gs.call("graph.export", graph=graph.name, part=part, offset=offset)
            yield from page["rows"]
            offset = page["next"]

    ids = {number: text for text, number in rows("vertices")}
    return set(ids.values()), {(ids[source], ids[target]): weight[0] if weight else None
                               for source, target, *weight in rows("edges")}


@pytest.mark.parametrize("weight", [(), (1.5,)])
def test_every_pair_of_awkward_ids(gs, weight):
    pairs = list(itertools.product(AWKWARD[:-1], repeat=2)) + [(AWKWARD[-1], "a")]
    graph = gs.import_edges(next(_names), (pair + weight for pair in pairs), vertices=["alone"])
    assert stored(gs, graph) == ({*AWKWARD, "alone"}, dict.fromkeys(pairs, *weight))
    assert graph.run("wcc").to_dict() == {**dict.fromkeys(AWKWARD, "\t"), "alone": "alone"}


def test_any_id_may_come_first(gs, rng):
    for first in AWKWARD:
        second, alone = rng.sample([other for other in AWKWARD if other != first], 2)
        graph = gs.import_edges(next(_names), [(first, second)], vertices=[alone])
        assert stored(gs, graph) == ({first, second, alone}, {(first, second): None})
        graph.drop()


def test_awkward_ids_in_an_update(gs):
    graph = gs.import_edges(next(_names), [("source", "target"), ("sep=;", ";")])
    graph.update(add=[("target", "source"), ("#", "\n")], remove=[("source", "target")],
                 vertices=["vertex"])
    assert stored(gs, graph) == ({"source", "target", "sep=;", ";", "#", "\n", "vertex"},
                                 dict.fromkeys([("target", "source"), ("sep=;", ";"), ("#", "\n")]))


def test_an_inline_update_takes_no_edge_for_a_header(gs):
    graph = gs.import_edges(next(_names), [("a", "b")])
    added = [("source", "target"), ("target", "source"), ("\n*Vertices 2\n", "a")]
    gs.job(gs.call("graph.update", graph=graph.name, add=added)["job"]).wait()
    assert set(stored(gs, graph)[1]) == {("a", "b"), *added}
    gs.job(gs.call("graph.update", graph=graph.name, remove=added[:1])["job"]).wait()
    assert set(stored(gs, graph)[1]) == {("a", "b"), *added[1:]}


@pytest.mark.parametrize("nodes", [
    ["1", "2", "3"], [0, 5, 2**64 - 1], [-1, 0, 2**70], [(0, 0), (0, 1), (1, 1)], [1, "a", 2.5],
    [frozenset({1}), b"x", 1e3]], ids=repr)
def test_vertices_keep_their_type(gs, nodes):
    graph = gs.import_edges(next(_names), zip(nodes, nodes[1:]))
    hops = graph.run("bfs", source=nodes[0])
    assert {(type(v), v, h) for v, h in hops} == {(type(v), v, h) for h, v in enumerate(nodes)}
    assert graph.run("bfs", source=nodes[0], target=nodes[2]).summary["path"] == nodes
    assert graph.run("pagerank", source=nodes[2]).top(1).to_dict() == {nodes[2]: pytest.approx(1)}
    assert graph.run("radii", source=nodes[1:])[nodes[2]] == 1
    assert set(hops.to_pandas()["vertex"]) == set(nodes)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_with_direction_weights_and_isolated_nodes(gs, rng, kind):
    network = kind()
    network.add_nodes_from(range(45))
    for _ in range(120):
        weight = {"weight": rng.choice([0, 3, 1e-7, rng.random()])} if rng.random() < 0.8 else {}
        network.add_edge(rng.randrange(40), rng.randrange(40), **weight)
    graph = gs.import_edges(next(_names), network)
    assert graph.info["directed"] == network.is_directed()
    assert graph.run("sssp", source=0).to_dict() == {
        **dict.fromkeys(network), **nx.single_source_dijkstra_path_length(network, 0)}
    assert not gs.import_edges(next(_names), network, weight=None).info["weighted"]


def test_other_views_of_a_network(gs):
    def edges(given, **options):
        return stored(gs, gs.import_edges(next(_names), given, **options))[1]

    network = nx.MultiGraph([(1, 2, {"km": 7})])
    assert edges(network, directed=True) == {("1", "2"): None, ("2", "1"): None}
    assert edges(network.edges) == {("1", "2"): None}
    assert edges(network.edges(data=True), weight="km") == {("1", "2"): 7}
    assert edges({(1, 2): 0.25}) == {("1", "2"): 0.25}
    assert edges(np.array([[1, 2, 0.5]])) == {("1", "2"): 0.5}
    assert edges([(1, 2, 2), (1, 2, 3)], duplicates="sum") == {("1", "2"): 5}
    assert gs.import_edges(next(_names), nx.empty_graph(3)).run("wcc").to_dict() == {
        0: 0, 1: 1, 2: 2}


def test_data_frames(gs):
    def edges(columns, **options):
        return stored(gs, gs.import_edges(next(_names), pd.DataFrame(columns), **options))[1]

    big = 2**63 - 1
    assert edges({"Weight": [0.5], "To": [1], "From": [big], "day": ["Mon"]}) == {
        (str(big), "1"): 0.5}
    assert edges({"a": ["x"], "b": ["y"]}) == {("x", "y"): None}
    assert edges({0: [1], 1: [2.0], 2: [9]}) == {("1", "2"): 9}
    assert edges({"a": [1], "b": [2], "km": [3]}, source="b", target="a", weight="km") == {
        ("2", "1"): 3}
    graph = gs.import_edges(next(_names), pd.DataFrame({"source": [1], "target": [2]}))
    graph.update(pd.DataFrame({"source": [2], "target": [3]}))
    ranks = graph.run("pagerank", source=np.array([1, 2]), iterations=np.int64(1))
    assert list(ranks.to_dict()) == [1, 2, 3]


@pytest.mark.parametrize("header", [
    "source,target,distance", "Cost,To,From", "origin,dest,rating", "target_id,source_id",
    "a,b,w", "sender,receiver,amount,time", "src,dst,weight,distance", "source,target,label",
    "source,target,year,Edge Length", ":END_ID,:START_ID,score"])
def test_a_data_frame_is_read_as_the_same_table_in_a_file_is(gs, rng, header):
    names = header.split(",")
    frame = pd.DataFrame({name: rng.sample(range(1000), 100) for name in names})
    first, second = frame[:70], frame[70:]
    from_frame = gs.import_edges(next(_names), first)
    from_file = gs.import_file(next(_names), io.StringIO(first.to_csv(index=False)))
    assert stored(gs, from_frame) == stored(gs, from_file)
    assert from_frame.info["weighted"] == (names[-1] not in ("source_id", "label"))
    from_frame.update(second, first[:5])
    from_file.update_files(*(io.StringIO(part.to_csv(index=False)) for part in (second, first[:5])))
    assert stored(gs, from_frame) == stored(gs, from_file)
    assert from_frame.update(frame[:0])["edges"] == 95
    assert {type(vertex) for vertex, _ in from_frame.run("wcc")} == {int}


def test_choosing_columns_goes_by_content_too_and_leaves_nothing_behind(server):
    with graphshare.connect(server.socket) as gs:
        gs.import_edges("columns", [(1, 2)])
        ends = {"Source": [(0, 1), (0, 2)], "Target": ["7", "a\nb"]}
        graph = gs.import_edges("g", pd.DataFrame({**ends, "Type": "Undirected", "value": "high"}))
        assert (graph.info["directed"], graph.info["weighted"]) == (False, False)
        assert len(gs.call("job.list")["jobs"]) == 2
        assert graph.run("bfs", source="7").top(2).to_dict() == {"7": 0, (0, 1): 1}
        frame = pd.DataFrame({**ends, "Type": "Undirected", "distance": 3})
        graph = gs.import_edges("h", frame, directed=True, weight=None)
        assert (graph.info["directed"], graph.info["weighted"]) == (True, False)


@pytest.mark.parametrize("columns, hint", [
    ({"source": 1, "target": 2, "cost": [3], "distance": 4}, "may be the weight; pass weight="),
    ({"source": 1, "target": 2, "score": [None, 3]}, "with no weights"),
    ({"source": 1, "target": 2, "score": [3] * 70 + [None]}, "'score' is left out"),
    ({"source": 1, "target": 2, "type": ["Undirected"] * 70 + ["Directed"]}, "directed="),
    ({"name": [1], "rating": 2}, "from 'name' to 'rating'")])
def test_a_frame_that_a_file_would_be_refused_for_gets_a_warning(gs, columns, hint):
    with pytest.warns(graphshare.GraphShareWarning, match=hint) as caught:
        graph = gs.import_edges(next(_names), pd.DataFrame(columns))
    assert [warning.filename for warning in caught] == [__file__]
    assert stored(gs, graph)[1] == {("1", "2"): None} and graph.info["directed"]


def test_a_keyword_without_an_effect_gets_a_warning(gs):
    def warned(hint, call, *arguments, **keywords):
        with pytest.warns(graphshare.GraphShareWarning, match=hint) as caught:
            result = call(*arguments, **keywords)
        assert [warning.filename for warning in caught] == [__file__]
        return result

    graph = warned("source=", gs.import_edges, next(_names), [(1, 2)], source="b", target="a")
    warned("target=", graph.update, [(2, 3)], target="a")
    warned("'km'", graph.update, [(3, 4, {"miles": 1})], weight="km")
    warned("'km'", gs.import_edges, next(_names), [(1, 2, 3)], weight="km")
    warned("has no weights", graph.update, pd.DataFrame({"src": [4], "dst": [5], "cost": [1]}))
    warned("removals_file=", graph.update_files, io.StringIO("5 6"), removals_file="gone.txt")
    warned("graph=", gs.import_file, next(_names), io.StringIO("1 2"), graph="other")
    assert warned("source=", graph.run, "bfs", source=1, params={"source": 2})[6] == 4
    job, = graph.submit_many([("bfs", {"params": {"source": 1}})], params={"max_depth": 2})
    assert job.result().summary["reached"] == 3


@pytest.mark.parametrize("edges, options, hint", [
    ([(1, "1")], {}, "same id"),
    ([("a", "")], {}, "empty"),
    ([("a", "b\r\nc")], {}, "carriage return"),
    ([("a", "\ud800")], {}, "surrogate"),
    ([("a", "é" * 40_000)], {}, "longer"),
    ([(1, None)], {}, "no vertex"),
    ([(1, [2])], {}, "hashable"),
    (["ab"], {}, r"not \(source, target\)"),
    ([(1, 2, 3, 4)], {}, r"not \(source, target\)"),
    ({1: [2, 3]}, {}, r"not \(source, target\)"),
    ([(1, 2), (2, 3, 4)], {}, "only one has a weight"),
    ([(1, 2, float("inf"))], {}, "finite"),
    ([], {}, "no vertices"),
    ("edges.txt", {}, "import_file"),
    ([(1, 2)], {"vertices": "abc"}, "collection"),
    (nx.path_graph(2), {"weight": "km"}, "attribute"),
    (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), {}, "source="),
    (pd.DataFrame({"a": [1], "b": [2]}), {"weight": "km"}, "one column 'km'"),
    (pd.DataFrame({"a": [1, 2], "b": [2, None]}), {}, "no vertex"),
    (pd.DataFrame({"a": [1, 2], "b": [2, None]}, dtype="Int64"), {}, "no vertex"),
])
def test_what_cannot_come_back_is_refused(gs, edges, options, hint):
    with pytest.raises(graphshare.InvalidError, match=hint):
        gs.import_edges("refused", edges, **options)
    assert "refused" not in [graph.name for graph in gs.graphs()]


def test_edges_may_come_from_the_same_client_or_fail_midway(gs):
    first = gs.import_edges(next(_names), [(1, 2), (2, 3)])
    assert gs.import_edges(next(_names), first.run("wcc")).info["edges"] == 3

    def failing():
        yield from ((i, i + 1) for i in range(20_000))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        gs.import_edges("midway", failing())
    assert gs.import_edges("midway", [(1, 2)]).info["edges"] == 1
