"""The formats with a header or a syntax of their own, and the counts of all the public files."""

import itertools
import re
import struct

import pytest

from support import tenants, writers
from support.marks import half_wide
from support.paths import shared_data

BLOCK = 256 << 10
_names = (f"f{number}" for number in itertools.count())


@pytest.fixture
def client(module_server):
    return module_server.client


def stored(client, graph):
    """(ids, {(source, target): weight or None}), with an undirected edge both ways."""
    def rows(part):
        offset = 0
        while offset is not None:
            page = client.call("graph.export", graph=graph, part=part, offset=offset)
            yield from page["rows"]
            offset = page["next"]

    ids = {number: name for name, number in rows("vertices")}
    arcs = {(ids[u], ids[v]): float(w[0]) if w else None for u, v, *w in rows("edges")}
    if not client.call("graph.info", graph=graph)["directed"]:
        arcs.update({(v, u): w for (u, v), w in arcs.items()})
    return set(ids.values()), arcs


def lines(text):
    return text.replace("; ", "\n") + "\n" if isinstance(text, str) else text


# format, directed, weighted, vertices, records, and edges where they are published
PUBLIC = {
    "graphs/wiki-Vote.txt.gz": ("edgelist", True, False, 7115, 103689, 103689),
    "graphs/p2p-Gnutella31.txt": ("edgelist", True, False, 62586, 147892, 147892),
    "graphs/ca-GrQc.txt": ("edgelist", True, False, 5242, 28980, 28980),
    "graphs/facebook_combined.txt.gz": ("edgelist", True, False, 4039, 88234, 88234),
    "graphs/soc-sign-bitcoinotc.csv.gz": ("csv", True, True, 5881, 35592, 35592),
    "graphs/rome99.gr": ("dimacs", True, True, 3353, 8870, 8859),
    "graphs/Lederberg.mtx": ("mtx", True, True, 8843, 41601, 41601),
    "graphs/out.foodweb-baydry": ("konect", True, True, 128, 2137, 2137),
    "graphs/hep-th.graph": ("metis", False, False, 8361, 15751, 15751),
    "graphs/NY.pace.gr.xz": ("dimacs", False, False, 264346, 365050, 365050),
    "formats/edgelist/gapbs-4.el": ("edgelist", True, False, 13, 256),
    "formats/edgelist/gapbs-4.wel": ("edgelist", True, True, 13, 256),
    "formats/edgelist/networkit-comments.edgelist": ("edgelist", True, False, 10, 20),
    "formats/edgelist/networkit-alphabet.edgelist": ("edgelist", True, True, 5, 4),
    "formats/dimacs/gapbs-4.gr": ("dimacs", True, True, 14, 256),
    "formats/mtx/gapbs-4.mtx": ("mtx", True, False, 14, 256),
    "formats/mtx/gapbs-4w.mtx": ("mtx", True, True, 14, 256),
    "formats/mtx/networkit-chesapeake.mtx": ("mtx", False, False, 39, 170),
    "formats/mtx/networkit-Ragusa16.mtx": ("mtx", True, True, 24, 81),
    "formats/mtx/networkit-LFAT5.mtx": ("mtx", False, True, 14, 30),
    "formats/mtx/fmm-nist_ex1_more_freeformat.mtx": ("mtx", True, True, 5, 8),
    "formats/mtx/fmm-windows_lineendings_nist_ex1_more_freeformat.mtx": ("mtx", True, True, 5, 8),
    "formats/mtx/fmm-coordinate_skew_symmetric_row.mtx": ("mtx", True, True, 3, 4),
    "formats/mtx/fmm-eye3_array.mtx": ("mtx", True, True, 3, 3),
    "formats/metis/networkit-example.graph": ("metis", False, False, 4, 2, 2),
    "formats/metis/networkit-tiny_01.graph": ("metis", False, False, 7, 11, 11),
    "formats/metis/networkit-tiny_02.graph": ("metis", False, True, 7, 11, 11),
    "formats/metis/networkit-tiny_03.graph": ("metis", False, True, 7, 11, 11),
    "formats/metis/networkit-tiny_04.graph": ("metis", False, False, 7, 11, 11),
    "formats/metis/gapbs-4w.graph": ("metis", True, True, 14, 53, 53),
    "formats/ligra/rMatGraph_J_5_100": ("ligra", True, False, 128, 708, 708),
    "formats/ligra/rMatGraph_WJ_5_100": ("ligra", True, True, 128, 708, 708),
    "formats/graphml/igraph-test.graphml": ("graphml", False, True, 6, 7),
    "formats/graphml/igraph-graphml-default-attrs.xml": ("graphml", True, False, 3, 2),
    "formats/gml/igraph-karate.gml": ("gml", False, False, 34, 78),
    "formats/gml/networkit-jazz2_directed.gml": ("gml", True, False, 5, 4),
    "formats/pajek/igraph-links.net": ("pajek", True, True, 4, 7),
    "formats/pajek/igraph-pajek_arcslist.net": ("pajek", True, False, 18, 55),
    "formats/pajek/igraph-utf8_with_bom.net": ("pajek", False, True, 10, 6),
}
INVALID = "formats/metis/gapbs-4.graph"


