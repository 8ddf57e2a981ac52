"""--memory holds: state is reserved first, and a job that does not fit waits or is refused."""

import re
from pathlib import Path

import pytest

from support import graphs, reference
from support.rpc import eventually
from support.workload import ENDLESS

UNITS = {"": 1, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30}


def sizes_in(message):
    return [float(number) * UNITS[unit]
            for number, unit in re.findall(r"([\d.]+) ?([KMG]?)(?:i?B|bytes)?\b", message)]


def peak_rss(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) << 10


def settled_memory(client, graph):
    """memory_used with the graph open and nothing running."""
    job = client.submit(graph, "pagerank", iterations=ENDLESS)
    client.wait_until_running(job)
    busy = client.stats()["memory_used"]
    need = client.cancel(job)["memory"]
    assert 0 < need <= busy
    # Of the need, the graph's chunk table stays for the next job.
    eventually(lambda: client.stats()["memory_used"] <= busy - need / 2, "memory to be returned")
    return client.stats()["memory_used"]


def test_cancel_returns_the_memory(client):
    client.import_graph("cycle", "0 1\n1 2\n2 0\n")
    idle = settled_memory(client, "cycle")
    job = client.submit("cycle", "pagerank", iterations=ENDLESS)
    client.wait_until_running(job)
    assert client.stats()["memory_used"] > idle
    assert client.cancel(job)["state"] == "cancelled"
    eventually(lambda: client.stats()["memory_used"] <= idle, "memory to be returned")
    client.run("cycle", "wcc")
    eventually(lambda: client.stats()["memory_used"] <= idle, "the result to be saved")


def test_a_job_waits_for_memory_and_says_so(serve):
    graph = graphs.chain(150_000)
    client = serve([graph], "--memory", "32M", "--lanes", "off", "--merge", "off").client
    idle = settled_memory(client, graph.name)
    limit = client.stats()["memory_limit"]
    assert limit < 32 << 20
    hogs = []
    while True:
        hog = client.call("job.submit", graph=graph.name, algorithm="pagerank",
                          params={"iterations": ENDLESS})["job"]
        eventually(lambda: client.status(hog)["started"] or
                   "memory" in (client.status(hog)["waiting"] or ""), "the job to start or wait")
        if not client.status(hog)["started"]:
            client.cancel(hog)
            break
        hogs.append(hog)

    job = client.submit(graph.name, "pagerank", iterations=3)
    eventually(lambda: "memory" in (client.status(job)["waiting"] or ""), "a reason to wait")
    record = client.call("job.wait", job=job, timeout=0.1)
    assert (record["state"], record["started"]) == ("queued", None)
    assert limit - record["memory"] < client.stats()["memory_used"] <= limit

    client.cancel(hogs.pop())
    assert reference.check_job(client, graph, job, "pagerank", {"iterations": 3})["waiting"] is None
    for hog in hogs:
        assert client.cancel(hog)["state"] == "cancelled"
    eventually(lambda: client.stats()["memory_used"] <= idle, "memory to be returned")


def test_a_job_that_can_never_fit_is_refused(server):
    server.client.import_graph("wide", "".join(f"{v} {v + 1}\n" for v in range(0, 2_000_000, 2)))
    server.client.import_graph("small", "0 1\n")
    need = server.client.cancel(server.client.submit("wide", "pagerank"))["memory"]
    client = server.restart("--memory", "32M").client
    limit = client.stats()["memory_limit"]
    assert need > limit
    error = client.refused("job.submit", graph="wide", algorithm="pagerank", params={})
    assert error.kind == "quota"
    named = sizes_in(error.message)
    assert pytest.approx(need, rel=0.05) in named, error.message
    assert pytest.approx(limit, rel=0.1) in named, error.message
    assert client.run("small", "bfs", source=0) == {"0": 0, "1": 1}


@pytest.mark.uninstrumented
def test_more_work_than_fits_stays_within_the_limit(serve):
    graph = graphs.chain(150_000)
    server = serve([graph], "--memory", "32M")
    jobs = [job for k in range(12) for job in (
        ("pagerank", {"iterations": 10 + k}), ("sssp", {"source": str(k)}), ("wcc", {}))]
    records = reference.check_together(server.client, graph, jobs)
    assert sum(record["memory"] for record in records) > 32 << 20
    assert peak_rss(server) <= 32 << 20


@pytest.mark.uninstrumented
def test_five_million_sparse_ids_import_within_the_limit(start_server):
    server = start_server("--memory", "128M")
    spread = 0x9E3779B97F4A7C15  # odd, so multiplying by it permutes the 64-bit numbers
    text = "".join(f"{v * spread % 2**64} {(v + 1) * spread % 2**64}\n"
                   for v in range(0, 5_000_000, 2))
    summary = server.client.import_graph("sparse", text)
    assert (summary["vertices"], summary["edges"]) == (5_000_000, 2_500_000)
    job = server.client.submit("sparse", "bfs", source=0)
    assert server.client.finish(job)["summary"]["reached"] == 2
    rows = server.client.call("job.result", job=job, vertices=[str(spread)])["rows"]
    assert rows == [[str(spread), 1]]
    assert peak_rss(server) <= 128 << 20
