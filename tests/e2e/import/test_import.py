"""Files as people have them, and uploads that go wrong."""

import base64
import gzip
import re

import pytest

from support import graphs
from support.rpc import RpcError, eventually

SNAP_TEXT = b"# Directed graph: x.txt\r\n# FromNodeId\tToNodeId\r\n30\t7\r\n\r\n7\t1412"
SNAP_HOPS = {"7": 1, "30": 0, "1412": 2}


def can_begin(client, graph):
    try:
        upload = client.call("graph.import_begin", graph=graph)["upload"]
    except RpcError as error:
        assert error.kind == "conflict"
        return False
    client.call("graph.import_abort", upload=upload)
    return True


@pytest.mark.parametrize("content, compression", [
    (SNAP_TEXT, "none"),
    (gzip.compress(SNAP_TEXT), "gzip"),
    (gzip.compress(SNAP_TEXT[:50]) + gzip.compress(SNAP_TEXT[50:]), "gzip"),
], ids=["plain", "gzip", "two gzip members"])
def test_comments_tabs_crlf_and_no_final_newline(client, content, compression):
    summary = client.import_graph("g", content)
    assert (summary["format"], summary["compression"]) == ("edgelist", compression)
    assert client.run("g", "bfs", source=30) == SNAP_HOPS


@pytest.mark.parametrize("directed, edges, duplicates", [(True, 4, 2), (False, 3, 3)])
def test_the_report_counts_repeats_and_loops(client, directed, edges, duplicates):
    summary = client.import_graph("g", "1 2 5\n2 1 4\n1 2 9\n3 3 1\n3 3 2\n2 3 7\n",
                                  directed=directed)
    expected = {"name": "g", "version": 1, "vertices": 3, "edges": edges, "directed": directed,
                "weighted": True, "self_loops": 1, "duplicates": duplicates, "max_degree": 2,
                "ids": "number", "records": 6}
    assert {field: summary[field] for field in expected} == expected
    assert (summary["weights"]["min"], summary["weights"]["max"]) == (1, 7)
    assert sorted(summary["sample"]) == ["1", "2", "3"]
    info = client.call("graph.info", graph="g")
    assert set(summary) - set(info) == {"format", "compression", "encoding", "records", "notes"}
    assert info.pop("shared_with") == []
    assert info.pop("total_bytes") == info["bytes"]
    assert info == {field: summary[field] for field in info}
    assert client.run("g", "sssp", source=1)["2"] == (5 if directed else 4)


@pytest.mark.parametrize("name, order", [("hubs", "degree"), ("grid", "traversal")])
def test_the_vertex_order_suits_the_graph(serve, name, order):
    client = serve([graphs.load(name)]).client
    assert client.call("graph.info", graph=name)["order"] == order


def test_a_vertex_file_adds_isolated_vertices(client):
    assert client.import_graph("g", "1 2\n", vertices="1\n2\n5")["vertices"] == 3
    assert client.run("g", "wcc") == {"1": "1", "2": "1", "5": "5"}
    assert client.run("g", "bfs", source=5) == {"1": None, "2": None, "5": 0}


def test_adjacency_lists(client):
    summary = client.import_graph("g", "# lists\n1 2 3\n\n3 4\n9", format="adjacency")
    assert (summary["vertices"], summary["edges"], summary["weighted"]) == (5, 3, False)
    assert client.run("g", "bfs", source=1) == {"1": 0, "2": 1, "3": 1, "4": 2, "9": None}


@pytest.mark.parametrize("content, line", [
    ("1 2\n2\n3 4\n", 2),
    ("# a comment\r\n\r\n1 2 1\r\n2 3 heavy\r\n", 4),
    ("1 2 1\n2 3 nan\n", 2),
    ("1 2 1\n2 3 inf\n", 2),
    ("1 2 1\n2 3 1e999\n", 2),
    ("1 2 1\n2 3 4x\n", 2),
    ("1 2 1\n2 3\n", 2),
    ("1 2\n3 \0\n", 2),
    pytest.param("1 2\n" * 400_000 + "3", 400_001, id="far down"),
])
def test_a_malformed_line_is_named_and_nothing_is_kept(server, content, line):
    before = server.files()
    record = server.client.upload("g", content, file="roads.txt")
    assert (record["state"], record["error"]["kind"]) == ("failed", "invalid")
    message = record["error"]["message"]
    assert re.search(rf"roads\.txt\D+{line}\b.*\w+ \w+", message), message
    assert server.client.call("graph.list") == {"graphs": []}
    eventually(lambda: server.files() == before, "the upload's files to go")
    assert server.client.import_graph("g", "1 2\n")["edges"] == 1