@pytest.mark.parametrize("path", half_wide(PUBLIC))
def test_a_public_file_gives_its_counts_by_content_alone(client, path):
    summary = client.import_graph(next(_names), shared_data(path))
    fields = ("format", "directed", "weighted", "vertices", "records", "edges")
    assert tuple(summary[field] for field in fields[:len(PUBLIC[path])]) == PUBLIC[path]


def test_the_invalid_public_file_is_refused(client):
    message = client.upload(next(_names), shared_data(INVALID))["error"]["message"]
    assert re.search("line 3: .*fmt.*METIS", message)


def test_one_graph_in_four_formats_is_the_same(client):
    found = []
    for path, shift in [("edgelist/gapbs-4.wel", 1), ("dimacs/gapbs-4.gr", 0),
                        ("mtx/gapbs-4w.mtx", 0), ("metis/gapbs-4w.graph", 0)]:
        name = next(_names)
        client.import_graph(name, shared_data("formats/" + path))
        found.append({(int(u) + shift, int(v) + shift): weight
                      for (u, v), weight in stored(client, name)[1].items() if u != v})
    assert len(found[0]) == 53 and found == found[:1] * 4


def draw(rng, writer, size, count):
    """A graph that the writer's format can hold."""
    directed = writer != "metis" and (
        writer in ("ligra", "binary", "pajek_matrix") or rng.random() < 0.5)
    weighted = (writer in ("mtx_array", "pajek_matrix") or (writer == "dimacs" and directed) or
                rng.random() < 0.5)
    ids = list(range(size) if writer == "ligra" else range(1, size + 1))
    if writer in ("gml", "graphml", "binary"):
        ids = rng.sample(range(2**32), size)
    if writer in ("gml", "graphml") and rng.random() < 0.5:
        ids = [f"n\u00e9 <{number}>" for number in ids]
    weights = [1, 7, -3, 0.5, 2.0**70] + ([] if writer == "binary" else [0.1, 1e-7, 2**53])
    edges = {}
    for _ in range(count):
        ends = rng.sample(ids, 2) if writer == "metis" else rng.choices(ids, k=2)
        edges[tuple(ends if directed else sorted(ends))] = rng.choice(weights) if weighted else None
    if writer == "binary":
        ids = set(itertools.chain(*edges))
    return writers.Drawn(ids, edges, directed, weighted)


