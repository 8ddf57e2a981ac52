"""Small graphs whose answers are known, many of them faults that users met in other tools."""

import pytest

from support import graphs, reference

BIG = str(2**64 - 1)


@pytest.fixture
def client(module_server):
    return module_server.client


@pytest.mark.parametrize("lines, algorithm, params, expected", [
    pytest.param(f"7 900000000; 900000000 {BIG}", "bfs", {"source": 7},
                 {"7": 0, "900000000": 1, BIG: 2}, id="sparse ids"),
    pytest.param(f"{BIG} {2**64 - 2}; {2**53 + 1} {2**53}", "wcc", {},
                 {str(2**53): str(2**53), str(2**53 + 1): str(2**53),
                  str(2**64 - 2): str(2**64 - 2), BIG: str(2**64 - 2)}, id="labels past doubles"),
    pytest.param("ann bob 2; bob cy 3", "sssp", {"source": "ann"},
                 {"ann": 0, "bob": 2, "cy": 5}, id="names"),
    pytest.param("1 2 0.5; 2 3 0.25", "sssp", {"source": 1},
                 {"1": 0, "2": 0.5, "3": 0.75}, id="real weights"),
    pytest.param("1 2 0.1; 2 3 0.2", "sssp", {"source": 1},
                 {"1": 0, "2": 0.1, "3": 0.1 + 0.2}, id="every digit of a double"),
    pytest.param("0 1 2000000000; 1 2 2000000001; 3 4 1", "sssp", {"source": 0},
                 {"0": 0, "1": 2000000000, "2": 4000000001, "3": None, "4": None},
                 id="distances past 2^31"),
    pytest.param("0 1 4294967295; 1 2 4294967295", "sssp", {"source": 0},
                 {"0": 0, "1": 2**32 - 1, "2": 2**33 - 2}, id="distances past 2^32"),
    pytest.param("0 1 5000000000000001; 1 2 2", "sssp", {"source": 0},
                 {"0": 0, "1": 5000000000000001, "2": 5000000000000003}, id="distances near 2^53"),
    pytest.param("0 1 0; 1 0 0; 1 2 0", "sssp", {"source": 1},
                 {"0": 0, "1": 0, "2": 0}, id="a cycle of no weight"),
    pytest.param("0 1 7; 0 1 3; 0 1 5", "sssp", {"source": 0},
                 {"0": 0, "1": 3}, id="repeats keep the least weight"),
    pytest.param("0 1; 1 2", "sssp", {"source": 1},
                 {"0": None, "1": 0, "2": 1}, id="unweighted edges weigh 1"),
    pytest.param("0 1 -4; 1 2 -1", "bfs", {"source": 0},
                 {"0": 0, "1": 1, "2": 2}, id="bfs ignores negative weights"),
    pytest.param("1 0; 2 0; 4 3", "wcc", {},
                 {"0": "0", "1": "0", "2": "0", "3": "3", "4": "3"}, id="wcc goes both ways"),
    pytest.param("10 9; 100 100", "wcc", {},
                 {"9": "9", "10": "9", "100": "100"}, id="numbers order as numbers"),
    pytest.param("10 9; 007 7", "wcc", {},
                 {"007": "007", "10": "10", "7": "007", "9": "10"}, id="a leading zero makes text"),
    pytest.param(f"9 {2**64}", "wcc", {},
                 {str(2**64): str(2**64), "9": str(2**64)}, id="2^64 is text"),
    pytest.param('Zoë 東京; a"b c\\d', "wcc", {},
                 {"Zoë": "Zoë", 'a"b': 'a"b', "c\\d": 'a"b', "東京": "Zoë"}, id="text to escape"),
])
def test_exact_answer(client, new_graph, lines, algorithm, params, expected):
    assert list(client.run(new_graph(lines), algorithm, **params).items()) == list(expected.items())


