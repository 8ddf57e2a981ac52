"""Draining, checkpoints, jobs that crash the server, and finding damage."""

import resource
import signal

import pytest

from support import tenants
from support.rpc import RpcError, eventually
from support.tenants import CYCLE, CYCLE_HOPS, star
from support.workload import ENDLESS


def test_a_drain_lets_running_jobs_end_and_starts_no_other(start_server):
    server = start_server("--drain", "1h", "--max-jobs", 2)
    client = server.client
    client.import_graph("g", CYCLE)
    done = client.finish(client.submit("g", "bfs", source=1))["job"]
    first, second = tenants.run_endless(client), tenants.run_endless(client, variant=1)
    queued, cancelled = client.submit("g", "bfs", source=1), client.submit("g", "wcc")
    server.process.send_signal(signal.SIGTERM)
    eventually(lambda: "draining" in server.log(), "the drain")

    late = server.connect()
    assert late.refused("job.submit", graph="g", algorithm="wcc").kind == "busy"
    assert dict(late.rows(done)) == CYCLE_HOPS
    assert late.cancel(cancelled)["state"] == "cancelled"
    client.cancel(first)
    client.wait_until_running(second, client.status(second)["progress"]["steps"] + 100)
    assert client.status(queued)["state"] == "queued"
    waits = [late.send("job.wait", job=job) for job in (second, queued)]
    late.call("server.info")
    client.cancel(second)
    assert late.receive(waits[0])["state"] == "cancelled"
    with pytest.raises(RpcError, match="stopping"):
        late.receive(waits[1])
    server.reap(0)

    client = server.start().client
    assert client.finish(queued)["attempts"] == 2
    assert client.status(cancelled)["state"] == "cancelled"


@pytest.mark.parametrize("drain, signals", [("0.05s", 1), ("1h", 2)])
def test_a_drain_ends_on_time_or_on_another_signal(start_server, drain, signals):
    server = start_server("--drain", drain)
    server.client.import_graph("g", CYCLE)
    job = tenants.run_endless(server.client)
    for _ in range(signals):
        server.process.send_signal(signal.SIGTERM)
        eventually(lambda: "draining" in server.log(), "the drain")
    server.reap(0)
    server.start().client.wait_until_running(job)


def test_a_long_job_resumes_from_its_checkpoint(start_server):
    server = start_server("--checkpoint-interval", "0.001s")
    checkpoints = server.data / "checkpoints"
    server.client.import_graph("g", CYCLE)
    tenants.run_endless(server.client, variant=1)
    job = tenants.run_endless(server.client)
    eventually((checkpoints / job).exists, "a checkpoint")
    server.kill()
    for leftover in ("77", f"{job}.new"):
        (checkpoints / leftover).write_text("left")

    client = server.start().client
    assert not (checkpoints / "77").exists()
    client.wait_until_running(job)
    record = client.status(job)
    assert 0 < record["resumed"] <= record["progress"]["steps"] and record["attempts"] == 2
    assert client.cancel(job)["resumed"] == record["resumed"]
    eventually(lambda: not list(checkpoints.glob(f"{job}*")), "the checkpoint to go")


def crash(server):
    """Ends the server as a failed assertion would, and starts it again."""
    resource.prlimit(server.process.pid, resource.RLIMIT_CORE, (0, 0))
    server.process.send_signal(signal.SIGABRT)
    server.reap(-signal.SIGABRT)
    return server.restart().client


def test_only_the_job_that_keeps_crashing_the_server_is_failed(start_server):
    server = start_server("--max-jobs", 2)
    client = server.client
    client.import_graph("g", CYCLE)
    beside, culprit = tenants.run_endless(client), tenants.run_endless(client, variant=1)
    queued = client.submit("g", "bfs", source=1)
    crashes = 0
    while client.status(culprit)["state"] != "failed":
        client.wait_until_running(culprit)
        if crashes == 2:
            newcomer = client.submit("g", "pagerank", iterations=ENDLESS + 2)
            assert "one at a time" in client.status(newcomer)["waiting"]
            assert client.cancel(newcomer)["state"] == "cancelled"
        client = crash(server)
        crashes += 1
        assert crashes <= 4

    record = client.status(culprit)
    assert record["error"]["kind"] == "internal" and "crashed" in record["error"]["message"]
    assert record["attempts"] == crashes == 4
    client.finish(queued)
    client.wait_until_running(beside)
    assert client.run("g", "bfs", source=1) == CYCLE_HOPS


def test_kills_and_stops_are_not_held_against_a_job(server):
    server.client.import_graph("g", CYCLE)
    job = tenants.run_endless(server.client)
    for end in [server.kill, server.stop] * 6:
        end()
        server.start().client.wait_until_running(job)
        assert "alone" not in server.log()
    assert server.client.status(job)["attempts"] == 13


def test_nor_are_crashes_while_it_makes_progress(start_server):
    server = start_server("--checkpoint-interval", "0.001s")
    server.client.import_graph("g", CYCLE)
    job = tenants.run_endless(server.client)
    checkpoint = server.data / "checkpoints" / job
    for _ in range(5):
        since = (server.data / "running").stat().st_mtime + 0.02
        eventually(lambda: checkpoint.exists() and checkpoint.stat().st_mtime > since, "progress")
        crash(server).wait_until_running(job)
        assert "alone" not in server.log()


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0x10
    file.write_bytes(content)


def test_verify_names_each_damaged_file_and_no_more_of_its_path(server):
    ann = tenants.add(server, "ann")
    stored = ann.import_graph("g", "ann bob 2\nbob cy 3\n")["bytes"]
    sound = ann.finish(ann.call("graph.verify", graph="g")["job"])
    assert (sound["algorithm"], sound["summary"]) == ("verify", {"bytes": stored})
    assert ann.refused("job.result", job=sound["job"]).kind == "invalid"
    files = [file for file in server.files() if file.stat().st_size]
    assert len(files) > 5
    for file in files:
        flip_a_bit(file)
        error = ann.wait(ann.call("graph.verify", graph="g")["job"])["error"]
        assert error["kind"] == "corrupt" and str(file.relative_to(server.data)) in error["message"]
        assert str(server.folder) not in error["message"] and str(file) in server.log()
        flip_a_bit(file)


def test_verifications_can_be_cancelled_and_survive_a_kill(server):
    client = server.client
    client.import_graph("g", CYCLE)
    calls = [client.send("graph.verify", graph="g") for _ in range(12)]
    jobs = [client.receive(call)["job"] for call in calls]
    state = client.cancel(jobs[-1])["state"]
    server.kill()
    client = server.start().client
    assert state in ("cancelled", "done")
    assert [client.wait(job)["state"] for job in jobs] == ["done"] * 11 + [state]


def test_a_damaged_result_is_named(server):
    ann = tenants.add(server, "ann")
    ann.import_graph("g", star(100))
    job = ann.finish(ann.submit("g", "wcc"))["job"]
    tenants.await_saves(ann)
    flip_a_bit(server.data / "results" / job)
    error = ann.refused("job.result", job=job)
    assert error.kind == "corrupt" and error.message.startswith(f"results/{job} ")
