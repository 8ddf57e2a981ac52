"""No number of queued jobs, uploads, imports or connections of one tenant may use up the server's
descriptors, or the memory for open graphs."""

import os

import pytest

from support import tenants
from support.rpc import RpcError, encode, eventually, request
from support.tenants import CYCLE, CYCLE_HOPS, star
from support.workload import ENDLESS

LIMIT = 512
FEW = {"launcher": ("prlimit", f"--nofile={LIMIT}:{LIMIT}")}


def descriptors(server):
    return len(os.listdir(f"/proc/{server.process.pid}/fd"))


def add_neighbour(server):
    """Returns a function that checks that a modest tenant can still do everything."""
    bob = tenants.add(server, "bob")
    bob.import_graph("kept", CYCLE)
    saved = bob.finish(bob.submit("kept", "bfs", source=1))["job"]
    tenants.await_saves(bob)

    def check():
        with server.connect(token=bob.token) as client:
            assert dict(client.rows(saved)) == CYCLE_HOPS
            client.import_graph("new", CYCLE)
            assert client.run("new", "bfs", source=1) == CYCLE_HOPS
            client.call("graph.drop", graph="new")

    return check


def queue_on_versions(client, count):
    """Job n is on a version of g with n more vertices than g had."""
    jobs = []
    for number in range(1, count + 1):
        client.finish(client.call("graph.update", graph="g", add=[["a", f"v{number}"]])["job"])
        jobs.append(client.submit("g", "bfs", source="a"))
    return jobs


def test_queued_jobs_hold_no_descriptors(start_server):
    server = start_server("--threads", 2, **FEW)
    check_neighbour = add_neighbour(server)
    ann = tenants.add(server, "ann", jobs=1)
    ann.import_graph("g", "a b\n")
    blocker = tenants.run_endless(ann)
    jobs = queue_on_versions(ann, 150)
    for _ in range(2):
        assert descriptors(server) < 100
        check_neighbour()
        ann = server.restart(**FEW).connect(token=ann.token)
        ann.wait_until_running(blocker)

    ann.cancel(blocker)
    for number, job in enumerate(jobs, 1):
        ann.finish(job)
        assert dict(ann.rows(job)) == {"a": 0, "b": 1} | {f"v{n + 1}": 1 for n in range(number)}


@pytest.fixture
def crowded(start_server):
    """ann has a job queued on each of many versions, which together exceed the memory for jobs."""
    server = start_server("--memory", "48M", "--threads", 2, "--gather-ms", 0)
    check_neighbour = add_neighbour(server)
    ann = tenants.add(server, "ann", jobs=1)
    ann.import_graph("g", "a b\n" + "".join(f"hub n{leaf}\n" for leaf in range(200_000)))
    blocker = tenants.run_endless(ann)
    changes = "".join(f"b n{leaf}\n" for leaf in range(1, 4000))
    upload = ann.call("graph.update_begin", graph="g")["upload"]
    ann.receive(ann.send("graph.import_data", changes.encode(), upload=upload, bytes=len(changes)))
    ann.finish(ann.call("graph.import_commit", upload=upload)["job"])
    return server, ann, blocker, queue_on_versions(ann, 40), check_neighbour


def test_queued_jobs_keep_only_a_share_of_their_graphs_open(crowded):
    server, ann, blocker, jobs, check_neighbour = crowded
    for _ in range(2):
        eventually(lambda: "open graphs" in ann.status(jobs[-1])["waiting"], "the last to wait")
        stats = server.client.stats()
        assert stats["memory_used"] - tenants.used(ann)["memory"] < stats["memory_limit"] / 3
        check_neighbour()
        ann = server.restart().connect(token=ann.token)
        ann.wait_until_running(blocker)

    assert ann.cancel(jobs.pop(-2))["state"] == "cancelled"
    urgent = ann.call("job.submit", graph="g", algorithm="bfs", params={"source": "a"},
                      priority=1)["job"]
    eventually(lambda: "your quota is 1" in ann.status(urgent)["waiting"], "it to go first")
    ann.cancel(blocker)
    records = [ann.finish(job) for job in [urgent, *jobs]]
    assert [record["summary"]["reached"] - 4001 for record in records] == [40, *range(1, 39), 40]
    # At a restart, a few may have run while the blocker was gathering jobs to share lanes with.
    later = [record["started"] for record in records if record["started"] > records[0]["submitted"]]
    assert len(later) > 20 and min(later) == records[0]["started"]


