"""Updates that merge weights by a rule for duplicates, and updates that remove vertices."""

import base64
import csv
import gzip
import heapq
import io
import itertools
import math
import random

import numpy as np
import pytest

from support.changes import compact, kept
from support.faults import EIO, MEMORY
from support.marks import half_wide
from support.packing import zip_
from support.rpc import ENDED, RpcError, Unanswered, eventually

RULES = {"min": min, "max": max, "sum": math.fsum}
COUNTS = ("added", "replaced", "removed", "absent", "new_vertices", "removed_vertices")
# More removals than an overlay takes. They name no vertex, so they only force a rewrite.
PADDING = [(10**9, 10**9)] * 17_000
SMALL = ("--memory", "32M", "--buffer", "7M", "--threads", 2)
# Weights for each stored type. Most soon add up to more than the type holds.
WEIGHTS = {
    "u8": lambda rng: rng.randrange(256),
    "u16": lambda rng: rng.randrange(256, 2**16),
    "u32": lambda rng: rng.randrange(2**31, 2**32),
    "f32": lambda rng: rng.randrange(2**24) / 4,
    "f64": lambda rng: rng.randrange(10, 100) / 10,
    "signed": lambda rng: rng.randrange(-1, 60),
    "none": lambda rng: None,
}
_names = (f"g{number}" for number in itertools.count())


@pytest.fixture
def client(module_server):
    return module_server.client


class Model:
    """A graph as a set of ids and {(source, target): weight or None}. Ids are strings."""

    def __init__(self, directed, vertices=(), edges=()):
        self.directed, self.vertices, self.edges = directed, set(vertices), dict(edges)
        self.counts = None

    def key(self, row):
        return tuple(map(str, row[:2]) if self.directed else sorted(map(str, row[:2])))

    def after(self, add=(), remove=(), remove_vertices=(), duplicates=None):
        listed = set(map(str, remove_vertices))
        left = self.vertices - listed
        edges = {key: weight for key, weight in self.edges.items() if listed.isdisjoint(key)}
        named = {self.key(row) for row in remove} & edges.keys()
        edges = {key: weight for key, weight in edges.items() if key not in named}
        given = {}
        for row in add:
            given.setdefault(self.key(row), []).extend(row[2:])
        following = Model(self.directed, left.union(*given), edges)
        for key, weights in given.items():
            stored = [edges[key]] if duplicates and key in edges else []
            following.edges[key] = RULES[duplicates or "min"](stored + weights) if weights else None
        following.counts = {
            "added": len(given.keys() - edges.keys()), "replaced": len(given.keys() & edges.keys()),
            "removed": len(self.edges) - len(edges),
            "absent": len(remove) - len(named) + len(listed - self.vertices),
            "new_vertices": len(following.vertices - left),
            "removed_vertices": len(self.vertices - left)}
        return following

    def distances(self, source):
        arcs = {vertex: [] for vertex in self.vertices}
        for (u, v), weight in self.edges.items():
            for tail, head in [(u, v)] + [(v, u)] * (not self.directed):
                arcs[tail].append((head, 1 if weight is None else weight))
        found, heap = {}, [(0, source)]
        while heap:
            distance, vertex = heapq.heappop(heap)
            if vertex not in found:
                found[vertex] = distance
                for head, weight in arcs[vertex]:
                    heapq.heappush(heap, (distance + weight, head))
        return {vertex: found.get(vertex) for vertex in self.vertices}


def table(rows):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return "sep=,\n" + text.getvalue()


def upload(client, graph, parts, **options):
    """Uploads {part: text, bytes or a list of those}, and returns the upload's number."""
    number = client.call("graph.update_begin", graph=graph, **options)["upload"]
    for part, contents in parts.items():
        for index, content in enumerate(contents if isinstance(contents, list) else [contents]):
            content = content.encode() if isinstance(content, str) else content
            if index:
                client.call("graph.import_data", upload=number, part=part, data="",
                            next_file=f"part {index}")
            for start in range(0, len(content), 1 << 19):
                client.call("graph.import_data", upload=number, part=part,
                            data=base64.b64encode(content[start:start + (1 << 19)]).decode())
    return number


def send(client, graph, parts, **options):
    """The last record of an update by upload."""
    number = upload(client, graph, parts, **options)
    return client.wait(client.call("graph.import_commit", upload=number)["job"])


