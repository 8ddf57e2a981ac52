"""libgraphshare, installed and linked through pkg-config."""

import json
import math
import re
import subprocess

import pytest

from support.certificate import make_certificate
from support.clients import InstalledLibrary, run, user_environment
from support.paths import ROOT
from support.rpc import PATIENCE, eventually
from support.tenants import star
from support.workload import ENDLESS

# Programs have these numbers compiled in, so they never change.
(OK, INVALID, NOT_FOUND, DENIED, QUOTA, CONFLICT, BUSY, CORRUPT, IO, INTERNAL, UNREACHABLE,
 CANCELLED, TIMEOUT, END) = range(14)
SOCKET, HOST, TOKEN, TOKEN_FILE, TLS, CA_FILE, AS = range(7)
FOREVER = -1
ALL = 10**9


class User:
    """user(command, arguments...) checks the status, and returns the output."""

    def __init__(self, program, env):
        self.process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        env=env, encoding="utf-8")

    def send(self, *words):
        spelled = ("~" if word is None else json.dumps(word) if isinstance(word, dict) else word
                   for word in words)
        print(*spelled, sep="\t", file=self.process.stdin, flush=True)

    def receive(self, status):
        output, got, self.message, self.reply = json.loads(self.process.stdout.readline())
        assert got == status, self.message
        return output

    def __call__(self, *words, status=OK):
        self.send(*words)
        return self.receive(status)

    def finish(self, *words):
        job = self(*words)
        self("wait", job, FOREVER)
        return job

    def rows(self, job, options=None):
        self("open", 0, job, options)
        return self("read", 0, ALL, status=END)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return InstalledLibrary(tmp_path_factory.mktemp("library"))


@pytest.fixture(scope="module")
def program(library):
    return library.build(ROOT / "tests" / "e2e" / "mocks" / "library_user.c")


@pytest.fixture
def user(program, module_server, tmp_path):
    started = User(program, user_environment(tmp_path, module_server))
    yield started
    started.process.communicate(timeout=PATIENCE)
    assert started.process.returncode == 0


def test_it_exports_what_its_header_declares_and_no_more(library):
    header = (ROOT / "include" / "graphshare" / "client.h").read_text()
    declared = set(re.findall(r"\b(graphshare_\w+)\(", header)) - {"graphshare_progress_fn"}
    listing = run("nm", "-D", "--defined-only", library.lib / "libgraphshare.so.0").stdout
    exported = {line.split()[2] for line in listing.splitlines() if line.split()[1] != "A"}
    assert exported == {f"{name}@@GRAPHSHARE_0" for name in declared}
    assert "soname: [libgraphshare.so.0]" in run("readelf", "-d",
                                                 library.lib / "libgraphshare.so").stdout


def test_the_header_is_c99_and_lives_beside_that_of_plug_ins(library, module_server):
    flags = ("-Wall", "-Wpedantic", "-Werror", "-fsyntax-only", *library.pkg_config("--cflags"))
    run("gcc", "-std=c99", *flags, "-xc", "-", input="#include <graphshare/client.h>\n")
    run("gcc", "-std=c11", *flags, "-xc", "-",
        input="#include <graphshare/algorithm.h>\n#include <graphshare/client.h>\n")
    version = module_server.client.call("server.info")["version"]
    assert library.pkg_config("--modversion") == [version]


