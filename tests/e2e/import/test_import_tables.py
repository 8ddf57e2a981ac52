"""Tables, edge lists, KONECT, adjacency lists and vertex files, read back through graph.export."""

import csv
import io

import pytest

from support.marks import half_wide

BLOCK = 256 << 10


@pytest.fixture
def client(module_server):
    return module_server.client


class Imported:
    def __init__(self, client, content, vertices=None, **options):
        self.summary = client.import_graph("t", content, vertices, **options)
        warnings = client.call("job.list", limit=1)["jobs"][0]["warnings"]
        ids = {number: name for name, number in self.read(client, "vertices")}
        self.ids = set(ids.values())
        self.edges = {(ids[u], ids[v]): float(w[0]) if w else None
                      for u, v, *w in self.read(client, "edges")}
        self.notes = " ".join(self.summary["notes"] + warnings)
        client.call("graph.drop", graph="t")

    @staticmethod
    def read(client, part):
        offset = 0
        while offset is not None:
            page = client.call("graph.export", graph="t", part=part, offset=offset)
            yield from page["rows"]
            offset = page["next"]

    def __str__(self):
        """As in "a>b:2 b>c:3 d", where d has no edge; "-" joins the ends of an undirected edge."""
        words = ["-".join(sorted(ends)) if not self.summary["directed"] else ">".join(ends)
                 for ends in self.edges]
        words = [word + ("" if w is None else f":{w:g}")
                 for word, w in zip(words, self.edges.values())]
        lone = self.ids - {end for ends in self.edges for end in ends}
        return " ".join(sorted(words) + sorted(lone))


def refusal(client, content, vertices=None, **options):
    record = client.upload("refused", content, vertices, **options)
    if record["state"] == "done":
        client.call("graph.drop", graph="refused")
    assert record["state"] == "failed" and record["error"]["kind"] == "invalid", record
    return record["error"]["message"]


def case(content, *expected, **options):
    return pytest.param(content, *expected, options, id=f"{content!a:.60} {options or ''}")


