"""--metrics: /metrics and /health, and the example alerts."""

import contextlib
import http.client
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from support import tenants
from support.faults import MEMORY, compile_mock, preloading
from support.paths import ROOT
from support.rpc import PATIENCE, eventually
from support.server import Server

FLAGS = ("--metrics", "127.0.0.1:0")
ALERTS = ROOT / "deploy" / "alerts.yml"


def promtool(*words, stdin=""):
    program = shutil.which("promtool") or shutil.which(ROOT / "build/tools/promtool")
    if not program:
        pytest.skip("there is no promtool; tests/run.sh fetches it")
    done = subprocess.run([program, *words], input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


class Port:
    def __init__(self, server):
        host, port = server.client.call("server.info")["metrics"].rsplit(":", 1)
        self.address = host, int(port)

    def fetch(self, path, method="GET", **options):
        with contextlib.closing(http.client.HTTPConnection(*self.address, PATIENCE)) as peer:
            peer.request(method, path, **options)
            reply = peer.getresponse()
            self.type = reply.getheader("Content-Type")
            return reply.status, reply.read().decode()

    def scrape(self):
        """{series: value}, without the prefix graphshare_."""
        status, self.text = self.fetch("/metrics")
        assert (status, self.type) == (200, "text/plain; version=0.0.4; charset=utf-8")
        pairs = [line.removeprefix("graphshare_").rsplit(" ", 1)
                 for line in self.text.splitlines() if not line.startswith("#")]
        assert len(dict(pairs)) == len(pairs)
        return {series: float(value) for series, value in pairs}


@pytest.fixture(scope="module")
def busy():
    """(server, the records of ann's ended jobs); she also has one that runs and one that waits."""
    with Server() as server:
        server.start(*FLAGS, "--threads", 1, "--data", server.folder / "second")
        ann = tenants.add(server, "ann", jobs=1, disk=1 << 30, memory=1 << 26)
        records = [ann.upload("g", tenants.CYCLE), ann.upload("bad", "1 2\nx\n"),
                   ann.finish(ann.submit("g", "pr")), ann.finish(ann.submit("g", "kcore")),
                   ann.cancel(tenants.run_endless(ann))]
        tenants.run_endless(ann)
        records.append(ann.cancel(ann.submit("g", "wcc")))
        ann.submit("g", "wcc")
        ann.refused("graph.info", graph="none")
        tenants.await_saves(ann)
        yield server, records


def test_promtool_accepts_the_metrics(busy):
    assert promtool("check", "metrics", stdin=Port(busy[0]).fetch("/metrics")[1]) == ""


def test_the_alerts_pass_their_test():
    assert "SUCCESS: 10 rules" in promtool("check", "rules", "--lint-fatal", ALERTS)
    assert "SUCCESS" in promtool("test", "rules", ALERTS.with_name("alerts_test.yml"))


def test_the_alerts_and_the_manual_name_real_metrics(busy):
    text = Port(busy[0]).fetch("/metrics")[1]
    served = set(re.findall(r"^# TYPE (\w+)", text, re.MULTILINE))
    used = set(re.findall(r"\b(?:graphshare|process)_\w+", ALERTS.read_text()))
    assert used and used <= served
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/monitoring.md").read_text()))
    assert {name.removeprefix("graphshare_") for name in served} <= documented


def test_jobs_are_counted_by_outcome(busy):
    server, records = busy
    seen = Port(server).scrape()
    ended = {key: value for key, value in seen.items() if key.startswith("jobs_ended") and value}
    assert ended == {
        f'jobs_ended_total{{algorithm="{record["algorithm"]}",outcome="{record["state"]}"}}': 1
        for record in records}
    assert seen['jobs_ended_total{algorithm="bfs",outcome="failed"}'] == 0
    assert seen['job_failures_total{kind="invalid"}'] == 1
    assert seen['calls_total{outcome="not_found"}'] == 1 < seen['calls_total{outcome="ok"}']
    for outcome, count in ("done", 3), ("failed", 1), ("cancelled", 2):
        assert seen[f'tenant_jobs_ended_total{{tenant="ann",outcome="{outcome}"}}'] == count
        times = [record["finished"] - record["started"] for record in records
                 if record["state"] == outcome and record["started"]]
        assert seen[f'job_run_seconds_sum{{outcome="{outcome}"}}'] == pytest.approx(sum(times))
        for bound in "0.005", "0.025", "1", "+Inf":
            assert seen[f'job_run_seconds_bucket{{outcome="{outcome}",le="{bound}"}}'] == sum(
                time <= float(bound) for time in times)
    waits = [(record["started"] or record["finished"]) - record["submitted"] for record in records]
    assert (seen["job_wait_seconds_count"], seen["job_wait_seconds_sum"]) == pytest.approx(
        (len(waits), sum(waits)))


def test_the_numbers_are_those_of_the_protocol(busy):
    server, _ = busy
    port = Port(server)
    before, seen, after = server.client.stats(), port.scrape(), server.client.stats()
    for series, key in {
            "read_bytes_total": "bytes_read", "wanted_bytes_total": "bytes_wanted",
            "chunk_visits_total": "chunk_visits", "buffer_hits_total": "buffer_hits",
            "chunk_loads_total": "chunks_loaded", "buffer_size_bytes": "buffer_size",
            "budget_limit_bytes": "memory_limit", "traffic_limit_bytes": "traffic_limit",
            "connections": "connections", "graphs": "graphs"}.items():
        assert 0 < before[key] <= seen[series] <= after[key], series
    used = server.client.call("tenant.info", tenant="ann")["used"]
    assert [seen[f'tenant_{name}{{tenant="ann"}}'] for name in (
        "jobs_running", "jobs_queued", "memory_bytes", "disk_bytes", "disk_quota_bytes")] == [
        1, 1, used["memory"], used["disk"], 1 << 30]
    assert 'tenant_disk_quota_bytes{tenant="admin"}' not in seen
    assert (seen["jobs_running"], seen["jobs_queued"], seen["tenants"]) == (1, 1, 2)
    assert 0 < seen["queue_oldest_seconds"] < after["uptime"]
    assert seen['folder_size_bytes{folder="1"}'] == shutil.disk_usage(server.folder).total
    assert str(server.folder) not in port.text and '"g"' not in port.text


def test_other_requests_are_refused(busy):
    port = Port(busy[0])
    assert port.fetch("/health") == (200, "ok\n") and port.fetch("/health", "HEAD") == (200, "")
    assert port.fetch("/")[0] == 404 and port.fetch("/metrics", "POST", body="x")[0] == 405
    for request in b"nonsense\r\n\r\n", b"GET /health HTTP/1.1\r\nX: " + 20_000 * b"x":
        with socket.create_connection(port.address, PATIENCE) as peer:
            peer.sendall(request)
            with contextlib.suppress(ConnectionResetError):
                assert b" 200 " not in peer.recv(100)
    assert port.fetch("/health")[0] == 200


def test_a_missing_folder_and_refused_connections_show(start_server, tmp_path):
    server = start_server(*FLAGS, "--data", tmp_path / "second", "--max-connections", 1)
    port = Port(server)
    assert port.scrape()['folder_missing{folder="1"}'] == 0
    (tmp_path / "second").rename(tmp_path / "moved")
    peers = [server.connect() for _ in range(5)]
    assert peers[-1].read()["error"]["data"]["kind"] == "busy"
    eventually(lambda: port.scrape()['folder_missing{folder="1"}'], "the folder to be missed")
    seen = port.scrape()
    assert 'folder_size_bytes{folder="1"}' not in seen and seen['folder_missing{folder="0"}'] == 0
    assert (seen["connections_accepted_total"], seen["connections_refused_total"]) == (5, 1)


@pytest.mark.parametrize("named, rows", [(0, {"(other)": 3}),
                                         (2, {"admin": 0, "ann": 1, "(other)": 2})])
def test_tenants_past_the_limit_are_summed(start_server, named, rows):
    server = start_server(*FLAGS, "--metrics-tenants", named)
    for name in "ann", "bob", "cy":
        tenants.add(server, name).import_graph("g", tenants.CYCLE)
    port = Port(server)
    seen = port.scrape()
    assert set(re.findall(r'tenant="(.*?)"', port.text)) == set(rows)
    for name, count in rows.items():
        assert seen[f'tenant_jobs_ended_total{{tenant="{name}",outcome="done"}}'] == count


def test_health_fails_while_it_drains(start_server):
    server = start_server(*FLAGS, "--drain", "1h", "--threads", 1)
    port = Port(server)
    server.client.import_graph("g", tenants.CYCLE)
    tenants.run_endless(server.client)
    assert port.scrape()["healthy"] == 1
    server.process.terminate()
    eventually(lambda: "draining" in server.log(), "the drain")
    assert port.fetch("/health") == (503, "draining\n")
    seen = port.scrape()
    assert (seen["healthy"], seen["draining"], seen["jobs_running"]) == (0, 1, 1)


def test_health_fails_while_the_loop_is_stuck(start_server, tmp_path):
    mock, stall = compile_mock(tmp_path, "stall", "-shared", "-fPIC"), tmp_path / "stalled"
    server = start_server(*FLAGS, env={**preloading(mock), "GS_STALL": str(stall)})
    port = Port(server)
    stall.touch()
    server.connect()
    eventually(lambda: port.fetch("/health") == (503, "stuck\n"), "the check to fail")
    seen = port.scrape()
    stall.unlink()
    assert seen["healthy"] == 0 and "jobs_running" not in seen
    eventually(lambda: port.fetch("/health") == (200, "ok\n"), "the check to pass")


@pytest.mark.uninstrumented
def test_a_crowd_holds_up_no_job_and_stays_within_memory(start_server):
    server = start_server(*FLAGS, "--memory", "32M", "--threads", 2)
    for number in range(40):
        server.client.call("tenant.add", tenant=f"{number:064}", disk=1 << 30, memory=1 << 30)
    port = Port(server)
    with contextlib.ExitStack() as stack:
        crowd = [stack.enter_context(socket.create_connection(port.address)) for _ in range(60)]
        for number, peer in enumerate(crowd):
            peer.sendall(b"GET /metrics HTTP/1.0\r\n" + (b"" if number % 2 else b"\r\n"))
        server.client.import_graph("g", tenants.star(200_000))
        server.client.finish(server.client.submit("g", "wcc"))
    assert port.scrape()['jobs_ended_total{algorithm="wcc",outcome="done"}'] == 1
    assert server.client.stats()["peak_rss"] <= 32 << 20


def test_a_scrape_without_memory_is_whole_or_fails(start_server, faults):
    server = start_server(*FLAGS, env=faults.env)
    port = Port(server)
    whole = {series for series in port.scrape() if not series.startswith("process_")}
    failures = 0
    for nth in range(1, 100):
        faults.arm(MEMORY, nth)
        try:
            assert whole <= set(port.scrape())
        except (ConnectionError, http.client.HTTPException):
            failures += 1
        faults.disarm()
        if not faults.fired:
            break
    assert failures and not faults.fired and port.fetch("/health")[0] == 200


def test_the_library_is_loaded_only_when_asked_for(busy, server):
    maps = [Path(f"/proc/{one.process.pid}/maps").read_text() for one in (busy[0], server)]
    assert ["libmicrohttpd" in text for text in maps] == [True, False]
    assert server.client.call("server.info")["metrics"] is None


def test_a_bad_address_stops_the_start(busy):
    with Server() as second:
        assert not second.try_start("--metrics", "%s:%d" % Port(busy[0]).address)
        assert "--metrics: cannot listen on 127.0.0.1:" in second.log()
        second.launch("--metrics", "9400")
        second.reap(2)
        assert "--metrics" in second.log() and "HOST:PORT" in second.log()