def test_import_update_and_rows_of_every_kind(user, tmp_path):
    odd = 'a "b"\\é'
    (tmp_path / "g.csv").write_text('source,target,weight\n"a ""b""\\é",m,0.1\nm,n,2\nz,y,1\n')
    (tmp_path / "add.csv").write_text("source,target,weight\nn,z,4\n")
    (tmp_path / "gone.csv").write_text("source,target\nz,y\n")
    user.finish("import", "kinds", tmp_path / "g.csv", None, {"directed": False})
    assert (user("number", "summary.edges"), user("number", "summary.directed")) == (3, 0)
    assert user.rows(user.finish("submit", "kinds", "wcc", None, None)) == [
        [odd, odd], ["m", odd], ["n", odd], ["y", "y"], ["z", "y"]]

    user.finish("update", "kinds", tmp_path / "add.csv", tmp_path / "gone.csv", None)
    job = user.finish("submit", "kinds", "sssp", {"source": odd}, {"priority": 3})
    assert (user.reply["version"], user.reply["priority"]) == (2, 3)
    assert user.rows(job) == [[odd, 0], ["m", 0.1], ["n", 2.1], ["y", math.inf], ["z", 0.1 + 2 + 4]]
    assert user("read", 0, 1, status=END) == []
    assert user.rows(job, {"top": 2}) == [[odd, 0], ["m", 0.1]]
    assert user.rows(job, {"vertices": ["n"]}) == [["n", 2.1]]
    assert user.rows(job, {"top": 0}) == []

    assert (user("text", "columns.1"), user("number", "total")) == ("distance", 0)
    for path in ("columns.2", "column", "columns.x", "total.0", "next"):
        assert user("text", path) is None and math.isnan(user("number", path))


def test_a_folder_and_the_companions_of_a_file_are_read_as_by_gsctl(user, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "part-0").write_text("1 2\n")
    (tmp_path / "parts" / "part-1").write_text("2 3\n")
    user.finish("import", "parts", tmp_path / "parts", None, None)
    assert user.reply["summary"]["edges"] == 2
    (tmp_path / "x.e").write_text("1 2\n")
    user.finish("import", "alone", tmp_path / "x.e", None, None)
    (tmp_path / "x.v").write_text("1\n2\n3\n")
    user.finish("import", "companions", tmp_path / "x.e", None, None)
    assert user.reply["summary"]["vertices"] == 3


def test_calls_and_other_rows_may_come_between_rows(user, module_server):
    module_server.client.import_graph("star", star(99_999))
    hops = user.finish("submit", "star", "bfs", {"source": 0}, None)
    labels = user.finish("submit", "star", "wcc", None, None)
    user("open", 0, hops, None)
    first = user("read", 0, 10)
    user("call", "graph.info", {"graph": "star"})
    assert user.reply["vertices"] == 100_000
    user("open", 1, labels, None)
    assert user("read", 1, 2) == [["0", "0"], ["1", "0"]]
    assert first + user("read", 0, ALL, status=END) == [[str(i), min(i, 1)] for i in range(100_000)]


def test_jobs_sent_together_share_lanes_and_outlast_a_refusal(user, start_server):
    server = start_server("--gather-ms", 200)
    server.client.import_graph("g", star(20))
    user("set", SOCKET, server.socket)
    sources = [1, 2, 99, 3, -1]
    words = [word for source in sources for word in ("bfs", {"source": source})]
    jobs = user("many", "g", None, *words, status=NOT_FOUND)
    assert "99" in user.message and [bool(job) for job in jobs] == [True, True, False, True, False]
    records = [server.client.finish(job) for job in jobs if job]
    assert [(record["params"]["source"], record["lanes"]) for record in records] == [
        ("1", 3), ("2", 3), ("3", 3)]


def test_waiting_following_and_cancelling(user, new_graph):
    graph = new_graph("1 2; 2 1")
    job = user("submit", graph, "pagerank", {"iterations": ENDLESS}, None)
    user("wait", job, 0, status=TIMEOUT)
    user("open", 0, job, None, status=CONFLICT)
    seen = eventually(lambda: [step for step in user("follow", job, 0.05, status=TIMEOUT)
                               if step[1] > 0], "a step")
    assert seen[0][0] == "running" and 0 <= seen[0][2] < 1
    user("call", "job.follow", {"job": job, "timeout": 0.02})
    user("cancel-replied")
    user("wait", job, FOREVER, status=CANCELLED)
    late = user("submit", graph, "pagerank", {"iterations": ENDLESS}, {"timeout": 0.01})
    user("wait", late, FOREVER, status=QUOTA)
    assert user.reply["state"] == "failed" and user.message == user.reply["error"]["message"]