# The content, its format, its graph, and what the notes must say.
READ = [
    case("1,2\n2,3\n", "csv", "1>2 2>3", "no header"),
    case("1, 2, 0.5\r\n2, 3, 7\r\n", "csv", "1>2:0.5 2>3:7", "the weight 3"),
    case("Weight,DST,Src\n5,b,a\n", "csv", "a>b:5", "source is column 3 ('Src')"),
    case("id,to_city,from_city,km\n1,Évry,Le Mans,9\n", "csv", "Le Mans>Évry", "4 ('km')"),
    case("from,to,source\na,b,census\n", "csv", "a>b", "Left out: column 3"),
    case(":START_ID,:END_ID,:TYPE\na,b,KNOWS\n", "csv", "a>b", ""),
    case("source,target,start,end\na,b,1,2\n", "csv", "a>b", "'start'"),
    case("user,movie,rating,timestamp\n1,2,4.5,99\n", "csv", "1>2:4.5", "'rating'"),
    case("gene_a,gene_b,score\nx,y,2\nz,w,3\n", "csv", "x>y:2 z>w:3", "header"),
    case("node1,node2\nann,bob\n", "csv", "ann>bob", "header"),
    case("a,b\n1,2\n", "csv", "1>2", "header"),
    case("ann,bob\nbob,cy\n", "csv", "ann>bob bob>cy", "no header"),
    case("ann,bob,1\ncy,di,2\n", "csv", "ann>bob:1 cy>di:2", "no header"),
    case("ann,bob\ncy,di\n", "csv", "ann>bob cy>di", "", header=False),
    case("ann,bob\ncy,di\n", "csv", "cy>di", "", header=True),
    case(",0,1\n0,5,6\n1,6,7\n", "csv", "5>6 6>7", "header"),
    case('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', "edgelist", "a>b b>c", "column 2 ('from')"),
    case("Source,Target,Type\nb,a,Undirected\n", "csv", "a-b", "undirected, as column 3"),
    case("Source,Target,Type\nb,a,Undirected\n", "csv", "b>a", "", directed=True),
    case("6,2,4,1289241911.7\n6,5,-2,1289241941.5\n", "csv", "6>2:4 6>5:-2", "column 4"),
    # Above and below the table.
    case("Roads, 2024,\n,,\nfrom,to,cost\n1,2,3\n,,\n2,3,4\n,,\n", "csv", "1>2:3 2>3:4", "title"),
    case("Made by,Ann\n\nsource,target\na,b\n", "csv", "a>b", "'Made by,Ann'"),
    case('The "best" roads\nsource;target\na;b\n', "csv", "a>b", "title"),
    case("Roads\n\n1,2\n2,3\n", "csv", "1>2 2>3", "title"),
    case("sep=;\na,b;c\nc;a,b\n", "csv", "a,b>c c>a,b", "semicolon"),
    case("# target, source, weight\n1,2,3\n", "csv", "2>1:3", "header"),
    case("| from | to |\n|---|---|\n| a | b |\n", "csv", "a>b", "pipe"),
    case("src,dst\n1,2\nsrc,dst\n2,3\n", "csv", "1>2 2>3", "Line 3 repeats the header"),
    case("src,dst,\n1,2,\n2,3\n", "csv", "1>2 2>3", ""),
    case("src,dst\n#cats,#dogs\n# a, b\n", "csv", "#cats>#dogs", "Line 3 was taken for a comment"),
    case("#cats,ann\nann,#cats\n", "csv", "#cats>ann ann>#cats", "Line 1 begins like a comment"),
    case("memo,src,dst\nx,1,2\n#y,2,3\n", "csv", "1>2", "comment"),
    # Cells.
    case('src,dst\n"a ""b""", "c,d" \n" e","1"\n', "csv", ' e>1 a "b">c,d', ""),
    case('src,dst\r\n"a\r\nb",c\r\n', "csv", "a\nb>c", "Line 2 has a quoted cell"),
    case('src\tdst\n"Big" Al\t5" disk\n', "tsv", '"Big" Al>5" disk', ""),
    case("ann\tRoute 66\nann\tRoute 9\n", "tsv", "ann>Route 66 ann>Route 9", ""),
    case("Doe, J\tRoe, A\nRoe, A\tPoe, E\n", "tsv", "Doe, J>Roe, A Roe, A>Poe, E", ""),
    case("1,2,x;y\n2,3,z;w\n", "csv", "1>2 2>3", "comma"),
    case("1:2\n", "csv", "1>2", "", delimiter=":"),
    case("1;2;0,5\n2;3;1.234,5\n3;4;1,250\n", "csv", "1>2:0.5 2>3:1234.5 3>4:1.25", "1,250 is"),
    case("a;b;1,250\n", "csv", "a>b:1.25", "decimal comma"),
    case("1;2;1.250\n", "csv", "1>2:1.25", "decimal point"),
    case('1,2,"1,234.5"\n2,3,1\u00a0000\n', "csv", "1>2:1234.5 2>3:1000", ""),
    case("a b 1,250\nb c -0,5\n", "edgelist", "a>b:1.25 b>c:-0.5", "decimal comma"),
    case("1.0 2.0\n", "edgelist", "1.0>2.0", "'1.0' are not plain whole numbers"),
    case("from,to\nZoé L,b\nb,zoe\u0301\u00a0\uff2c.\n", "csv", "Zoé L>b b>zoe\u0301\u00a0\uff2c.",
         "'Zoé L' (line 2) and 'zoe\u0301??\uff2c.' (line 3) are two vertices"),
    # Columns by option.
    case("a,b,c,d\n1,2,3,4\n", "csv", "4>2:1", "", source_column="D", target_column=2,
         weight_column="a"),
    case("from,to,weight\na,b,x\n", "csv", "a>b", "", weight_column="none"),
    case("from,to\na,b\n", "csv", "b>a", "", source_column="to"),
    case("1 2 3\n", "edgelist", "2>1:3", "", source_column=2, target_column=1),
    case("1 2 3\n", "edgelist", "2>3:1", "", weight_column=1),
    case("1 2 3\n", "edgelist", "1>2", "column 3", weight_column="none"),
    case("a pp b\n", "edgelist", "a>b", "", source_column=1, target_column=3),
    case("# u v len\n1 2 3\n", "edgelist", "2>1:3", "", source_column="v", target_column="u"),
    # Edge lists.
    case("// roads\n1 2\n", "edgelist", "1>2", "title"),
    case("p q score\na b 9\n", "edgelist", "a>b:9", "header"),
    case("a -> b 3\n", "edgelist", "a>b:3", "", source_column=1, target_column=3, weight_column=4),
    case("target source\n1 2\n", "edgelist", "2>1", "header"),
    case("FromNodeId\tToNodeId\n1\t2\n", "tsv", "1>2", "header"),
    case("Road network\n\n1 2\n1 3\n1 4\n", "edgelist", "1>2 1>3 1>4", "Line 1"),
    case("ann bob\ncy di\n", "edgelist", "ann>bob cy>di", "pass --header"),
    case('a b 1\n"New York" "#1" 2\n', "edgelist", "New York>#1:2 a>b:1", ""),
    case('"a b"\n', "edgelist", '"a>b"', "", format="edgelist"),
    case("1 2 {}\n2 3 {}\n", "edgelist", "1>2 2>3", "column 3"),
    case("# SRC DST UNIXTS\n1 2 1082040961\n", "edgelist", "1>2", "'UNIXTS'"),
    case("1 2 1082040961\n", "edgelist", "1>2:1.08204e+09", "times"),
    case("# Undirected graph: x\n# Nodes: 2 Edges: 1\n2\t1\n", "edgelist", "1-2", "undirected"),
    case("3 3\n1 2\n2 3\n3 1\n", "edgelist", "1>2 2>3 3>1", "numbers of vertices", header=True),
    case("3 3\n1 2 7\n2 3 8\n3 1 9\n", "edgelist", "1>2:7 2>3:8 3>1:9", "numbers of vertices"),
    case("\n% Undirected\n2 1\n", "edgelist", "1-2", "undirected"),
    case("# Nodes: 3 Edges: 1\n1 2\n2 3\n3 1\n", "edgelist", "1>2 2>3 3>1", "promises 1"),
    case("1 2\n2 3\n-1 -1\n", "edgelist", "-1>-1 1>2 2>3", "Line 3 has the id '-1' among numbers"),
    case("3 2\n1 2\n2 3\n", "edgelist", "1>2 2>3 3>2", "numbers of vertices and edges, pass --he"),
    case("3 2\n1 2\n2 3\n", "edgelist", "1>2 2>3", "Line 1 was taken for the numbers", header=True),
    case("3 9\n1 2\n2 3\n3 1\n", "edgelist", "1>2 2>3 3>1 3>9", "Line 1 was taken for an edge"),
    case("% x\n3 3 3\n1 2\n2 3\n3 1\n", "edgelist", "1>2 2>3 3>1", "Line 2 was taken for the num"),
    case("1 a\n2 b\n#\n1 3\n", "edgelist", "1>3 1>a 2>b", "Line 3 is a lone #"),
    case("0 1 2\n1 0 3\n2 3 0\n", "edgelist", "0>1:2 1>0:3 2>3:0", "adjacency matrix"),
    case(["target,source\n1,2\n", "3,4\n", "source,target\n5,6\n"], "csv", "2>1 4>3 5>6", ""),
    case(["# Nodes: 3 Edges: 2\n1 2\n", "2 3\n"], "edgelist", "1>2 2>3", ""),
    # KONECT.
    case(["% bip unweighted\n% 2 2 1\n1 1\n", "2 1\n"], "konect", "1-3 2-3", ""),
    case("% asym posweighted\n% 2 4 4\n1 2  0.5\n2 1 3\n", "konect", "1>2:0.5 2>1:3 3 4", ""),
    case("% sym unweighted\n2 1 1 999\n", "konect", "1-2", "times in column 4"),
    case("% sym unweighted\n2 1\n", "konect", "1>2 2>1", "both ways", directed=True),
    case("% bip unweighted\n% 2 3 2\n1 1\n2 1\n", "konect", "1-4 2-4 3 5", "vertex 3 + j"),
    case("% bip weighted\n1 1 5\n2 1 4\n", "konect", "1-3:5 2-3:4", "vertex 2 + j"),
    case("\n % sym unweighted\n% 1 3 3\n2 1\n", "konect", "1-2 3", ""),
    case("% asym positive\n1 2 3\n1 2\n", "konect", "1>2:4", "", duplicates="sum"),
    case("% asym dynamic\n1 2 -1 7\n", "konect", "1>2:7", "", weight_column=4),
    # Adjacency lists.
    case("1: 2 3\n2:\n4:\n", "adjacency", "1>2 1>3 4", ""),
    case("a -> b, c\nb -> a\n", "adjacency", "a>b a>c b>a", "Commas"),
    case("node,links\n1,2,3\n2,3,\n,,\n", "adjacency", "1>2 1>3 2>3", "header", format="adjacency"),
    case("1\t2,3\n2\t3\n", "adjacency", "1>2 1>3 2>3", "Commas", format="adjacency"),
    case("0,0 0,1\n", "adjacency", "0,0>0,1", "", format="adjacency"),
    case("1|2|3\n2|3\n4\n", "adjacency", "1>2 1>3 2>3 4", "spaces separate ids",
         format="adjacency", delimiter="pipe"),
    case("1: 2 3\n", "adjacency", "1>2 1>3", "--delimiter has no effect", delimiter="dots"),
    # Vertex files.
    case("1 2\n", "edgelist", "1>2 5", "header", vertices="id\n1\n2\n5\n"),
    case("id x\n", "edgelist", "id>x ID", "header", vertices="id\nID\nid\nx\n"),
    case("1 2\n", "edgelist", "1>2 5", "column 2", vertices='Label,Id\n"a,b",1\nc,2\nd,5\n'),
    case("1 2\n", "edgelist", "1>2 5", "first column", vertices="1 0.5\n2 0.1\n5 3\n"),
    case("1 2\n", "edgelist", "1>2 5", "title", vertices="Towns;\n\nid;name\n1;a\n2;b\n5;c\n"),
    case("from,to\nLe Mans,b\n", "csv", "Le Mans>b c, d", "", vertices='Le Mans\nb\n"c, d"\n'),
]


