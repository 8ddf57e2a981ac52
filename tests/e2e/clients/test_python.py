"""The Python client: connecting, jobs, results and errors."""

import gzip
import io
import os
import signal
import sys
import threading

import networkx as nx
import pytest

from support.certificate import make_certificate
from support.clients import import_python_client
from support.rpc import eventually
from support.tenants import star
from support.workload import ENDLESS

graphshare = import_python_client()


@pytest.fixture(autouse=True)
def _private_defaults(monkeypatch, tmp_path):
    for name in ("GS_SOCKET", "GS_TOKEN_FILE", "GS_CA_FILE", "XDG_RUNTIME_DIR", "XDG_DATA_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture
def gs(module_server):
    with graphshare.connect(module_server.socket) as connected:
        yield connected


def test_results_in_every_form(gs, new_graph):
    graph = gs.graph(new_graph("1 2 0.5; 2 10 2; 7 1 1; 18446744073709551615 8 1"))
    huge = 2**64 - 1
    result = graph.run("sssp", source=1)
    assert list(result) == [(1, 0), (2, 0.5), (7, None), (8, None), (10, 2.5), (huge, None)]
    assert (len(result), result.columns) == (6, ("vertex", "distance"))
    assert result.to_dict() == dict(result)
    assert list(result.top(2)) == [(1, 0), (2, 0.5)] and not result.top(0)
    assert result.select([huge, 10]).to_dict() == {10: 2.5, huge: None}
    assert result.select([]).to_dict() == {}
    assert result[10] == 2.5 and 7 in result and 9 not in result
    assert graph.run("BFS", source=huge, target=8).summary["path"] == [huge, 8]

    frame = result.to_pandas()
    assert frame["vertex"].tolist() == [1, 2, 7, 8, 10, huge]
    assert frame["distance"].fillna(-1).tolist() == [0, 0.5, -1, -1, 2.5, -1]
    labels = graph.run("cc")
    assert labels.summary["largest"] == [[1, 4], [8, 2]]
    assert labels.to_pandas().to_dict("list") == {"vertex": [1, 2, 7, 8, 10, huge],
                                                  "component": [1, 1, 1, 8, 1, 8]}
    assert list(result.top(0).to_pandas().columns) == ["vertex", "distance"]
    assert gs.graph(graph.name, ids=str).run("wcc")[10] == "1"


def test_to_pandas_without_pandas(gs, new_graph, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="to_dict"):
        gs.graph(new_graph("1 2")).run("wcc").to_pandas()


def test_long_results_may_be_read_side_by_side_or_left(gs):
    graph = gs.import_file("star", io.StringIO(star(69_999)))
    hops, labels = (job.result() for job in graph.submit_many([("bfs", {"source": 0}), "wcc"]))
    next(iter(hops))
    assert list(zip(hops, labels)) == [((i, min(i, 1)), (i, 0)) for i in range(70_000)]


def test_files_parts_and_updates(gs, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1 2\n"))
    (tmp_path / "ids").write_text("1\n2\n3\n4\n")
    graph = gs.import_file("files", [tmp_path / "a.gz", io.BytesIO(b"2 3\n")],
                           vertices=str(tmp_path / "ids"), directed=False)
    assert repr(graph) == "<Graph files: 4 vertices, 2 edges, undirected>"
    assert graph.update_files(io.BytesIO(b"3 4\n"), dry_run=True)["added"] == 1
    assert graph.refresh()["version"] == 1
    graph.update_files(io.BytesIO(b"3 4\n"), tmp_path / "a.gz")
    assert graph.run("wcc").to_dict() == {1: 1, 2: 2, 3: 2, 4: 2}
    assert graph.run("wcc", version=1).to_dict() == {1: 1, 2: 1, 3: 1, 4: 4}
    graph.drop()
    with pytest.raises(FileNotFoundError):
        gs.import_file("files", [tmp_path / "a.gz", tmp_path / "absent"])
    with pytest.raises(IsADirectoryError, match="list of its parts"):
        gs.import_file("files", tmp_path)
    with pytest.raises(graphshare.InvalidError, match="line 2"):
        gs.import_file("files", io.BytesIO(b"1 2\n3\n"))
    assert "files" not in [graph.name for graph in gs.graphs()]


def test_many_jobs_share_lanes(start_server):
    network = nx.gnm_random_graph(60, 200, seed=1, directed=True)
    with graphshare.connect(start_server("--gather-ms", 200).socket) as gs:
        graph = gs.import_edges("g", network)
        jobs = graph.submit_many((("bfs", {"source": v}) for v in range(16)), priority=2)
        for source, job in enumerate(jobs):
            reached = {vertex: hops for vertex, hops in job.result() if hops is not None}
            assert reached == nx.single_source_shortest_path_length(network, source)
            assert (job.record["lanes"], job.record["priority"]) == (16, 2)
        with pytest.raises(graphshare.NotFoundError, match="99") as caught:
            graph.submit_many(("bfs", {"source": source}) for source in (1, 99, 2))
        assert [job and job.record["params"] for job in caught.value.jobs] == [
            {"source": "1"}, None, {"source": "2"}]


def test_a_flood_of_calls_does_not_deadlock(start_server):
    with graphshare.connect(start_server("--max-output", "64K").socket) as gs:
        graph = gs.import_edges("g", [(1, 2)])
        with pytest.raises(graphshare.InvalidError) as caught:
            graph.submit_many([("wcc", {"x" * 200: 1})] * 4000 + ["wcc"])
        assert caught.value.jobs[-1].result().to_dict() == {1: 1, 2: 1}


def test_wait_follow_cancel_and_pick_up(gs, new_graph):
    graph = gs.graph(new_graph("1 2; 2 1"))
    plan = graph.dry_run("pagerank", iterations=ENDLESS)
    assert gs.call("job.list", graph=graph.name, state="running")["jobs"] == []
    job = graph.submit("pagerank", iterations=ENDLESS)
    assert plan == graphshare.Plan(job.record["memory"], None, False, False)
    with pytest.raises(graphshare.WaitTimeoutError):
        job.result(timeout=0)
    steps = []
    with pytest.raises(graphshare.CancelledError):
        for progress in job.follow(interval=0.01):
            steps.append(progress.steps)
            if len(set(steps)) >= 3:
                assert gs.job(job.id).cancel()
    assert steps == sorted(steps) and job.status() == "cancelled"

    quick = graph.submit("wcc", key="once")
    assert list(quick.follow())[-1].state == "done" and not quick.cancel()
    assert graph.submit("wcc", key="once").id == quick.id
    quick.delete()
    with pytest.raises(graphshare.NotFoundError):
        quick.status()


def test_ctrl_c_cancels_a_run_and_leaves_the_client_usable(gs, new_graph, module_server):
    graph = gs.graph(new_graph("1 2; 2 1"))
    watcher = module_server.connect()

    def interrupt():
        def is_waiting():
            frame = sys._current_frames()[threading.main_thread().ident]
            names = set()
            while frame:
                names.add(frame.f_code.co_name)
                frame = frame.f_back
            return {"finish", "_poll"} <= names
        eventually(is_waiting, "the wait")
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    thread = threading.Thread(target=interrupt)
    with pytest.raises(KeyboardInterrupt):
        thread.start()
        graph.run("pagerank", iterations=ENDLESS)
    thread.join()
    job = watcher.call("job.list", graph=graph.name)["jobs"][-1]["job"]
    assert watcher.wait(job)["state"] == "cancelled"
    assert graph.run("wcc").to_dict() == {1: 1, 2: 1}


def test_errors_by_kind(gs, new_graph):
    graph = gs.graph(new_graph("1 2; 2 1"))
    for kind, error, act in [
        ("not_found", graphshare.NotFoundError, lambda: gs.graph("absent")),
        ("not_found", graphshare.NotFoundError, lambda: graph.submit("absent")),
        ("invalid", graphshare.InvalidError, lambda: graph.submit("bfs", sorce=1)),
        ("invalid", graphshare.InvalidError, lambda: graph.submit("bfs", source="a\0")),
        ("invalid", graphshare.InvalidError, lambda: graph.submit("pr", damping=float("nan"))),
        ("invalid", graphshare.InvalidError, lambda: gs.call("graph.info", graph=object())),
        ("invalid", graphshare.InvalidError, lambda: gs.call("graph.import_data", bytes=5)),
        ("invalid", graphshare.InvalidError, lambda: gs.call("graph.info", graph=10**70)),
        ("conflict", graphshare.ConflictError, lambda: gs.import_edges(graph.name, [(1, 2)])),
        ("denied", graphshare.DeniedError, lambda: gs.call("server.info", token="wrong")),
        ("quota", graphshare.QuotaError,
         lambda: graph.run("pagerank", iterations=ENDLESS, timeout=0.01)),
    ]:
        with pytest.raises(error) as caught:
            act()
        assert caught.value.kind == kind and str(caught.value)
        assert graph.refresh()["edges"] == 2
    gs.close()
    with pytest.raises(graphshare.InvalidError, match="closed"):
        graph.refresh()


def test_an_upload_beyond_the_quota_stores_nothing(gs, module_server):
    gs.call("tenant.add", tenant="small", disk=100_000)
    with graphshare.connect(module_server.socket, act_as="small") as small:
        with pytest.raises(graphshare.QuotaError):
            small.import_file("g", io.BytesIO(b"1 2\n" * 2_000_000))
        assert small.graphs() == []
        eventually(lambda: small.call("tenant.info")["used"]["disk"] == 0, "the refund")


def test_a_server_that_goes_and_comes_back(server):
    with graphshare.connect(server.socket) as gs:
        job = gs.import_edges("g", [(1, 2), (2, 1)]).submit("pagerank", iterations=ENDLESS)
        following = job.follow()
        next(following)
        server.kill()
        with pytest.raises(graphshare.UnreachableError, match="lost the connection"):
            list(following)
        with pytest.raises(ConnectionError, match="no server answers"):
            job.status()
        server.start()
        assert job.cancel()
        server.restart()
        assert job.status() == "cancelled"


def test_the_socket_is_found_as_by_gsctl(module_server, monkeypatch, tmp_path):
    for name, place in [(None, ".local/share/graphshare/graphshare.sock"),
                        ("XDG_DATA_HOME", "XDG_DATA_HOME/graphshare/graphshare.sock"),
                        ("XDG_RUNTIME_DIR", "XDG_RUNTIME_DIR/graphshare/graphshare.sock")]:
        if name:
            monkeypatch.setenv(name, str(tmp_path / name))
        with pytest.raises(graphshare.UnreachableError, match=str(tmp_path / place)):
            graphshare.connect()
    monkeypatch.setenv("GS_SYSTEM_SOCKET", str(module_server.socket))
    graphshare.connect().close()
    os.makedirs((tmp_path / place).parent)
    (tmp_path / place).touch()
    with pytest.raises(graphshare.UnreachableError):
        graphshare.connect()
    monkeypatch.setenv("GS_SOCKET", str(module_server.socket))
    graphshare.connect().close()


@pytest.mark.parametrize("secure", [False, True])
def test_tcp_with_a_token(start_server, tmp_path, monkeypatch, secure):
    certificate, key = make_certificate(tmp_path, hosts="IP:127.0.0.1")
    server = start_server("--listen", "127.0.0.1:0",
                          *(("--tls-cert", certificate, "--tls-key", key) if secure else ()))
    token = server.client.call("tenant.add", tenant="ann")["token"]
    (tmp_path / "token").write_text(token + "\n")
    port = server.tcp_address()[1]
    host = f"127.0.0.1:{port}"
    if secure:
        with pytest.raises(graphshare.DeniedError, match="certificate"):
            graphshare.connect(host=host, token=token, tls=True)
        with pytest.raises(graphshare.DeniedError, match="certificate"):
            graphshare.connect(host=f"localhost:{port}", token=token, ca_file=certificate)
        monkeypatch.setenv("GS_CA_FILE", str(certificate))
    with pytest.raises(graphshare.DeniedError, match="token"):
        graphshare.connect(host=host)
    with graphshare.connect(host=host, token_file=tmp_path / "token") as gs:
        graph = gs.import_file("g", io.StringIO(star(40_000) * 8))
        assert graph.info["owner"] == "ann" and token not in repr(gs)
        assert sum(hops for _, hops in graph.run("bfs", source=0)) == 40_000
    for wrong in ({"host": "127.0.0.1"}, {"host": host, "socket": server.socket}, {"tls": True},
                  {"host": host, "tls": False, "ca_file": certificate},
                  {"host": host, "token_file": certificate}):
        with pytest.raises(graphshare.InvalidError):
            graphshare.connect(**wrong)
