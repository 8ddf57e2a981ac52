"""gsctl against a stand-in server, for replies that today's graphshared never gives."""

import contextlib
import json
import socketserver
import threading

import pytest

from support.gsctl import Gsctl
from support.rpc import encode

RECORD = {"job": "1", "graph": "g", "algorithm": "colour", "state": "done", "params": {}}


@contextlib.contextmanager
def stand_in(home, results):
    """Yields a Gsctl and the calls made. A result that is bytes is sent as the whole reply."""
    calls = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for call in map(json.loads, self.rfile):
                calls.append(call)
                result = results[call["method"]]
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
    assert done.stderr.endswith("  colours: 3\n  sizes: 5, 2, 1\n  proper: true\n")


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