@pytest.mark.parametrize("content, form, graph, note, options", half_wide(READ))
def test_what_is_read(client, content, form, graph, note, options):
    imported = Imported(client, content, **options)
    assert (imported.summary["format"], str(imported)) == (form, graph)
    assert note in imported.notes


REFUSED = [
    # What could be read in two ways names the option that settles it.
    case("person,friend\nann,bob\n", "line 1: it is unclear", "--header or --no-header"),
    case("a,b\nfrom,to\nc,d\n", "line 2: this seems to be a header", "--no-header"),
    case("source target\nsource a\n", "line 1: it is unclear", "--no-header"),
    case("3 3\n1 2\n2 3\n3 1\n", "line 1: it is unclear", "--no-header"),
    case("# roads\n3\t3\n1\t2\n2\t3\n3\t1\n", "line 2: it is unclear", "--no-header"),
    case("2 3 3\n1 2 7\n2 3 8\n1 1 9\n", "line 1: it is unclear", "--no-header"),
    case("1 a\n2 b\n#\n1 2\n", "the Trivial Graph Format", "--format edgelist"),
    case("t 2 1\nv 0 7\nv 1 7\ne 0 1\n", "'v' or 'e' lines", "--format edgelist"),
    case("# a\nb 2\n", "Large Graph Layout", "--format edgelist", file="g.lgl"),
    case("id x\n", "'id' was taken for the header", "a line 'vertex'", vertices="id\nx\n"),
    case("a, b;c, d\ne, f;a, b\n", "what separates", "--delimiter semicolon or --delimiter comma"),
    case("New York\t5\nLe Mans\t6\n", "what separates", "--delimiter tab"),
    case("x,y,z\n1,2,3\n", "1 ('x'), 2 ('y'), 3 ('z')", "--source-column"),
    case("source,target,from,to\n1,2,3,4\n", "unclear which", "--source-column"),
    case("from,to,cost,length\n1,2,3,4\n", "3 ('cost') or column 4", "--weight-column"),
    case("1,2,3,4\n", "4 columns and no header", "--source-column"),
    case("ann,knows,bob\n", "3 columns of text", "--source-column"),
    case("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", "line 3", "--directed"),
    case('1,2,7\n2,3,"1,234"\n', "line 2: it is unclear", "decimals or thousands"),
    case("1;2;0,5\n2;3;1.234\n", "line 2", "line 1 a decimal comma"),
    case("a -> b 3\n", "a neighbour or a weight", "--format adjacency"),
    # Options that do not fit.
    case("from,to\n1,2\n", "'x' is no column", "1 ('from'), 2 ('to')", source_column="x"),
    case("1,2\n", "--weight-column '3' is no column", "", weight_column=3),
    case("1,2\n", "'1' is a column already in use", "", source_column=1, target_column=1),
    case("1,2\n", "--delimiter 'x'", "semicolon", delimiter="x"),
    # Damage.
    case("1 -- 2\n2 -- 3\n", "line 1: '--' seems to be no id", "--target-column"),
    case("1 2;\n2 3;\n", "line 1: '2;' seems to be no id", ""),
    case("2\t3\n1\t2,3,4\n", "line 2: '2,3,4' seems to be no id", "--format adjacency"),
    case("(1, 2)\n(2, 3)\n", "line 1", "brackets"),
    case("from,to\n", "has no vertices", ""),
    case("from,to,weight\n1,2,0,5\n", "line 2: found 4 columns, but line 1 has 3", "quotes"),
    case("from,to,weight\n1,2,3\n2,3", "line 3: found 2 columns", ""),
    case("ann\nbob,cy\ncy,bob\n", "line 1", "1 column"),
    case("from,to,weight\n1,2,\n", "line 2: the weight is empty", "--weight-column none"),
    case("ann,bob,n/a\ncy,di,2\ndi,ann,3\n", "line 1: the weight 'n/a'", ""),
    case("```\nfrom,to\na,b\n```\n", "line 4", "code fence"),
    case("target,weight\na,1\n", "line 1", "missing"),
    case("from,to\na,\n", "line 2: the id in column 2 is empty", ""),
    case("from,to,w\na,b,1\nTotal,,1\n", "line 3", "totals"),
    case("from,to,w\n1,2,1\nTotal,2,1\n", "line 3", "totals"),
    case("from,to\nno.,no.\n1,2\n", "line 2", "units"),
    case("from,to\n1,2\n2.0,3\n", "line 3: the id '2.0'", "--format csv"),
    case("from,to\na,b\n#N/A,c\n", "line 3", "spreadsheet's error"),
    case("from,to\na,b\nto,from\n", "line 3", "another order"),
    case('from,to\n"a\nb",c\n"d,e\nf,g\n', "line 4: a quote is not closed", ""),
    case('from,to\n"a"b,c\n', "line 2: text follows a closing quote", ""),
    case("1 2 {'weight': 3}\n", "networkx", "write_weighted_edgelist"),
    case("# Nodes: 3 Edges: 3\n1 2\n\n2 3\n", "after 2 of the 3 edges", ""),
    case(["# Nodes: 3 Edges: 3\n1 2\n", "2 3\n"], "the parts lack 1 of the edges", ""),
    case(["% sym unweighted\n% 4 3 3\n1 2\n", "2 3\n"], "the parts lack 2 of the edges", ""),
    case("% sym unweighted\n% 3 3 3\n1 2\n", "line 2 promises 3", ""),
    case("% bip unweighted\n% 1 3 2\n1 3\n", "line 3: the index 3 is out of range", ""),
    case("% asym posweighted\n1 2 3\n2 3\n", "line 3: the weight is missing", ""),
    case("% asym dynamic\n1 2 -1 7\n", "dynamic", "--weight-column none"),
    case("1 2\n", "KONECT's banner", "", format="konect"),
    case("1 2:0.5\n", "line 1: '2:0.5' is not a plain id", "", format="adjacency"),
    case("1 2\n", "line 3: found 1 column", "", vertices="id,x\n1,a\n2\n3,b\n"),
]


