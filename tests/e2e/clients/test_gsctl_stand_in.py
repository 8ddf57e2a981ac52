"""gsctl against a stand-in server, for replies that today's graphshared never gives."""

import contextlib
import json
import re
import socketserver
import threading

import pytest

from support.gsctl import Gsctl
from support.rpc import encode

RECORD = {"job": "1", "graph": "g", "algorithm": "colour", "state": "done", "params": {}}


@contextlib.contextmanager
def stand_in(home, results):
    """Yields a Gsctl and the calls made. A result may be a function of the call, and one that is
    bytes is sent as the whole reply."""
    calls = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for call in map(json.loads, self.rfile):
                calls.append(call)
                result = results[call["method"]]
                result = result(call) if callable(result) else result
                self.wfile.write(result if isinstance(result, bytes) else
                                 encode({"jsonrpc": "2.0", "id": call["id"], "result": result}))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        host = f"127.0.0.1:{server.server_address[1]}"
        try:
            yield (lambda *words, **options: Gsctl(home)("--host", host, *words, **options)), calls
        finally:
            server.shutdown()


def test_a_new_algorithm_needs_no_change_and_every_call_has_the_token(tmp_path):
    params = [{"name": "random_seed", "type": "integer"}, {"name": "greedy", "type": "flag"}]
    results = {
        "algorithm.list": {"algorithms": [{"name": "colour", "alias": None, "params": params}]},
        "job.submit": RECORD,
        "job.wait": {**RECORD, "summary": {"colours": 3, "sizes": [5, 2, 1], "proper": True}},
    }
    (tmp_path / "token").write_text("made-up\n")
    with stand_in(tmp_path, results) as (gsctl, calls):
        done = gsctl("submit", "g", "--greedy", "colour", "--random-seed", 5000000000000001,
                     "--wait", "--token-file", "token")
    assert calls[1]["params"]["params"] == {"random_seed": 5000000000000001, "greedy": True}
    assert [call["params"]["token"] for call in calls] == ["made-up"] * 3
    assert done.stderr.endswith("  colours: 3\n  sizes: 5, 2, 1\n  proper: yes\n")


@pytest.mark.parametrize("reply, message", [
    (b"220 some other service\n", "check the address"),
    (b'{"id":1,"result":{"rows":[["a",1],["b\\\n', "cannot be read"),
    (b'{"id":1,"result":{"rows":[],"next":0}}\n', "without rows"),
    (b'{"id":null,"error":{"message":"too many connections"}}\n', "too many connections"),
])
def test_a_broken_page_is_an_error(tmp_path, reply, message):
    with stand_in(tmp_path, {"job.wait": RECORD, "job.result": reply}) as (gsctl, _):
        done = gsctl("result", 1, status=1)
    assert message in done.stderr and done.stdout == ""


def test_pages_may_come_late_or_short(tmp_path):
    held = []

    def page(call):
        """The second page is overtaken by the third, and the fourth is short."""
        offset, limit = call["params"]["offset"], call["params"]["limit"]
        total = 5 * limit
        end = min(offset + (7 if offset == 3 * limit else limit), total)
        result = {"rows": [[str(row), row] for row in range(offset, end)],
                  "next": end if end < total else None, "total": total}
        held.append(encode({"jsonrpc": "2.0", "id": call["id"], "result": result}))
        return b"" if offset == limit else b"".join(held.pop() for _ in range(len(held)))

    with stand_in(tmp_path, {"job.wait": RECORD, "job.result": page}) as (gsctl, calls):
        rows = gsctl("result", 1).stdout.splitlines()[1:]
    assert rows == [f"{row},{row}" for row in range(5 * calls[-1]["params"]["limit"])]


def test_no_text_of_a_server_comes_out_as_control_characters(tmp_path):
    text = "\033]0;x\a\r\u009b\u200f"
    tenant = {"name": text, "user": text, "token": text}
    graph = {"name": text, "owner": text, "shared_with": [text], "sample": [text]}
    job = {**RECORD, "job": text, "graph": text, "params": {text: text}, "summary": {text: text}}
    results = {
        "tenant.list": {"tenants": [tenant]}, "tenant.info": tenant, "tenant.add": tenant,
        "graph.list": {"graphs": [graph]}, "graph.info": graph, "graph.share": graph,
        "graph.verify": job, "job.list": {"jobs": [job]}, "job.status": job, "job.delete": job,
        "job.wait": job, "graph.drop": encode({"id": 1, "error": {"message": text}}),
    }
    with stand_in(tmp_path, results) as (gsctl, _):
        for line in ("tenant list", "whoami", "whoami --json", "tenant add a", "graphs", "info g",
                     "share g a", "verify g", "jobs", "status 1", "delete 1", "drop g"):
            done = gsctl(*line.split(), status=int(line == "drop g"))
            seen = done.stdout + done.stderr
            assert "\\u001b]0;x\\u0007" in seen, line
            assert not re.search("[\0-\t\v-\x1f\x7f-\x9f\u200f]", seen), line


def test_a_job_that_was_interrupted_says_so(tmp_path):
    for fields, phrase in (({"attempts": 2, "resumed": 1500}, "a checkpoint at step 1,500"),
                           ({"attempts": 2, "resumed": 0}, "started 2 times")):
        with stand_in(tmp_path, {"job.status": {**RECORD, **fields}}) as (gsctl, _):
            assert phrase in gsctl("status", 1).stdout


@pytest.mark.parametrize("count, size", [(2**31, "2.0 GiB"), (2**32 + 1, "4.0 GiB"),
                                         (10**13, "9.1 TiB")])
def test_large_counts_are_shown_whole(tmp_path, count, size):
    info = {"name": "g", "vertices": 2**32 - 2, "edges": count, "bytes": count}
    with stand_in(tmp_path, {"graph.info": info, "graph.list": {"graphs": [info]}}) as (gsctl, _):
        for shown in (gsctl("info", "g").stdout, gsctl("graphs").stdout):
            assert "4,294,967,294" in shown and f"{count:,}" in shown and size in shown
        assert json.loads(gsctl("--json", "info", "g").stdout) == info