def test_mistakes_are_explained_and_leave_the_handle_usable(user, new_graph, tmp_path):
    graph = new_graph("1 2")
    (tmp_path / "bad").write_text("1 2\n3\n")
    for words, status, hint in [
        (("call", "graph.info", "{"), INVALID, "params: bad JSON"),
        (("call", "graph.info", "[]"), INVALID, "JSON object"),
        (("call", None, None), INVALID, "method"),
        (("call", "graph.import_data", {"upload": "1", "bytes": 9}), INVALID, "base64"),
        (("submit", None, "wcc", None, None), INVALID, "graph"),
        (("submit", graph, "wcc", None, {"graph": "other"}), INVALID, "is an argument"),
        (("submit", graph, "bfs", None, {"params": {"source": 1}}), INVALID, "is an argument"),
        (("submit", "absent", "wcc", None, None), NOT_FOUND, "absent"),
        (("import", graph, tmp_path / "bad", None, None), CONFLICT, graph),
        (("import", "new", tmp_path / "absent", None, None), NOT_FOUND, "cannot open"),
        (("import", "new", tmp_path / "bad", None, {"graph": "x"}), INVALID, "graph"),
        (("update", graph, None, None, None), INVALID, "file"),
        (("wait", None, 0), INVALID, "job"),
        (("open", 0, "1", {"limit": 1}), INVALID, "paged"),
        (("set", 99, "x"), INVALID, "no setting"),
        (("set", TLS, "yes"), INVALID, '"on"'),
    ]:
        job = user(*words, status=status)
        assert hint in user.message and user.reply is None, words
        assert job == "" or words[0] not in ("submit", "import", "update")
        user("connect")
        assert user.message == ""
    user("wait", user("import", "new", tmp_path / "bad", None, None), FOREVER, status=INVALID)
    assert "line 2" in user.message


def test_a_server_that_goes_and_comes_back(user, start_server):
    server = start_server()
    server.client.import_graph("g", "1 2\n2 1\n")
    user("set", SOCKET, server.socket)
    job = user("submit", "g", "pagerank", {"iterations": ENDLESS}, None)
    user.send("wait", job, FOREVER)
    server.kill()
    user.receive(UNREACHABLE)
    user("connect", status=UNREACHABLE)
    server.start()
    user("cancel", job)
    server.restart()
    user("wait", job, FOREVER, status=CANCELLED)


@pytest.mark.parametrize("secure", [False, True])
def test_tcp_with_a_token(user, start_server, tmp_path, secure):
    certificate, key = make_certificate(tmp_path)
    server = start_server("--listen", "127.0.0.1:0",
                          *(("--tls-cert", certificate, "--tls-key", key) if secure else ()))
    token = server.client.call("tenant.add", tenant="ann")["token"]
    (tmp_path / "token").write_text(token + "\n")
    user("set", HOST, "%s:%d" % server.tcp_address())
    if secure:
        user("set", TLS, "on")
        user("connect", status=DENIED)
        assert "certificate" in user.message and "GRAPHSHARE_CA_FILE" in user.message
        user("set", CA_FILE, certificate)
    user("connect", status=DENIED)
    user("set", TOKEN, token)
    user("call", "tenant.info", None)
    assert user.reply["name"] == "ann"
    user("set", TOKEN_FILE, tmp_path / "token")
    user("connect", status=INVALID)
    user("set", TOKEN, None)
    user("connect")
    for setting in (HOST, TLS, CA_FILE, TOKEN_FILE):
        user("set", setting, None)
    user("set", SOCKET, server.socket)
    user("set", AS, "ann")
    user("call", "tenant.info", None)
    assert user.reply["name"] == "ann"


def test_a_file_that_the_options_name_is_not_left_unread(user, tmp_path):
    (tmp_path / "edges").write_text("1 2\n")
    user("import", "named", tmp_path / "edges", None, {"vertices_file": "ids"}, status=INVALID)
    assert "'vertices_file' is an argument" in user.message
