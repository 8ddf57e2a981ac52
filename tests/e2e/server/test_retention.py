"""Deleting jobs, and their expiry."""

import contextlib
import signal
import sqlite3

from support import tenants
from support.rpc import eventually
from support.tenants import CYCLE, CYCLE_HOPS


def count_rows(server, table):
    uri = f"file:{server.data}/catalogue.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as catalogue:
        return catalogue.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_deleting_a_job(server):
    client = server.client
    client.import_graph("g", CYCLE)
    files = server.files()
    endless = tenants.run_endless(client)
    assert client.refused("job.delete", job=endless).kind == "conflict"
    client.cancel(endless)
    job = client.call("job.submit", graph="g", algorithm="wcc", key="k")["job"]
    client.finish(job)
    for each in (job, endless):
        assert client.call("job.delete", job=each) == {"job": each}
    assert server.files() == files
    assert client.refused("job.status", job=job).kind == "not_found"

    server.kill()
    client = server.start().client
    assert client.refused("job.delete", job=job).kind == "not_found"
    again = client.call("job.submit", graph="g", algorithm="pagerank", key="k")["job"]
    assert int(again) > int(job), "a key is free again, but an id never"


def test_ended_jobs_expire_and_take_dropped_graphs_with_them(start_server, tmp_path):
    config = tmp_path / "ini"
    config.write_text("retention = 0\n")
    server = start_server("--config", config)
    client = server.client
    client.import_graph("kept", CYCLE)
    files = server.files()
    client.import_graph("dropped", CYCLE)
    jobs = client.submit_together("dropped", [("bfs", {"source": 1})] * 300)  # two portions
    client.call("graph.drop", graph="dropped")
    endless = tenants.run_endless(client, "kept")
    client.finish(jobs[-1])
    assert dict(client.rows(jobs[-1])) == CYCLE_HOPS

    config.write_text("retention = 0.2s\n")
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: server.files() == files, "the results and the ids to go")
    assert [record["job"] for record in client.call("job.list")["jobs"]] == [endless]
    assert client.refused("job.result", job=jobs[0]).kind == "not_found"
    assert tenants.used(client)["disk"] == client.call("graph.info", graph="kept")["bytes"]
    server.stop()
    assert (count_rows(server, "jobs"), count_rows(server, "graphs")) == (1, 1)


def test_a_removed_tenant_s_rows_go_too(server):
    ann = tenants.add(server, "ann")
    ann.import_graph("g", CYCLE)
    ann.call("graph.share", graph="g", tenant="admin")
    ann.run("g", "wcc")
    server.client.call("tenant.remove", tenant="ann", force=True)
    eventually(lambda: count_rows(server, "tenants") == 1, "the tenant's row to go")
    assert [count_rows(server, table) for table in ("graphs", "shares", "jobs")] == [0, 0, 0]
    assert not server.files()
