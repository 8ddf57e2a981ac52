"""The answers that LDBC Graphalytics publishes."""

import pytest

from support.paths import shared_data

UNREACHABLE = ("9223372036854775807", "Infinity")


def cases():
    """(input, expected output, directed, algorithm, params, relative tolerance)"""
    for directed, short, iterations, source in ((True, "dir", 14, 1), (False, "undir", 26, 2)):
        yield f"bfs/{short}-input", f"bfs/{short}-output", directed, "bfs", {"source": 1}, 0
        yield f"wcc/{short}-input", f"wcc/{short}-output", directed, "wcc", {}, 0
        yield (f"sssp/{short}-input.e", f"sssp/{short}-output", directed, "sssp", {"source": 1},
               1e-12)
        yield (f"pr/{short}-input", f"pr/{short}-output", directed, "pagerank",
               {"iterations": iterations}, 1e-5)
        yield (f"cdlp/{short}-input", f"cdlp/{short}-output", directed, "cdlp", {"iterations": 5},
               0)
        yield f"lcc/{short}-input", f"lcc/{short}-output", directed, "lcc", {}, 1e-4
        stem = f"example/example-{short}ected"
        for file in (f"{stem}.e", f"{stem}-input"):
            yield file, f"{stem}-BFS", directed, "bfs", {"source": source}, 0
            yield file, f"{stem}-WCC", directed, "wcc", {}, 0
            yield file, f"{stem}-PR", directed, "pagerank", {"iterations": 2}, 1e-5
            yield file, f"{stem}-CDLP", directed, "cdlp", {"iterations": 2}, 0
            yield file, f"{stem}-LCC", directed, "lcc", {}, 1e-12
        yield f"{stem}.e", f"{stem}-SSSP", directed, "sssp", {"source": source}, 1e-12


def read_answer(path, algorithm):
    pairs = sorted(map(str.split, path.read_text().splitlines()), key=lambda pair: int(pair[0]))
    if algorithm in ("wcc", "cdlp"):
        return dict(pairs)
    return {vertex: None if text in UNREACHABLE else float(text) for vertex, text in pairs}


def check_published(client, file, answer, directed, algorithm, params, tolerance, **options):
    folder = shared_data("graphalytics")
    path = folder / file
    name = f"{file}-{algorithm}".replace("/", "-")
    if path.suffix == ".e":
        client.import_graph(name, path, path.with_suffix(".v"), directed=directed, **options)
    else:
        client.import_graph(name, path, format="adjacency", directed=directed, **options)
    actual = client.run(name, algorithm, **params)
    expected = read_answer(folder / answer, algorithm)
    assert list(actual) == list(expected)
    assert actual == (pytest.approx(expected, rel=tolerance) if tolerance else expected)


@pytest.mark.parametrize("case", cases(), ids=lambda case: f"{case[0]}-{case[3]}")
def test_published_answer(module_server, case):
    check_published(module_server.client, *case)


def test_every_published_answer_has_a_case():
    folder = shared_data("graphalytics")
    published = {*folder.glob("*/*-output"), *folder.glob("example/*-[A-Z]*")}
    assert len(published) == 24 and published == {folder / case[1] for case in cases()}