@pytest.mark.parametrize("content, cause, advice, options", REFUSED)
def test_what_is_refused(client, content, cause, advice, options):
    message = refusal(client, content, **options)
    assert cause in message and advice in message


def test_a_plain_edge_list_needs_no_note(client):
    assert Imported(client, "# FromNodeId\tToNodeId\n1\t2\n").notes == ""


def draw_id(rng):
    pieces = ["a", "B", "é", "字", "7", " ", ",", ";", "\t", "|", '"', "\n", "'", "#", "\\"]
    return rng.choice("nÖ\"") + "".join(rng.choices(pieces, k=rng.randrange(6))) + rng.choice("x\"")


def draw_table(rng):
    """(text, delimiter, the names of its columns, lines to put above it)"""
    dialect = {"delimiter": rng.choice(",;\t|"), "lineterminator": rng.choice(["\n", "\r\n"]),
               "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])}
    spell = rng.choice([str.lower, str.upper, str.title])
    names = [spell(name) for name in (*rng.choice([("source", "target"), ("src", "dst"),
                                                   ("from", "to")]), "weight", "memo")]
    columns = names[:2] + [name for name in names[2:] if rng.random() < 0.6]
    rng.shuffle(columns)
    numbered = rng.random() < 0.4
    ids = [rng.getrandbits(rng.choice([4, 27, 64])) if numbered else draw_id(rng) for _ in range(9)]
    commas = dialect["delimiter"] == ";" and rng.random() < 0.5
    above = rng.choice(["", "", "My graph\n\n", f"sep={dialect['delimiter']}\n"])
    out = io.StringIO(newline="")
    writer = csv.DictWriter(out, columns, extrasaction="ignore", **dialect)
    writer.writeheader()
    for _ in range(rng.choice([1, 3, 20, 90])):
        weight = rng.choice([rng.randrange(10**9), rng.uniform(-9, 9), rng.random() * 1e-9])
        weight = str(weight).replace(".", ",") if commas else weight
        writer.writerow(dict(zip(names, [*rng.choices(ids, k=2), weight, draw_id(rng)])))
        if rng.random() < 0.1:
            writer.writerow({})
    return out.getvalue(), dialect["delimiter"], names, above


def reference(text, delimiter, names):
    edges = {}
    for row in csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter):
        ends, weight = (row[names[0]], row[names[1]]), row.get(names[2])
        if all(ends):
            weight = weight and float(weight.replace(",", "."))
            edges[ends] = weight if edges.get(ends) is None else min(weight, edges[ends])
    return edges