def check_round_trip(client, rng, writer, graph, stretch=False):
    name = next(_names)
    options = {"file": "drawn.graph"} if writer == "metis" else {}
    if writer == "binary":
        options["format"] = "binary-triples" if graph.weighted else "binary-pairs"
    text = getattr(writers, writer)(rng, graph)
    if stretch:
        # Blanks are cheaper than edges, and put the ends of blocks among the edges just as well.
        pieces = re.split(r"(?<=\d)(?=\s)|(?<=/>)", text)
        text = (" " * (2 * BLOCK // len(pieces) + 1)).join(pieces)
    summary = client.import_graph(name, text, **options)
    assert summary["format"] == options.get("format", writer.split("_")[0])
    assert (summary["directed"], summary["records"]) == (graph.directed, len(graph.edges))
    assert stored(client, name) == ({str(vertex) for vertex in graph.ids},
                                    {(str(u), str(v)): w for (u, v), w in graph.arcs().items()})


@pytest.mark.parametrize("writer", ["mtx", "mtx_array", "dimacs", "metis", "ligra", "pajek",
                                    "pajek_matrix", "gml", "graphml", "binary"])
def test_what_was_written_comes_back(client, rng, trials, writer):
    for _ in range(trials(2, 300)):
        graph = draw(rng, writer, rng.randint(2, 20), rng.randint(1, 40))
        check_round_trip(client, rng, writer, graph)


@pytest.mark.parametrize("writer", half_wide(["mtx", "dimacs", "metis", "ligra", "graphml", "gml"]))
def test_a_file_of_several_blocks_comes_back(client, rng, writer):
    check_round_trip(client, rng, writer, draw(rng, writer, 300, 1000), stretch=True)


MTX = "%%MatrixMarket matrix coordinate "
LONG = 300_000


def xml(body, keys="", direction='edgedefault="directed"'):
    return (f'<graphml>{keys}<graph {direction}>; <node id="a"/><node id="b"/>; {body}; '
            "</graph></graphml>")


def gml(body):
    return f"graph [; node [ id 1 ] node [ id 2 ]; {body}; ]"


# The input, its options, the edges (1>2 is directed, 1-2 is not), and words of a note.
ACCEPTED = [
    (MTX + "real skew-symmetric; 2 2 1; 2 1 5", {}, "2>1:5 1>2:-5", "skew"),
    (MTX + "real symmetric; 2 2 2; 2 1 5; 1 1 3", {"directed": True, "duplicates": "sum"},
     "1>1:3 1>2:5 2>1:5", "both ways"),
    (MTX + "real symmetric; 2 2 2; 2 1 5; 1 2 4", {}, "1-2:4", "both triangles"),
    (MTX + "integer general; 2 2 1; +01 02 0", {}, "1>2:0", "weight 0"),
    (MTX + "complex hermitian; 2 2 1; 2 1 0 1", {"weight_column": "none"}, "1-2", None),
    (MTX + "pattern general; 2 3 2; 1 1; 2 3", {"format": "mtx-bipartite"}, "1-3 2-5", "2 + j"),
    ("# saved; %MatrixMarket matrix coordinate pattern general; %" + "x " * LONG + "; 2 2 1; 1 2",
     {}, "1>2", None),
    ("%%MatrixMarket matrix array real skew-symmetric; 3 3; 0; 4; 0", {}, "3>1:4 1>3:-4", "dense"),
    (b"p sp 2 1\na 1 2 3", {}, "1>2:3", "no line feed"),
    ("c x; " * 80_000 + "p tw 2 1; 1 2", {}, "1-2", None),
    ("c x; " * 80_000 + "d y", {}, "c>x d>y", None),
    ("p max 2 1; n 1 s; n 2 t; a 1 2 9", {}, "1>2:9", "capacity"),
    ("p min 2 1; a 1 2 0 9 4", {}, "1>2:4", "cost"),
    ("3 1; 2; 1; ", {}, "1-2", None),
    ("3 3; 2 3; 1 3; 1 2", {"file": "x.graph.gz"}, "1-2 1-3 2-3", "name says METIS"),
    ("3 3; 2 3; 1 3; 1 2", {"format": "metis", "duplicates": "error"}, "1-2 1-3 2-3", None),
    ("3 3; 2 3; 1 3; 1 2", {"file": "x.el"}, "3>3 2>3 1>3 1>2", None),
    ("2 2; 1 2; 1", {"format": "metis"}, "1-1 1-2", None),
    ("1 2; 2 3; 3 4", {"file": "x.graph"}, "1>2 2>3 3>4", None),
    ("3 1; " + " " * LONG + "2; 1; ", {}, "1-2", None),
    ("AdjacencyGraph 2 2 0 1 1 0", {}, "0>1 1>0", "--undirected"),
    ("*Vertices 3; *Edges; 1 2 4; 3 3; *Arcs; 2 3 5", {"duplicates": "sum"},
     "1>2:4 2>1:4 3>3:1 2>3:5", "mixes 1 directed and 2 undirected"),
    ("*Vertices 3; *Edges; 1 2 4; *Arcs; 2 3 5", {"directed": False, "duplicates": "sum"},
     "1-2:4 2-3:5", None),
    ('*Vertices 2; 1 "2"; 2 "1"; *Arcs; 1 2', {}, "1>2", "'2' is vertex 1"),
    ("*Vertices 3 1; *Matrix; 0 7", {}, "1-3:7", None),
    ('*Network n; *Vertices 2; *Arcs :1 "likes"; 1 2 3 [1-4]; *Partition p; *Vertices 2; 7; 7', {},
     "1>2:3", "partitions"),
    ("*Vertices 2; *Arcslist; 1" + " 2" * LONG, {}, "1>2", None),
    (gml("edge [ source 1 target 2 value 3 ]"), {}, "1-2:3", "'value'"),
    (gml('edge [ source 1 target 2 value "high" ]'), {}, "1-2", "one of: value"),
    (gml("edge [ source 2 target 1 ]"), {"directed": True}, "2>1", None),
    (gml("directed 0 edge [ source 2 target 1 ]"), {"directed": True}, "2>1 1>2", "both ways"),
    (gml("edge [ source 01 target 2 weight 3 km 8 ]"), {"weight_column": "km"}, "1-2:8", None),
    (gml('note "' + "x " * LONG + '" edge [ source 1 target 2 directed 1 ]'), {}, "1>2", None),
    (xml('<edge source="a" target="b" directed="false"/><edge source="a" target="a"/>'), {},
     "a>b b>a a>a", "mixes"),
    (xml('<edge source="a" target="b"/>', direction=""), {}, "a>b", "no direction"),
    (xml('<edge source="a" target="b"/><edge source="b" target="a"><data key="j">.5</data></edge>',
         '<key id="i" attr.name="weight"><default>4</default></key>'
         '<key id="j" for="edge" attr.name="Weight"/>'), {}, "a>b:4 b>a:0.5", None),
    (xml('<edge source="a" target="b"/><edge source="b" target="a"><data key="weight">2</data>'
         "</edge>"), {}, "a>b:1 b>a:2", "1 of the 2"),
    (xml('<edge source="a" target="b"><data key="i">4</data></edge>',
         '<key id="i" for="edge" attr.name="length"/>'), {}, "a>b", "one of: length"),
    (xml('<node id="c"><graph edgedefault="undirected"><node id="d"/><edge source="d" target="a"/>'
         '</graph></node><edge source="a" target="b"/>'), {}, "a>b a>d d>a", "flattened"),
    ('<g:graphml xmlns:g="u"><g:graph edgedefault="directed"><g:node id="a"/>'
     '<g:edge source="a" target="a"/></g:graph></g:graphml>', {}, "a>a", None),
    (b'<?xml version="1.0" encoding="ISO-8859-1"?><graphml><graph><node id="\xe9"/>'
     b'<edge source="\xe9" target="\xe9"/></graph></graphml>', {}, "\u00e9>\u00e9", None),
    ([gml("edge [ source 1 target 2 ]"), "graph [ node [ id 3 ] edge [ source 3 target 1 ] ]"], {},
     "1-2 1-3", None),
    (struct.pack("<4I", 35615, 0, 0, 1), {"format": "binary"}, "35615>0 0>1", None),
]


def short(value):
    return re.sub(r"[^\w ]", "", str(value)[:200].replace(MTX, "")[:40])


@pytest.mark.parametrize("text, options, edges, note", half_wide(ACCEPTED), ids=short)
def test_a_corner_of_a_format_is_read_and_noted(client, text, options, edges, note):
    name = next(_names)
    content = list(map(lines, text)) if isinstance(text, list) else lines(text)
    summary = client.import_graph(name, content, **options)
    expected = {}
    for source, mark, target, weight in re.findall(r"(\w+)([->])(\w+):?(\S*)", edges):
        assert summary["directed"] == (mark == ">")
        expected[source, target] = float(weight) if weight else None
        if mark == "-":
            expected[target, source] = expected[source, target]
    assert stored(client, name)[1] == expected
    assert note is None or any(note in line for line in summary["notes"]), summary["notes"]


# The input, its options, and a pattern for what the message says after the file's name.
REFUSED = [
    (MTX + "pattern general; 2 2 1; 0 0", {}, "line 3: the index 0 is out of range"),
    (MTX + "pattern general; 2 2 1; 1 3", {}, "line 3: the index 3 is out of range"),
    (MTX + "pattern general; 2 2 1; 1 -1", {}, "line 3: the index '-1'"),
    (MTX + "pattern general; 2 2 2; 1 2", {}, "line 3: .* after 1 entries, but line 2 promises 2"),
    (MTX + "pattern general; 2 2 1; 1 2; 2 1", {}, "line 4: .*too many"),
    (MTX + "pattern general; 2 2 1; 1 2 5", {}, "line 3: .*3 fields"),
    (MTX + "real general; 2 2 1; 1 2", {}, "line 3: .*'row column value'"),
    (MTX + "real general; 2 2 1; 1 2 nan", {}, "line 3: the weight 'nan'"),
    (MTX + "real general; 2 3 0", {}, "line 2: .*not square.*mtx-bipartite"),
    (MTX + "complex general; 2 2 0", {}, "line 1: a complex"),
    (MTX + "real upper; 2 2 0", {}, "line 1: .*'upper'"),
    (MTX + "real general; % only", {}, "line 2: .*before its size line"),
    (MTX + "pattern general; 1 2; 2 1", {}, "line 2: expected the size line"),
    (MTX + "pattern general; 9999999999 9999999999 0", {}, "line 2: .*at most 4294967294"),
    (MTX + "pattern general; 2 2 0", {"format": "edgelist"}, "format mtx, not edgelist"),
    (MTX + "real general; 2 2 0", {"weight_column": "4"}, "leave out --weight-column"),
    ("%%MatrixMarket matrix array real general; 2 2; 1; 2; 3", {}, "line 5: .*promises 4"),
    ("%%MatrixMarket matrix array real general; 2 2; 1 2; 3 4", {}, "line 3: .*one a line"),
    ("3 3 1; 1 2 5", {"file": "in.mtx"}, "line 1: no Matrix Market banner"),
    ("Roads; " + MTX + "real general; 2 2 1; 1 2 5", {}, "line 1: no Matrix Market banner"),
    ("Roads; p tw 2 1; 1 2", {}, "line 1: expected the problem line"),
    ("digraph G; {; a -> b; }", {}, "line 1: this is Graphviz"),
    ("1 a; 2 b; #; 1 2", {"file": "in.tgf"}, "line 1: this is the Trivial"),
    ("p sp 2 2; a 1 2 3", {}, "line 2: .*promises 2"),
    ("p sp 2 1; a 1 2", {}, "line 2: expected 'a source target weight'"),
    ("p sp 2 1; a 1 3 1", {}, "line 2: the index 3"),
    ("p tw 2 1; 1 2; p tw 2 1", {}, "line 3: expected 'source target'"),
    ("c; p cnf 2 1; 1 2 0", {}, "line 2: .*'cnf'"),
    ("p aux sp co 1; v 1 5 5", {}, "line 1: .*'aux'"),
    ("a 1 2 3", {"format": "dimacs"}, "line 1: expected the problem line"),
    ("3 3; 2 3; 1 3; 1 2", {}, "line 1: .*--format metis or --format edgelist"),
    ("3 3; 2 3; 1 3", {"file": "in.graph"}, "line 3: .* after 2 vertices"),
    ("5 4; 2 3 4 5; 1; 1", {}, "line 4: .*promises 5.*METIS"),
    ("2 1; 2; 1; 1", {"format": "metis"}, "line 4: .*only 2 vertices"),
    ("3 1; 2; 3; ", {"format": "metis"}, "line 1: .*both ends"),
    ("2 1 1; 2 5; 1 6", {"format": "metis"}, "line 1: .*same weight"),
    ("2 5; 2; 1", {"format": "metis"}, "line 1: .*promises 5 edges"),
    ("2 1; 1; 0", {"format": "metis"}, "line 3: the index 0"),
    ("2 1 1; 2; 1", {"format": "metis"}, "line 2: .*weight after each"),
    ("AdjacencyGraph; 2; 2; 0; 1; 1", {}, "line 6: .* after 1 edges"),
    ("AdjacencyGraph; 2; 1; 0; 1; 2", {}, "line 6: the index 2"),
    ("AdjacencyGraph; 2; 1; 0; 2; 1", {}, "line 5: the offset"),
    ("AdjacencyGraph; 2; 1; 1; 1; 1", {}, "line 4: the offset"),
    ("AdjacencyGraph; 2; 1; 0; 1; 1; 9", {}, "line 7: .*WeightedAdjacencyGraph"),
    ("WeightedAdjacencyGraph; 2; 1; 0; 1; 1", {}, "line 6: .* after 0 weights"),
    ("*Vertices 2; *Arcs; 1 3", {}, "line 3: the index 3"),
    ("*Vertices 2; *Arcs; 1", {}, "line 3: expected 'source target"),
    ("*Vertices 2; *Arcs; 1 2 0,5", {}, "line 3: the weight '0,5'"),
    ("*Vertices 2; *Arcs; 1 2 NaN", {}, "line 3: the weight 'NaN'"),
    ('*Vertices 2; 1 "a"', {}, "line 2: .*cut short"),
    ("*Vertices 2; *Matrix; 0 1; 1", {}, "line 4: .* after 3 values"),
    ("*Vertices 1; *Matrix; 0 1", {}, "line 3: .*more values"),
    ("*Vertices 2; *Arcs; *Vertices 2", {}, "line 3: a second network"),
    ("*Vertices 2; *Edges 2; 1 2", {}, "line 3: .*line 2 promises 2"),
    ("*Vertices 2; *Links", {}, "line 2: .*no section"),
    (gml("edge [ source 1 target 3 ]"), {}, "line 3: the vertex '3' is not in"),
    (gml("edge [ source 1 target 4 ]; node [ id 3 ]"), {}, "line 3: the vertex '4' is not in"),
    (gml("node [ id 02 ]"), {}, "line 3: an earlier node has the id '2'"),
    (xml('<node id="a"/>'), {}, "line 3: an earlier node has the id 'a'"),
    (gml("edge [ source 1 ]"), {}, "line 3: the edge has no target"),
    (gml("edge [ source 1 source 2 target 1 ]"), {}, "line 3: 'source' must be given once"),
    (gml("edge [ source 1 target 2 weight NAN ]"), {}, "line 3: the weight 'NAN'"),
    (gml("edge [ source 1 target 2 km 1 ]"), {"weight_column": "mi"}, "'mi'.*km, none"),
    (gml("edge [ source 1 target 2"), {}, "line 4: .*cut short"),
    (gml("node [ id 3; node [ id 4 ] ]"), {}, "line 4: this 'node' is out of place"),
    (gml("]; edge [ source 1 target 2"), {}, "line 4: this 'edge' is out of place"),
    (gml("]; graph ["), {}, "line 4: a second graph"),
    (xml('<edge source="a" target="c"/>'), {}, "line 3: the vertex 'c' is not in"),
    (xml('<edge source="a"/>'), {}, "line 3: .*'target' is missing"),
    (xml('<node id=""/>'), {}, "line 3: an id is empty"),
    (gml("edges [ a [ ] edge [ source 1 target 2 ] ]"), {}, "line 3: this 'edge' is out of place"),
    (xml('<edges><edge source="a" target="b"/></edges>'), {}, "line 3: the element 'edges'"),
    (xml("<hyperedge/>"), {}, "line 3: the element 'hyperedge'"),
    (xml("</graph><graph>"), {}, "line 3: a second graph"),
    (xml("<node id=c/>"), {}, "line 3: the XML is faulty at column 10"),
    (xml("")[:-12], {}, "line 4: .*cut short"),
    (xml('<edge source="a" target="b"><data key="weight">1 2</data></edge>'), {},
     "line 3: the weight '1 2'"),
    ('<!DOCTYPE graphml [<!ENTITY e SYSTEM "absent.xml">]>' + xml("&e;"), {}, "line 1: .*entity"),
    ('<?xml version="1.0"?>; <gexf/>', {}, "line 2: .*'gexf', not GraphML"),
    (bytes(12), {"format": "binary-pairs"}, "byte 8: .*ends within an edge"),
    (struct.pack("<3I", 1, 2, 3), {"format": "binary-triples"}, "byte 0: .*an integer"),
    (struct.pack("<IIf", 1, 2, float("nan")), {"format": "binary-triples"}, "byte 0: .*not finite"),
    ("1 2; 2 3", {"format": "binary-pairs"}, "this is text"),
    (struct.pack("<2I", 1, 2), {}, "--format binary-pairs"),
]


@pytest.mark.parametrize("text, options, pattern", REFUSED, ids=short)
def test_a_faulty_file_is_refused_with_place_and_cause(client, text, options, pattern):
    record = client.upload(next(_names), lines(text), **{"file": "in", **options})
    assert record["state"] == "failed", record
    assert record["error"]["kind"] == "invalid"
    assert re.match(f"in.*{pattern}", record["error"]["message"])


@pytest.mark.wide
def test_what_would_outgrow_the_memory_is_refused(start_server):
    client = start_server("--memory", "32M").client
    for text, cause in [(MTX + "pattern general; 4000000000 4000000000 0", "line 2: the header"),
                        ("p tw 4000000000 0", "line 1: the header"),
                        ("AdjacencyGraph; 4000000000; 0", "line 2: the header"),
                        ("*Vertices 4000000000; *Arcs", "line 1: the header"),
                        (xml("<desc>" * 400_000), "line 3: the XML")]:
        error = client.upload("g", lines(text))["error"]
        assert error["kind"] == "quota" and re.search(f"{cause}.*raise --memory", error["message"])


@pytest.mark.wide
def test_nodes_too_many_to_check_for_repeats_are_imported(start_server):
    nodes = "".join(f'node [ id "{"n" * 20_000}{number}" ]\n' for number in range(900))
    summary = start_server("--memory", "32M").client.import_graph("g", f"graph [\n{nodes}]\n")
    assert summary["vertices"] == 900 and "checked for repeated ids" in summary["notes"][0]


def test_declared_vertices_count_towards_the_limits_on_size(start_server):
    server = start_server("--max-decompressed", "1M")
    assert server.client.import_graph("fits", "p tw 131072 0\n")["vertices"] == 131072
    for client, count, limit in [(server.client, 131073, "--max-decompressed"),
                                 (tenants.add(server, "ann", disk=1 << 19), 100000, "disk quota")]:
        error = client.upload("g", f"p tw {count} 0\n")["error"]
        assert error["kind"] == "quota"
        assert re.search(f"line 1: .* {count} vertices.*{limit}", error["message"])


EXTERNAL_DTD = '<!DOCTYPE graphml SYSTEM "graphml.dtd?a&b;"'


@pytest.mark.parametrize("doctype", [EXTERNAL_DTD + ">", "<!DOCTYPE graphml [%more;]>"])
@pytest.mark.parametrize("body", [
    '<node id="Ren&eacute;"/>',
    """<node note='"x" &amp; >' id = 'Ren&#233;&eacute;'></node>""",
    '<edge source="a&eacute;" target="b"/>',
    '<edge source="a" target="&eacute;b"/>',
    '<edge source="a" target="b" directed="true&eacute;"/>',
    '<edge source="a" target="b"><data key="weight&eacute;">1</data></edge>',
    '<edge source="a" target="b"><data key="weight">1&eacute;2</data></edge>',
])
def test_an_entity_of_an_unread_dtd_is_not_dropped(client, doctype, body):
    text = (f'{doctype}\n<graphml><graph><node id="a"/><node id="b"/>\n{body}'
            "</graph></graphml>")
    record = client.upload(next(_names), text)
    assert record["state"] == "failed", record
    assert "line 3: the XML entity 'eacute' is not expanded" in record["error"]["message"]


def test_an_entity_in_a_default_value_is_not_dropped(client):
    record = client.upload(next(_names), EXTERNAL_DTD + ' [<!ATTLIST node id CDATA "Ren&eacute;">]>'
                           "<graphml><graph><node/></graph></graphml>")
    assert record["state"] == "failed" and "'eacute'" in record["error"]["message"], record


def test_an_unread_dtd_does_not_hinder_other_references(client):
    text = (EXTERNAL_DTD + ' [<!ATTLIST edge target CDATA "&#65;"><!-- "&x;" -->]><graphml>'
            '<graph id="Caf&eacute;"><node title="&eacute;" id="Ren&#233; &amp;&lt;x;"/>'
            '<!-- "&x;" --><node id="A"/><edge source="Ren&#xe9; &amp;&lt;x;"/></graph></graphml>')
    name = client.import_graph(next(_names), text)["name"]
    assert stored(client, name) == ({"René &<x;", "A"}, {("René &<x;", "A"): None})


TEXT_FORMATS = {
    "mtx": MTX + "pattern general; 2 2 1; 1 2",
    "dimacs": "p edge 2 1; e 1 2",
    "metis": "2 1; 2; 1",
    "ligra": "AdjacencyGraph; 2; 1; 0; 1; 1",
    "graphml": xml('<edge source="a" target="b"/>'),
    "gml": gml("edge [ source 1 target 2 ]"),
    "pajek": "*Vertices 2; *Arcs; 1 2",
    "konect": "% asym unweighted; 1 2",
}


def unused_options(client, content, **options):
    record = client.upload(next(_names), lines(content), **options)
    assert record["summary"]["edges"] == 1
    return [warning.split(" has no effect")[0] for warning in record["warnings"]]


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_options_for_tables_are_noted_or_refused_elsewhere(client, name):
    text = TEXT_FORMATS[name]
    assert unused_options(client, text, format=name, encoding="latin1") == []
    assert unused_options(client, text, format=name, header=True, delimiter=",") == [
        "--header", "--delimiter"]
    for option in ("source_column", "target_column", "weight_column", "member"):
        record = client.upload(next(_names), lines(text), format=name, **{option: "x"})
        assert "--" + option.replace("_", "-") in record["error"]["message"]


def test_other_options_without_effect_are_noted(client):
    assert unused_options(client, struct.pack("<2I", 1, 2), format="binary-pairs", header=False,
                          encoding="utf-8") == ["--no-header", "--encoding"]
    assert unused_options(client, "# Directed graph, written by gsctl export; 1 2",
                          header=True) == ["--header"]
    assert unused_options(client, "1 2; 1 2", duplicates="max") == ["--duplicates max"]
    assert unused_options(client, "a,b,c; 1,2,3", duplicates="max", header=True, delimiter=",",
                          weight_column="c") == []