def test_queued_updates_keep_only_a_few_graphs_open(start_server):
    server = start_server("--memory", "32M", "--threads", 2)
    ann = tenants.add(server, "ann")
    for number in range(20):
        ann.import_graph(f"g{number}", CYCLE)
    # This job leaves too little memory for an update.
    server.client.import_graph("g", star(200_000))
    blocker = tenants.run_endless(server.client)
    ann = server.restart().connect(token=ann.token)
    server.client.wait_until_running(blocker)
    jobs = [ann.call("graph.update", graph=f"g{number}", add=[[3, 4]])["job"]
            for number in range(20)]
    assert {ann.status(job)["state"] for job in jobs} == {"queued"}
    opened = {os.path.dirname(os.path.realpath(link))
              for link in os.scandir(f"/proc/{server.process.pid}/fd")}
    assert len([folder for folder in opened if "/graphs/" in folder]) <= 1 + 4
    server.client.cancel(blocker)
    assert [ann.finish(job)["summary"]["edges"] for job in jobs] == 20 * [4]


def test_uploads_hold_no_descriptors(start_server):
    server = start_server("--threads", 2, **FEW)
    check_neighbour = add_neighbour(server)
    for number in range(8):
        token = tenants.add(server, f"t{number}").token
        for client in (server.connect(token=token), server.connect(token=token)):
            for _ in range(32):
                upload = client.call("graph.import_begin", graph="g")["upload"]
                client.receive(client.send("graph.import_data", b"1 2\n", upload=upload, bytes=4))
    assert descriptors(server) < 100
    check_neighbour()


def test_imports_by_path_and_connections_have_a_share(start_server, tmp_path):
    server = start_server("--memory", "32M", "--threads", 2, "--import-folders", tmp_path, **FEW)
    (tmp_path / "edges").write_text(CYCLE)
    (tmp_path / "vertices").write_text("1\n2\n3\n")
    # This job leaves too little memory for an import, so they all stay queued.
    server.client.import_graph("g", star(200_000))
    blocker = tenants.run_endless(server.client)
    accepted = []
    for number in range(8):
        client = tenants.add(server, f"t{number}")
        for name in range(32):
            try:
                accepted.append((client, client.call(
                    "graph.import_path", graph=f"g{name}", path=f"{tmp_path}/edges",
                    vertices_path=f"{tmp_path}/vertices")["job"]))
            except RpcError as error:
                assert error.kind == "busy" and "ulimit -n" in error.message, error
                break
    assert len(accepted) >= 32 and accepted[-1][0].status(accepted[-1][1])["state"] == "queued"
    assert descriptors(server) < LIMIT / 2
    server.client.cancel(blocker)
    for client, job in accepted:
        client.finish(job)


def test_a_tenant_cannot_take_all_connections(start_server):
    server = start_server("--threads", 2, **FEW)
    check_neighbour = add_neighbour(server)
    token = tenants.add(server, "ann").token
    with pytest.raises(RpcError, match="ulimit -n"):
        for _ in range(LIMIT):
            server.connect(token=token).call("server.info")
    check_neighbour()


def test_jobs_wait_for_descriptors_for_scratch_files(start_server):
    server = start_server("--threads", 2, "--job-memory", "4K", **FEW)
    check_neighbour = add_neighbour(server)
    ann = tenants.add(server, "ann")
    ann.import_graph("g", star(20_000), directed=False)
    jobs = [ann.submit("g", "cdlp", iterations=ENDLESS - number) for number in range(300)]
    assert "scratch files" in ann.status(jobs[-1])["waiting"]
    assert descriptors(server) < LIMIT / 2
    check_neighbour()
    for call in [ann.send("job.cancel", job=job) for job in jobs[:-1]]:
        ann.receive(call)
    ann.wait_until_running(jobs[-1])


def test_pages_that_wait_hold_no_rankings(start_server):
    server = start_server("--threads", 2, launcher=("prlimit", "--nofile=96:96"))
    client = server.client
    client.import_graph("g", star(2000))
    jobs = client.submit_together("g", 100 * [("pagerank", {})])
    for job in jobs:
        client.finish(job)
    client.write(encode([request("job.result", {"job": job, "top": 1100, "offset": 1099}, id=0)
                         for job in 2 * jobs]))
    assert [reply["result"]["rows"][0][0] for reply in client.read()] == 200 * ["1100"]


def test_a_file_that_is_replaced_while_open_is_not_read(start_server):
    server = start_server("--threads", 2, **FEW)
    client = server.client
    client.import_graph("g", "a b\n")
    folder, = (server.data / "graphs").iterdir()
    for number in range(20):
        client.import_graph(f"other{number}", "x y\n")
    other = max((server.data / "graphs").iterdir(), key=lambda path: int(path.name))
    for file in other.glob("ids*"):
        file.rename(folder / file.name)
    refusal = client.refused("job.submit", graph="g", algorithm="bfs", params={"source": "x"})
    assert refusal.kind == "corrupt" and "replaced" in refusal.message