@pytest.mark.parametrize("lines, params, expected", [
    pytest.param("0 1; 1 2", {}, [0.184417, 0.341171, 0.474412], id="a sink"),
    pytest.param("0 0; 0 1; 1 0", {}, [0.649123, 0.350877], id="a loop"),
    pytest.param("5 5", {}, [1], id="one vertex"),
    pytest.param("0 1; 1 2", {"iterations": 0, "source": [0, 2]}, [0.5, 0, 0.5], id="the start"),
    pytest.param("0 1; 1 2", {"iterations": 1, "source": 2}, [0, 0, 1], id="a sink as source"),
    pytest.param("0 1 3; 0 2 1; 1 2 0", {"iterations": 1, "damping": 0.5, "weighted": True},
                 [5 / 18, 5 / 18 + 1 / 8, 5 / 18 + 1 / 24], id="no out-weight is a sink"),
])
def test_pagerank(client, new_graph, lines, params, expected):
    ranks = client.run(new_graph(lines), "pagerank", **params)
    assert list(ranks.values()) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("algorithm, params", [
    ("sssp", {"source": "ann"}), ("pagerank", {"weighted": True}),
])
def test_negative_weights_are_refused_by_naming_the_edge(client, new_graph, algorithm, params):
    graph = new_graph("ann bob 2; ann cy 5; cy bob -4")
    error = client.refused("job.submit", graph=graph, algorithm=algorithm, params=params)
    assert error.kind == "invalid"
    assert all(word in error.message for word in ("cy", "bob", "-4")), error.message


@pytest.mark.parametrize("lines, algorithm, distance, path", [
    ("1 30; 1 4; 30 9; 4 9", "bfs", 2, ["1", "4", "9"]),
    ("1 2; 2 8; 8 9; 1 3; 3 4; 4 9", "bfs", 3, ["1", "2", "8", "9"]),
    ("1 2 1; 2 3 1; 3 9 2; 1 7 2; 7 9 2; 1 9 5", "sssp", 4, ["1", "7", "9"]),
    ("1 2 0; 2 1 0; 2 3 0; 3 2 0; 3 9 0", "sssp", 0, ["1", "2", "3", "9"]),
    ("9 1", "bfs", None, []),
    ("9 1", "sssp", None, []),
])
def test_the_path_to_a_target(client, new_graph, lines, algorithm, distance, path):
    job = client.submit(new_graph(lines), algorithm, source=1, target=9)
    summary = client.finish(job)["summary"]
    assert (summary["distance"], summary["path"]) == (distance, path)
    assert client.rows(job) == [["9", distance]]


@pytest.mark.parametrize("algorithm", ["bfs", "sssp"])
def test_a_very_long_path_is_cut_and_says_so(serve, algorithm):
    graph = graphs.chain(150_000)
    client = serve([graph]).client
    job = client.submit(graph.name, algorithm, source=0, target=149_999)
    summary = client.finish(job)["summary"]
    assert (summary["distance"], summary["path_complete"]) == (149_999, False)
    cut_at_the_limit = summary["path"] == graph.ids[:100_000]
    assert cut_at_the_limit


def test_light_edges_far_from_the_source_are_not_rounded_away(module_server, new_graph):
    weight = {(a, b): (a * 37 + b * 11) % 101 / 977 for a in range(1, 41) for b in range(41, 81)}
    graph = new_graph("; ".join([f"0 {a} 1000.1" for a in range(1, 41)] +
                                [f"{a} {b} {w!r}" for (a, b), w in weight.items()]))
    distances = module_server.client.run(graph, "sssp", source=0)
    for b in range(41, 81):
        assert distances[str(b)] == 1000.1 + min(weight[a, b] for a in range(1, 41))


def test_a_tolerance_on_a_grid_takes_under_half_of_the_plain_iterations(serve):
    graph = graphs.load("grid")
    client = serve([graph]).client
    jobs = [("pagerank", {"source": source}) for source in graph.ids[::len(graph.ids) // 40]]
    for (_, params), record in zip(jobs, reference.check_together(client, graph, jobs)):
        changes = reference.pagerank(graph, params, 2 * record["summary"]["iterations"])[1]
        assert changes[-1] > 1e-6