def test_any_dialect_reads_as_in_python(client, rng, trials):
    for _ in range(trials(30, 3000)):
        text, delimiter, names, above = draw_table(rng)
        assert Imported(client, above + text).edges == reference(text, delimiter, names), text


def test_line_breaks_in_quotes_may_cross_blocks(client, rng):
    """Most line feeds are inside quotes, and what follows them looks like rows."""
    out = io.StringIO(newline="")
    writer = csv.writer(out)
    writer.writerow(["from", "memo", "to"])
    writer.writerows([number, "", 0] for number in range(100))
    while out.tell() < 4 * BLOCK:
        memo = '7,"",8\n#\n' * rng.randrange(300)
        writer.writerow([rng.randrange(999), memo, rng.randrange(999)])
    text = out.getvalue()
    assert Imported(client, text).edges == reference(text, ",", ["from", "to", "weight"])
    lines = text.count("\n")
    assert f"line {lines + 1}: found 1 column" in refusal(client, text + "1\n")
    assert f"line {lines + 1}: a quote is not" in refusal(client, text + '1,"' + "2,3\n" * BLOCK)


@pytest.mark.parametrize("last, graph", [
    ('"New York" 1 2', "1>2:3 New York>1:2"), ("2 1 0,5", "1>2:3 2>1:0.5"),
])
def test_an_edge_list_may_change_its_ways_late(client, last, graph):
    assert str(Imported(client, f"1 2 3\n#{' ' * BLOCK}\n{last}\n")) == graph


def test_comments_may_push_a_table_past_the_first_block(client):
    assert str(Imported(client, "# filler\n" * (BLOCK // 8) + "to,from\na,b\n")) == "b>a"
