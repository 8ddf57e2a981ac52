"""What docs/operations.md promises. Its backup and restore commands are run as they stand."""

import re
import subprocess

import pytest

from support import graphs, reference, workload
from support.paths import ROOT
from support.rpc import eventually
from support.server import Server

GRAPH = graphs.small(9)


def run_documented(heading, data, backup, **more):
    """Runs the first block of shell commands below that heading."""
    page = (ROOT / "docs/operations.md").read_text()
    commands = re.search(rf"^#+ {heading}\n.*?^```sh\n(.*?)^```", page, re.M | re.S)[1]
    subprocess.run(["sh", "-eu", "-c", commands], check=True,
                   env={"PATH": "/usr/bin:/bin", "DATA": str(data), "BACKUP": str(backup),
                        **more})


@pytest.mark.parametrize("running", [False, True], ids=["stopped", "running"])
def test_backup_and_restore(start_server, tmp_path, running):
    server = start_server("--max-jobs", 1, "--lanes", "off")
    token = server.client.call("tenant.add", tenant="ann", queued=7)["token"]
    GRAPH.send_to(server.client)
    server.client.call("graph.share", graph=GRAPH.name, tenant="ann")
    work = workload.one_of_each(GRAPH)
    done = reference.check_together(server.client, GRAPH, work)
    eventually(lambda: server.client.stats()["answers_unsaved"] == 0, "answers to be saved")
    endless = server.client.submit(GRAPH.name, "pagerank", iterations=workload.ENDLESS)
    server.client.wait_until_running(endless)
    request = {"graph": f"admin/{GRAPH.name}", "algorithm": "wcc", "key": "nightly"}
    queued = server.connect(token=token).call("job.submit", **request)["job"]

    if not running:
        server.stop()
    run_documented(f"A {'running' if running else 'stopped'} server", server.data,
                   tmp_path / "backup")
    if not running:
        server.start()
    server.client.import_graph("later", "1 2\n")
    server.client.call("graph.drop", graph=GRAPH.name)
    server.client.call("tenant.remove", tenant="ann", force=True)
    server.stop()

    run_documented("Restore", server.data, tmp_path / "backup")
    client = server.start().client
    assert [info["name"] for info in client.call("graph.list")["graphs"]] == [GRAPH.name]
    client.finish(client.call("graph.verify", graph=GRAPH.name)["job"])
    for record, asked in zip(done, work):
        assert reference.check_job(client, GRAPH, record["job"], *asked) == record
    assert client.cancel(endless)["state"] == "cancelled"
    ann = server.connect(token=token)
    assert ann.call("tenant.info")["queued"] == 7
    assert ann.call("job.submit", **request)["job"] == queued
    reference.check_job(ann, GRAPH, queued, "wcc", {})


def test_backup_and_restore_of_several_folders(start_server, tmp_path):
    disk, backup, disk_backup = tmp_path / "disk", tmp_path / "backup", tmp_path / "disk backup"
    server = start_server("--data", disk)
    assert GRAPH.send_to(server.client)["disks"] == [0, 1]
    run_documented("A running server", server.data, backup)
    run_documented("Further data folders", server.data, backup, DISK=disk, DISK_BACKUP=disk_backup)
    server.client.call("graph.drop", graph=GRAPH.name)
    server.stop()

    run_documented("Restore", server.data, backup)
    client = server.start("--data", disk_backup).client
    reference.check_together(client, GRAPH, workload.one_of_each(GRAPH))
    client.call("graph.drop", graph=GRAPH.name)
    eventually(lambda: not list(disk_backup.rglob("*.lists")), "its lists to go")


def test_a_second_server_is_refused_and_harms_nothing(server):
    upload = server.client.call("graph.import_begin", graph="half")["upload"]
    server.client.receive(server.client.send("graph.import_data", b"1 2\n", upload=upload, bytes=4))
    for socket in (server.socket, server.folder / "other"):
        with Server() as second:
            second.data, second.socket = server.data, socket
            second.launch()
            second.reap(1)
            assert f"already using {server.data}" in second.log()
    server.client.finish(server.client.call("graph.import_commit", upload=upload)["job"])
    assert server.connect().run("half", "wcc") == {"1": "1", "2": "1"}


def test_jobs_on_a_dropped_graph_outlast_a_crash(start_server):
    server = start_server("--buffer", "32K", "--max-jobs", 1, "--lanes", "off")
    GRAPH.send_to(server.client)
    endless = server.client.submit(GRAPH.name, "pagerank", iterations=workload.ENDLESS)
    server.client.wait_until_running(endless)
    work = workload.one_of_each(GRAPH)
    queued = server.client.submit_together(GRAPH.name, work)
    server.client.call("graph.drop", graph=GRAPH.name)
    server.client.import_graph(GRAPH.name, "5 6\n")
    server.kill()

    client = server.start().client
    client.wait_until_running(endless)
    client.cancel(endless)
    for job, asked in zip(queued, work):
        reference.check_job(client, GRAPH, job, *asked)
    assert client.run(GRAPH.name, "wcc") == {"5": "5", "6": "5"}
    eventually(lambda: not list(server.data.glob("graphs/1/*.lists")), "its edges to go")