def apply(client, graph, add=(), remove=(), remove_vertices=(), inline=True, **options):
    """The last record of an update."""
    if inline:
        return client.wait(client.call("graph.update", graph=graph, add=add, remove=remove,
                                       remove_vertices=remove_vertices, **options)["job"])
    parts = {"edges": add, "removals": remove, "remove_vertices": [[v] for v in remove_vertices]}
    return send(client, graph, {part: table(rows) for part, rows in parts.items() if rows},
                header=False, format="csv", **options)


def counts(record):
    assert record["state"] == "done", record
    return {name: record["summary"][name] for name in COUNTS}


def refusal(record):
    assert record["state"] == "failed" and record["error"]["kind"] == "invalid", record
    return record["error"]["message"]


def exported(client, graph, **params):
    def rows(part):
        offset = 0
        while offset is not None:
            page = client.call("graph.export", graph=graph, part=part, offset=offset, **params)
            yield from page["rows"]
            offset = page["next"]

    ids = {number: name for name, number in rows("vertices")}
    model = Model(client.call("graph.info", graph=graph)["directed"], ids.values())
    for u, v, *weight in rows("edges"):
        model.edges[model.key((ids[u], ids[v]))] = float(weight[0]) if weight else None
    return model


def check(client, graph, model, **params):
    found = exported(client, graph, **params)
    assert (found.vertices, found.edges) == (model.vertices, model.edges)


def check_search(client, graph, model):
    source = max(sorted(model.vertices), key=lambda v: sum(v == key[0] for key in model.edges))
    weights = [weight for weight in model.edges.values() if weight is not None]
    if min(weights, default=0) < 0:
        assert "negative" in client.refused("job.submit", graph=graph, algorithm="sssp",
                                            params={"source": source}).message
    else:
        assert client.run(graph, "sssp" if weights else "bfs", source=source) == pytest.approx(
            model.distances(source), rel=1e-13)


def is_overlay(client, graph):
    return client.call("graph.versions", graph=graph)["versions"][-1]["base"] is not None


def store(client, text, **options):
    return client.import_graph(next(_names), text, **options)["name"]