@pytest.mark.parametrize("content", [b"", b"# nothing\n", gzip.compress(b"1 2\n" * 999)[:-6]],
                         ids=["empty", "only comments", "gzip cut short"])
def test_a_file_without_a_whole_graph_is_refused(client, content):
    record = client.upload("g", content, file="roads.txt")
    assert record["state"] == "failed" and "roads.txt" in record["error"]["message"]
    assert client.call("graph.list") == {"graphs": []}


def test_an_unknown_format_is_refused_with_the_known_ones(client):
    error = client.refused("graph.import_begin", graph="g", format="spreadsheet")
    assert error.kind == "invalid" and "adjacency" in error.message


def test_base64_and_raw_pieces_may_be_mixed_and_pipelined(client):
    upload = client.call("graph.import_begin", graph="g")["upload"]
    calls = []
    for turn, start in enumerate(range(0, len(SNAP_TEXT), 5)):
        piece = SNAP_TEXT[start:start + 5]
        calls.append(
            client.send("graph.import_data", piece, upload=upload, bytes=len(piece)) if turn % 2
            else client.send("graph.import_data", upload=upload,
                             data=base64.b64encode(piece).decode()))
    commit = client.send("graph.import_commit", upload=upload)
    assert [client.receive(call) for call in calls][-1] == {"received": len(SNAP_TEXT)}
    record = client.receive(commit)
    assert record["algorithm"] == "import"
    client.finish(record["job"])
    assert client.run("g", "bfs", source=30) == SNAP_HOPS


@pytest.mark.parametrize("params", [
    {"data": "not base64!"}, {}, {"bytes": -1}, {"bytes": 1.5}, {"data": "", "part": "faces"},
], ids=str)
def test_a_bad_piece_is_refused(server, params):
    upload = server.client.call("graph.import_begin", graph="g")["upload"]
    assert server.client.refused("graph.import_data", upload=upload, **params).kind == "invalid"
    assert server.connect().call("graph.list") == {"graphs": []}


def test_the_raw_bytes_of_a_refused_call_are_not_read_as_requests(client):
    client.import_graph("g", "1 2\n")
    payload = b'{"jsonrpc":"2.0","method":"graph.drop","params":{"graph":"g"},"id":"x"}\n'
    with pytest.raises(RpcError, match="not_found"):
        client.receive(client.send("graph.import_data", payload, upload="none", bytes=len(payload)))
    assert client.run("g", "wcc") == {"1": "1", "2": "1"}


def test_an_aborted_upload_is_gone(client):
    upload = client.call("graph.import_begin", graph="g")["upload"]
    client.call("graph.import_data", upload=upload, data="MSAyCg==")
    client.call("graph.import_abort", upload=upload)
    assert client.refused("graph.import_commit", upload=upload).kind == "not_found"
    assert client.import_graph("g", "1 2\n2 3\n")["edges"] == 2


@pytest.mark.parametrize("promised", [4000, 1 << 20], ids=["between pieces", "within a piece"])
def test_an_upload_dies_with_its_connection(server, promised):
    before = server.files()
    with server.connect() as visitor:
        upload = visitor.call("graph.import_begin", graph="g")["upload"]
        visitor.call("graph.import_data", upload=upload, data="MSAyCg==")
        visitor.send("graph.import_data", b"1 2\n" * 1000, upload=upload, bytes=promised)
    eventually(lambda: can_begin(server.client, "g"), "the name to be free")
    eventually(lambda: server.files() == before, "the upload's files to go")
    assert server.client.call("graph.list") == {"graphs": []}


def test_a_committed_import_outlives_its_connection(server):
    with server.connect() as visitor:
        upload = visitor.call("graph.import_begin", graph="g")["upload"]
        visitor.call("graph.import_data", upload=upload, data="MSAyCg==")
        job = visitor.call("graph.import_commit", upload=upload)["job"]
    assert server.client.finish(job)["summary"]["edges"] == 1
