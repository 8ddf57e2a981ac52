"""Graphs across restarts, drops and damage."""

import pytest

from support import graphs, reference, workload
from support.rpc import RpcError, eventually
from support.workload import ENDLESS


@pytest.fixture
def graph():
    return graphs.load("friends", "integer")


def names(client):
    return sorted(info["name"] for info in client.call("graph.list")["graphs"])


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_graphs_survive_a_restart(server, graph, ending):
    graph.send_to(server.client)
    server.client.import_graph("people", "ann bob 2\nbob cy 3\n")
    server.client.import_graph("gone", "1 2\n")
    server.client.call("graph.drop", graph="gone")
    server.client.call("graph.import_begin", graph="unfinished")
    before = server.client.call("graph.list")
    getattr(server, ending)()
    client = server.start().client
    assert names(client) == [graph.name, "people"]
    assert client.call("graph.list") == before
    assert client.run("people", "sssp", source="ann") == {"ann": 0, "bob": 2, "cy": 5}
    reference.check_together(client, graph, workload.one_of_each(graph))
    client.import_graph("unfinished", "1 2\n")


def test_sigterm_amid_work_is_a_clean_stop(start_server, graph):
    server = start_server("--buffer", "64K", "--max-jobs", 2)
    graph.send_to(server.client)
    jobs = [server.client.submit(graph.name, "pagerank", iterations=ENDLESS + k) for k in range(4)]
    server.client.wait_until_running(jobs[0])
    server.connect().send("job.wait", job=jobs[0])
    upload = server.client.call("graph.import_begin", graph="half")["upload"]
    server.client.send("graph.import_data", b"1 2\n", upload=upload, bytes=100)
    assert names(server.restart().client) == [graph.name]


def test_a_drop_spares_running_jobs_and_results(start_server, graph):
    client = start_server("--buffer", "64K", "--lanes", "off", "--max-jobs", 1).client
    graph.send_to(client)
    done = client.submit(graph.name, "wcc")
    client.finish(done)
    running = client.submit(graph.name, "pagerank", iterations=ENDLESS)
    client.wait_until_running(running)
    queued = client.submit(graph.name, "pagerank", iterations=4, weighted=True)

    assert client.call("graph.drop", graph=graph.name) == {"name": graph.name}
    assert names(client) == []
    assert client.refused("job.submit", graph=graph.name, algorithm="wcc").kind == "not_found"
    client.import_graph(graph.name, "5 6\n")
    client.wait_until_running(running, client.status(running)["progress"]["steps"] + 3)
    client.cancel(running)
    reference.check_job(client, graph, queued, "pagerank", {"iterations": 4, "weighted": True})
    reference.check_job(client, graph, done, "wcc", {})
    assert client.run(graph.name, "wcc") == {"5": "5", "6": "5"}


def test_a_drop_frees_the_disk(server, graph):
    before = server.files()
    stored = graph.send_to(server.client)["bytes"]
    files = server.files() - before
    assert sum(file.stat().st_size for file in files) >= stored
    server.client.call("graph.drop", graph=graph.name)
    eventually(lambda: not server.files() & files, "the graph's files to go")


def test_a_name_is_taken_once(client):
    client.import_graph("g", "1 2\n")
    assert client.refused("graph.import_begin", graph="g").kind == "conflict"
    assert client.run("g", "wcc") == {"1": "1", "2": "1"}


@pytest.mark.parametrize("name", ["", ".", "..", ".hidden", "-x", "a/b", "a b", "é", "x" * 65])
def test_a_bad_name_is_refused(module_server, name):
    assert module_server.client.refused("graph.import_begin", graph=name).kind == "invalid"


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0x10]) + content[middle + 1:]


def cut_short(content):
    return content[:len(content) // 2]


def count_corrupt(client, graph):
    """Runs each algorithm. It must give the right answer or else say `corrupt`."""
    corrupt = 0
    for algorithm, params in workload.one_of_each(graph):
        try:
            job = client.submit(graph.name, algorithm, **params)
            error = client.wait(job)["error"]
            if error is None:
                reference.check_job(client, graph, job, algorithm, params)
                continue
            assert error["kind"] == "corrupt", error
        except RpcError as refusal:
            assert refusal.kind == "corrupt", refusal
        corrupt += 1
    return corrupt


@pytest.mark.parametrize("damage", [flip_a_bit, cut_short])
def test_damage_is_reported_and_never_computed_with(server, graph, damage):
    server.client.import_graph("sound", "1 2\n")
    before = server.files()
    graph.send_to(server.client)
    files = sorted(file for file in server.files() - before if file.name != "label")
    assert files
    for file in files:
        server.stop()
        original = file.read_bytes()
        file.write_bytes(damage(original))
        client = server.start().client
        assert count_corrupt(client, graph) > 0 or file.stat().st_size < 4096, file
        assert client.run("sound", "bfs", source=1) == {"1": 0, "2": 1}
        server.stop()
        file.write_bytes(original)
    assert count_corrupt(server.start().client, graph) == 0