def random_batch(rng, model, vertex, weight):
    present = sorted(model.edges)

    def edges(count):
        chosen = [rng.choice(present) if present and rng.random() < 0.6 else (vertex(), vertex())
                  for _ in range(count)]
        chosen += [(source, source) for source, _ in chosen[:3]]
        return chosen + [edge[::-1] for edge in chosen[:count // 4]] + chosen[-5:]

    remove = edges(rng.randrange(12))
    add = [(*edge, weight(rng)) for edge in edges(rng.randrange(1, 60)) + remove[:3]]
    batch = {"add": [row[:2] if row[2] is None else row for row in add], "remove": remove}
    if rng.random() < 0.35:
        batch["remove_vertices"] = [vertex() for _ in range(rng.randrange(8))] + [add[0][0]] * 2
    if rule := rng.choice([None, "min", "max"] + ["sum"] * 5 * (add[0][2] is not None)):
        batch["duplicates"] = rule
    return batch


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("layout", ["full", "compact"])
@pytest.mark.parametrize("directed", [True, False])
def test_random_batches_agree_with_a_model(client, rng, trials, directed, layout, weights):
    rng = random.Random(f"{rng.random()} {directed} {layout} {weights}")
    spelling = rng.choice(["{}", "{}000000007", 'é "{}", x'])

    def vertex():
        return spelling.format(rng.randrange(1, 150))

    rows = [(vertex(), vertex(), WEIGHTS[weights](rng))[:2 + (weights != "none")]
            for _ in range(300)]
    name = store(client, table(rows), directed=directed, layout=layout, header=False, format="csv")
    models = [Model(directed).after(rows)]
    for _ in range(trials(6, 60)):
        batch = random_batch(rng, models[-1], vertex, WEIGHTS[weights])
        padded = rng.random() < 0.2
        batch["remove"] += PADDING * padded
        models.append(models[-1].after(**batch))
        record = apply(client, name, inline=not padded and rng.random() < 0.6, **batch)
        assert counts(record) == models[-1].counts
        assert not (padded and is_overlay(client, name))
        check(client, name, models[-1])
        check_search(client, name, models[-1])
    client.finish(client.call("graph.verify", graph=name)["job"])
    compact(client, name)
    for version in kept(client, name):
        check(client, name, models[version - 1], version=version)


@pytest.mark.parametrize("directed", [True, False])
def test_sums_find_their_weights_on_every_page(client, rng, directed):
    """A hub's list spans pages, and earlier overlays have added to those pages and cut them."""
    rows = [(0, 3 * k, k % 251) for k in range(30_000)]
    rows += [(rng.randrange(9_000), rng.randrange(9_000), 7) for _ in range(10_000)]
    name = store(client, table(rows), directed=directed, header=False)
    model = Model(directed).after(rows)
    for _ in range(3):
        batch = {"add": [(*row[:2], rng.randrange(900)) for row in rng.sample(rows, 300)]
                 + [(0, rng.randrange(90_000), 1) for _ in range(150)],
                 "remove": [row[:2] for row in rng.sample(rows, 100)], "duplicates": "sum"}
        model = model.after(**batch)
        assert counts(apply(client, name, **batch)) == model.counts
        assert is_overlay(client, name)
    check(client, name, model)


@pytest.mark.parametrize("padding", [[], PADDING], ids=["overlay", "rewrite"])
@pytest.mark.parametrize("directed", [True, False])
def test_a_sum_is_what_an_import_of_all_the_rows_gives(client, rng, directed, padding):
    stored = [(1, 2, 1e16), (2, 3, 255), (3, 3, 0.1), (3, 4, 1e308), (4, 5, 2**32 - 1)]
    add = [(1, 2, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1e308), (3, 4, -1e308), (4, 5, 1), (5, 6, 0.5)]
    add += [(k, k, rng.random() * 10**rng.randrange(12)) for k in range(3, 200) for _ in range(3)]
    if not padding:
        del stored[3], stored[0]  # with weights above 2^53, an update rewrites the graph
    name = store(client, table(stored), directed=directed)
    counts(apply(client, name, add, padding, inline=False, duplicates="sum"))
    assert is_overlay(client, name) == (not padding)
    check(client, name,
          exported(client, store(client, table(stored + add), directed=directed, duplicates="sum")))


@pytest.mark.parametrize("padding", [[], PADDING], ids=["overlay", "rewrite"])
def test_a_batch_that_breaks_its_rule_changes_nothing(client, padding):
    name = store(client, "b c 1\nc d 1e15\n")
    counts(apply(client, name, [("c", "x", 2)]))

    def attempt(add, rule, remove=()):
        return apply(client, name, add, [*remove, *padding], inline=False, duplicates=rule)

    for source, target in ("bc", "cx"):
        assert f"already has the edge from '{source}' to '{target}'" in refusal(
            attempt([("a", "b", 1), (source, target, 1)], "error"))
    assert "from 'a' to 'x' is given 2 times" in refusal(attempt([("a", "x", 1)] * 2, "error"))
    assert "from 'x' to 'a' add up to more than a double" in refusal(
        attempt([("x", "a", -1e308)] * 2, "sum"))
    assert kept(client, name) == [1, 2]
    counts(attempt([("b", "c", 5), ("c", "b", 7)], "error", remove=[("b", "c")]))
    assert exported(client, name).edges == {("b", "c"): 5, ("c", "b"): 7, ("c", "d"): 1e15,
                                            ("c", "x"): 2}


def test_sums_and_edges_without_weights(client):
    plain = store(client, "1 2\n")
    assert "no weights to add to" in refusal(apply(client, plain, [(1, 2)], duplicates="sum"))
    assert "already has" in refusal(apply(client, plain, [(1, 2)], duplicates="error"))

    counted = store(client, "1 2\n1 2\n", duplicates="sum")
    record = send(client, counted, {"edges": "1 2\n2 3\n1 2\n"}, duplicates="sum")
    assert "The added edges have no weights, so each adds 1." in record["warnings"]
    assert exported(client, counted).edges == {("1", "2"): 4, ("2", "3"): 1}
    counts(apply(client, counted, remove_vertices=[2], duplicates="sum"))
    counts(apply(client, counted, [(1, 3, 2.5)]))  # it lost every edge, but still takes weights


def test_an_undirected_edge_is_added_once(client):
    name = store(client, "1 2 1\n", directed=False)
    matrix = "%%MatrixMarket matrix coordinate integer symmetric\n2 2 1\n2 1 5\n"
    record = send(client, name, {"edges": matrix}, duplicates="sum", directed=True)
    assert any("--directed has no effect" in note for note in record["warnings"])
    assert exported(client, name).edges == {("1", "2"): 6}


@pytest.mark.parametrize("parts, options, note", [
    ({"edges": "2 3\n"}, {"duplicates": "max"}, "--duplicates has no effect"),
    ({"removals": "1 2\n"}, {"weight_column": 3}, "--weight-column has no effect"),
    ({"remove_vertices": "1\n"}, {"directed": False}, "--undirected has no effect"),
    ({"remove_vertices": "1.0\n"}, {}, "lacks some of the vertices to remove, such as '1.0'"),
    ({"remove_vertices": "1\n"}, {"source_column": 2}, "apply to files of edges"),
])
def test_what_had_no_effect_is_noted(client, parts, options, note):
    notes = send(client, store(client, "1 2\n"), parts, **options)["warnings"]
    assert [line for line in notes if note in line], notes


def test_a_vertex_file_alone_adds_vertices(client):
    name = store(client, "1 2\n")
    record = send(client, name, {"vertices": "2\n7\n", "removals": "1 2\n"})
    assert record["summary"]["new_vertices"] == 1
    check(client, name, Model(True, "127"))


def test_removing_every_vertex(client):
    name = store(client, "1 2 5\n2 3 5\n")
    assert "removes every vertex" in refusal(apply(client, name, remove_vertices=[1, 2, 3]))
    assert counts(apply(client, name, [(3, 9, 1)], remove_vertices=[1, 2, 3, "x"])) == dict(
        zip(COUNTS, (1, 0, 2, 1, 2, 3)))
    check(client, name, Model(True, "39", {("3", "9"): 1}))


def test_earlier_versions_keep_their_vertices_and_results(client):
    name = store(client, "ann bob\nbob cy\ncy dee\n")
    job = client.submit(name, "bfs", source="ann")
    client.finish(job)
    expected = dict(zip(COUNTS, (0, 0, 2, 0, 0, 1)))
    assert counts(apply(client, name, remove_vertices=["bob"], dry_run=True)) == expected
    assert kept(client, name) == [1]
    assert counts(apply(client, name, remove_vertices=["bob"])) == expected
    assert client.rows(job) == [["ann", 0], ["bob", 1], ["cy", 2], ["dee", 3]]
    assert client.run(name, "bfs", source="cy") == {"ann": None, "cy": 0, "dee": 1}
    assert counts(apply(client, name, remove_vertices=["bob"]))["absent"] == 1
    assert is_overlay(client, name)  # no vertex went, so nothing had to be rewritten


@pytest.mark.parametrize("odd", [
    "id", "name", "vertex", "#tag", "a,b", "a;b", "a b", " a", "two\nlines", 'say "x"', "sep=;",
    "{", "[[", "digraph{", "007", "7.0", "%%MatrixMarket", "*Vertices 3", "a\tb", "NA"])
def test_any_id_can_be_removed_inline(client, odd):
    name = store(client, "u v\nv 5\n5 6\n", header=False)
    for listed in ([odd], [odd, 5, 6], ["u", odd]):
        counts(apply(client, name, [("v", odd)]))
        record = apply(client, name, remove_vertices=listed)
        assert (counts(record)["removed_vertices"], counts(record)["absent"]) == (len(listed), 0)
    assert exported(client, name).vertices == {"v"}


def test_lists_of_vertices_are_read_as_vertex_files(client):
    name = store(client, "".join(f"v{k} name\n" for k in range(9)), header=False)
    files = ["id\nv0\nv1\n", gzip.compress(b"label,id\nv8,v1\nv8,v2\n"),
             zip_({"gone.txt": b"v3\n"}), "", "v4\r\nv9\r\n".encode("utf-16")]
    assert counts(send(client, name, {"remove_vertices": files})) == dict(
        zip(COUNTS, (0, 0, 5, 1, 0, 5)))
    unclear = {"remove_vertices": "name\nv5\n"}
    assert "line 1: 'name' could be a header" in refusal(send(client, name, unclear))
    assert counts(send(client, name, unclear, header=True, dry_run=True))["removed_vertices"] == 1
    assert counts(send(client, name, unclear, header=False))["removed_vertices"] == 2
    assert exported(client, name).vertices == {"v6", "v7", "v8"}


@pytest.mark.wide
@pytest.mark.uninstrumented
def test_a_large_batch_in_little_memory(start_server, rng):
    """The batch names more edges than a pass over the graph can hold, and can be cancelled."""
    server = start_server(*SMALL)
    client, count = server.client, 30_000
    generator = np.random.default_rng(rng.randrange(2**32))
    keys = np.unique(generator.integers(count**2, size=1_500_000))
    rows = np.zeros(len(keys), "<u4,<u4,<f4")
    rows["f0"], rows["f1"], rows["f2"] = keys // count, keys % count, 0.5
    client.import_graph("g", rows.tobytes(), format="binary-triples")
    again = rows[::2]
    parts = {"edges": again.tobytes(),
             "remove_vertices": "".join(f"{v}\n" for v in range(0, count, 3))}
    options = {"format": "binary-triples", "duplicates": "sum"}
    files = server.files()

    job = client.call("graph.import_commit", upload=upload(client, "g", parts, **options))["job"]
    client.wait_until_running(job, steps=0)
    client.cancel(job)
    assert client.wait(job)["state"] == "cancelled" and kept(client, "g") == [1]
    eventually(lambda: server.files() == files, "the update's files to go")

    record = send(client, "g", parts, **options)
    stays = (rows["f0"] % 3 != 0) & (rows["f1"] % 3 != 0)
    assert [counts(record)[name] for name in ("removed", "replaced", "added")] == [
        (~stays).sum(), stays[::2].sum(), (~stays[::2]).sum()]
    weights = 0.5 * stays
    weights[::2] += 0.5
    assert record["summary"]["edges"] == np.count_nonzero(weights)
    ids = {number: int(name) for name, number in
           client.call("graph.export", graph="g", part="vertices", limit=count)["rows"]}
    for offset in range(0, record["summary"]["edges"], 100_000):
        page = client.call("graph.export", graph="g", part="edges", offset=offset,
                           limit=500)["rows"]
        found = np.array([ids[u] * count + ids[v] for u, v, _ in page])
        places = np.searchsorted(keys, found)
        assert (keys[places] == found).all()
        assert weights[places].tolist() == [row[2] for row in page]
    with open(f"/proc/{server.process.pid}/status") as status:
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    assert peak << 10 <= 32 << 20


@pytest.mark.parametrize("fault", half_wide([MEMORY, EIO]), ids=["memory", "I/O"])
@pytest.mark.parametrize("gone", [[], ["id", "zed"]], ids=["overlay", "rewrite"])
def test_a_failed_call_fails_only_the_update(start_server, faults, rng, trials, fault, gone):
    server = start_server("--io", "pread", env=faults.env)
    rows = [("ann", "bob", 2), ("bob", "id", 3)]
    name = store(server.client, table(rows), header=False)
    batch = {"add": [("ann", "bob", 1), ("al", "bob", 1)], "remove_vertices": gone,
             "duplicates": "sum"}
    right = Model(True).after(rows).after(**batch).counts

    def attempt(nth):
        with server.connect() as client:
            faults.arm(fault, nth)
            try:
                return apply(client, name, dry_run=True, **batch)
            except (RpcError, Unanswered, ConnectionError):
                return None
            finally:
                faults.disarm()
                eventually(lambda: all(job["state"] in ENDED for job in
                                       server.client.call("job.list")["jobs"]), "the update")

    assert counts(attempt(2**60)) == counts(attempt(2**60)) == right
    calls, files = range(1, faults.counted + 1), server.files()
    for nth in rng.sample(calls, min(len(calls), trials(30, 2000))):
        record = attempt(nth)
        if record and record["state"] == "done":
            assert counts(record) == right, nth
        elif record:
            assert record["error"]["kind"] == ("busy" if fault == MEMORY else "io"), (nth, record)
    assert counts(attempt(2**60)) == right
    if fault == MEMORY:  # a failed delete leaves its file to the next start
        eventually(lambda: server.files() == files, "the updates' files to go")
