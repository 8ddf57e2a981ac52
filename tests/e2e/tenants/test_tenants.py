"""Identity, privacy, sharing and import folders."""

import json
import os
import shutil
import subprocess
import sys
import threading

import pytest

from support import paths, tenants
from support.rpc import RpcError, encode, eventually, request
from support.server import Server
from support.tenants import CYCLE, CYCLE_HOPS

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
ANN, STRANGER, OPERATOR = 61001, 61002, 61003  # users' numbers, which need no accounts

# What each method does for a tenant that names what is another's. A new method must be added here.
HIDES = {"graph.info", "graph.drop", "graph.share", "graph.unshare", "graph.verify",
         "graph.import_data", "graph.import_commit", "graph.import_abort", "job.submit",
         "job.status", "job.wait", "job.cancel", "job.delete", "job.result", "graph.export",
         "graph.versions", "graph.update", "graph.update_begin", "graph.update_path",
         "graph.compact", "job.follow", "graph.rename"}
DENIES = {"tenant.add", "tenant.set", "tenant.list", "tenant.info", "tenant.rotate",
          "tenant.revoke", "tenant.remove", "graph.import_path", "orphan.list", "orphan.adopt",
          "orphan.delete"}
ANSWERS = {"server.info", "server.stats", "algorithm.list", "rpc.discover", "graph.list",
           "job.list", "graph.import_begin", "server.activity"}


def aim_every_method(server, **targets):
    """Yields (method, params) with each parameter that `targets` has a value for."""
    values = {"algorithm": "wcc", "path": "/nowhere", "data": "", "name": "new", **targets}
    values["orphan"] = "graphs/1"
    for method in server.client.call("rpc.discover")["methods"]:
        values["add"] = [[1, 2]] if method["name"] == "graph.update" else "/nowhere"
        yield method["name"], {param["name"]: values[param["name"]] for param in method["params"]
                               if param["name"] in values}


def outcome(client, method, params):
    try:
        return "answer", json.dumps(client.call(method, **params))
    except RpcError as error:
        return error.kind, error.message


@pytest.fixture
def victim(start_server):
    """(server, ann, the names of what she has). It must all be intact afterwards."""
    server = start_server("--listen", "127.0.0.1:0")
    ann = tenants.add(server, "annabel")
    ann.import_graph("secret", CYCLE)
    job = ann.call("job.submit", graph="secret", algorithm="bfs", params={"source": 1}, key="k")
    record = ann.finish(job["job"])
    upload = ann.call("graph.import_begin", graph="later")["upload"]
    yield server, ann, {"graph": "secret", "job": job["job"], "upload": upload, "tenant": "annabel"}
    assert ann.status(job["job"]) == record and dict(ann.rows(job["job"])) == CYCLE_HOPS
    assert ann.call("graph.info", graph="secret")["shared_with"] == []
    ann.call("graph.import_abort", upload=upload)


def test_no_method_serves_a_caller_without_a_good_token(victim):
    server, ann, hers = victim
    revoked = tenants.add(server, "gone").token
    server.client.call("tenant.revoke", tenant="gone")
    almost = ann.token[:-1] + ("0" if ann.token[-1] != "0" else "1")
    wrong = [almost, ann.token[:-1], ann.token + "0", revoked, ""]
    callers = [server.connect(server.tcp_address(), token) for token in (None, almost)]
    for method, params in aim_every_method(server, **hers):
        refusals = [caller.refused(method, **params) for caller in callers]
        # Neither an administrator's connection nor the owner's makes up for a wrong token.
        refusals += [server.client.refused(method, token=token, **params) for token in wrong]
        refusals.append(ann.refused(method, token=almost, **params))
        assert all(each.kind == "denied" and "gsctl tenant" in each.message for each in refusals)
    assert server.connect(server.tcp_address(), ann.token).call("tenant.info")["name"] == "annabel"


@pytest.mark.parametrize("graph", ["secret", "annabel/secret"])
def test_no_method_tells_of_what_is_another_s(victim, graph):
    server, ann, hers = victim
    bob = {"token": tenants.add(server, "bob").token}  # on her connection, which has the upload
    hers["graph"] = graph
    nobody_s = {"graph": graph.replace("secret", "absent"), "job": "999", "upload": "998",
                "tenant": "nobody"}
    calls = list(zip(aim_every_method(server, **hers), aim_every_method(server, **nobody_s)))
    assert {method for (method, _), _ in calls} == HIDES | DENIES | ANSWERS
    for (method, params), (_, decoys) in calls:
        kind, text = outcome(ann, method, {**params, **bob})
        if "/" in graph and method in ("graph.import_begin", "graph.import_path"):
            assert kind == "invalid", method
        elif method in ANSWERS:
            assert kind == "answer" and "secret" not in text and "annabel" not in text, method
        else:
            assert kind == ("not_found" if method in HIDES else "denied"), method
            _, expected = outcome(ann, method, {**decoys, **bob})
            for key, decoy in nobody_s.items():
                expected = expected.replace(decoy, hers[key])
            assert text == expected, method
        assert outcome(ann, method, {**params, **bob, "as": "annabel"})[0] == "denied"


def test_names_keys_and_counts_are_a_tenant_s_own(victim):
    server, ann, hers = victim
    running = tenants.run_endless(ann, "secret")
    bob = tenants.add(server, "bob")
    assert [bob.stats()[key] for key in ("graphs", "jobs_running", "memory_used")] == [0, 0, 0]
    assert [server.client.stats()[key] for key in ("graphs", "jobs_running")] == [1, 1]
    bob.import_graph("secret", "7 8\n")
    job = bob.call("job.submit", graph="secret", algorithm="wcc", key="k")["job"]
    assert bob.finish(job)["owner"] == "bob" and dict(bob.rows(job)) == {"7": "7", "8": "7"}
    assert server.client.call("job.list")["jobs"] == []
    assert server.client.call("job.cancel", job=running, **{"as": "annabel"})["owner"] == "annabel"
    assert server.client.refused("tenant.list", **{"as": "annabel"}).kind == "denied"
    assert server.client.refused("graph.list", **{"as": "nobody"}).kind == "not_found"


def test_tenants_survive_a_kill_and_tokens_are_written_nowhere(start_server):
    server = start_server("--log-level", "debug")
    ann = tenants.add(server, "ann", memory=1 << 30, jobs=2, weight=3, user=str(ANN))
    ann.import_graph("g", CYCLE)
    job = ann.finish(ann.submit("g", "wcc"))
    old, new = ann.token, ann.call("tenant.rotate")["token"]
    changed = server.client.call("tenant.set", tenant="ann", jobs=0, disk=1 << 20, user="")
    assert [changed[key] for key in ("memory", "disk", "jobs", "weight", "user")] == [
        1 << 30, 1 << 20, None, 3, None]
    root = server.client.call("tenant.rotate")["token"]
    server.kill()
    written = b"".join(file.read_bytes() for file in server.folder.rglob("*") if file.is_file())
    assert not any(token[3:].encode() in written for token in (old, new, root))
    assert job["params"] == {}

    server.start()
    assert server.connect(token=old).refused("graph.list").kind == "denied"
    assert server.connect(token=new).refused("job.status", job=job["job"], token=root)
    admin, again = server.connect(token=root).call("tenant.list")["tenants"]
    assert admin["admin"] and {**again, "used": None} == {**changed, "used": None}
    assert server.connect(token=new).run("g", "bfs", source=1) == CYCLE_HOPS


@pytest.mark.parametrize("method, params, kind", [
    ("tenant.add", {"tenant": "admin"}, "conflict"),
    ("tenant.add", {"tenant": "a/b"}, "invalid"),
    ("tenant.add", {"tenant": "x" * 65}, "invalid"),
    ("tenant.add", {"tenant": "x", "user": "root"}, "invalid"),
    ("tenant.add", {"tenant": "x", "user": str(2**32)}, "invalid"),
    ("tenant.add", {"tenant": "x", "user": "no such user"}, "not_found"),
    ("tenant.add", {"tenant": "x", "weight": 0}, "invalid"),
    ("tenant.set", {"tenant": "x"}, "not_found"),
    ("tenant.set", {"tenant": "admin", "disk": 1}, "invalid"),
    ("tenant.remove", {"tenant": "admin", "force": True}, "invalid"),
], ids=str)
def test_a_bad_change_is_refused(module_server, method, params, kind):
    assert module_server.client.refused(method, **params).kind == kind
    assert len(module_server.client.call("tenant.list")["tenants"]) == 1


def test_changes_that_are_sent_together_take_turns(server):
    admin = server.client
    token = tenants.add(server, "ann").token
    calls = [("tenant.add", {"tenant": "bob"}), ("tenant.add", {"tenant": "bob"}),
             ("tenant.revoke", {"tenant": "ann"}), ("tenant.rotate", {"token": token})]
    admin.write(encode([request(*call, id=place) for place, call in enumerate(calls)]))
    kinds = {reply["id"]: reply.get("error", {}).get("data") for reply in admin.read()}
    assert kinds == {0: None, 1: {"kind": "conflict"}, 2: None, 3: {"kind": "denied"}}


@pytest.mark.parametrize("method", ["tenant.rotate", "tenant.revoke"])
def test_a_token_stops_at_once_but_its_jobs_go_on(server, method):
    ann = tenants.add(server, "ann")
    ann.import_graph("g", CYCLE)
    job, stored, files = tenants.run_endless(ann), tenants.used(ann)["disk"], server.files()
    wait = ann.send("job.wait", job=job)
    upload = ann.call("graph.import_begin", graph="h")["upload"]
    piece = ann.send("graph.import_data", b"1 2\n", upload=upload, bytes=8)
    eventually(lambda: server.files() - files, "the upload's first half")

    server.client.call(method, tenant="ann")
    ann.write(b"2 3\n")
    for call in (wait, piece):
        with pytest.raises(RpcError, match="denied"):
            ann.receive(call)
    assert server.files() == files
    ann.token = server.client.call("tenant.rotate", tenant="ann")["token"]
    assert ann.status(job)["state"] == "running" and tenants.used(ann)["disk"] == stored
    assert ann.refused("graph.import_commit", upload=upload).kind == "denied"


@pytest.mark.parametrize("killed", [False, True])
def test_a_removed_tenant_leaves_nothing_but_what_others_computed(server, killed):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    for client, other in ((ann, "bob"), (bob, "ann")):
        client.import_graph("g", CYCLE)
        client.call("graph.share", graph="g", tenant=other)
    his = bob.submit("ann/g", "bfs", source=1)
    hers = ann.call("job.submit", graph="g", algorithm="wcc", key="k")["job"]
    ann.finish(hers)
    wait = ann.send("job.wait", job=tenants.run_endless(ann))
    assert server.client.refused("tenant.remove", tenant="ann").kind == "conflict"
    server.client.call("tenant.remove", tenant="ann", force=True)
    with pytest.raises(RpcError, match="denied"):
        ann.receive(wait)
    if killed:
        server.kill()
        bob = server.start().connect(token=bob.token)

    heir = tenants.add(server, "ann")
    assert heir.call("graph.list")["graphs"] == heir.call("job.list")["jobs"] == []
    assert heir.refused("job.result", job=hers).kind == "not_found"
    assert [(info["name"], info["shared_with"]) for info in bob.call("graph.list")["graphs"]] == [
        ("g", [])]
    eventually(lambda: server.client.stats()["jobs_running"] == 0, "her job to be cancelled")
    bob.finish(his)
    assert dict(bob.rows(his)) == CYCLE_HOPS
    bob.call("job.delete", job=his)
    bob.call("graph.drop", graph="g")
    eventually(lambda: not server.files(), "every file to go")
    bob = server.restart().connect(token=bob.token)
    assert tenants.used(bob)["disk"] == 0


def test_sharing_a_graph(start_server):
    server = start_server("--max-jobs", 1)
    ann, bob, eve = (tenants.add(server, name) for name in ("ann", "bob", "eve"))
    ann.import_graph("g", CYCLE)
    for _ in range(2):
        assert ann.call("graph.share", graph="ann/g", tenant="bob")["shared_with"] == ["bob"]
    assert ann.refused("graph.share", graph="g", tenant="ann").kind == "invalid"
    assert ann.refused("graph.share", graph="g", tenant="nobody").kind == "not_found"
    server.kill()
    server.start("--max-jobs", 1)
    ann, bob, eve = (server.connect(token=client.token) for client in (ann, bob, eve))

    info, = bob.call("graph.list")["graphs"]
    assert (info["name"], info["owner"], info["edges"]) == ("ann/g", "ann", 3)
    assert "shared_with" not in info and eve.call("graph.list")["graphs"] == []
    assert bob.refused("graph.drop", graph="ann/g").kind == "denied"
    assert bob.refused("graph.share", graph="ann/g", tenant="eve").kind == "denied"
    blocker = tenants.run_endless(ann)
    job = bob.submit("ann/g", "bfs", source=1)
    assert ann.refused("job.status", job=job).kind == "not_found"

    assert ann.call("graph.unshare", graph="g", tenant="bob")["shared_with"] == []
    assert bob.refused("job.submit", graph="ann/g", algorithm="wcc").kind == "not_found"
    ann.cancel(blocker)
    assert bob.finish(job)["graph"] == "ann/g"
    ann.call("graph.drop", graph="g")
    bob = server.restart().connect(token=bob.token)
    assert dict(bob.rows(job)) == CYCLE_HOPS and bob.call("graph.list")["graphs"] == []


def test_tenants_share_lanes_and_identical_jobs(start_server):
    server = start_server("--gather-ms", 100)
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("g", CYCLE)
    ann.call("graph.share", graph="g", tenant="bob")
    asked = [(ann, 1), (bob, 2), (bob, 1)]
    ann.write(b"".join(encode(request("job.submit", {
        "graph": "ann/g", "algorithm": "bfs", "params": {"source": source}, "token": client.token},
        id=-place)) for place, (client, source) in enumerate(asked)))
    jobs = [ann.receive(-place)["job"] for place in range(3)]
    records = [client.finish(job) for (client, _), job in zip(asked, jobs)]
    assert [(each["lanes"], each["merged"]) for each in records] == [
        (2, False), (2, False), (2, True)]
    ann.call("job.delete", job=jobs[0])
    assert dict(bob.rows(jobs[2])) == CYCLE_HOPS
    assert dict(bob.rows(jobs[1])) == {"1": 2, "2": 0, "3": 1}


def test_hostile_text_stays_text(server):
    ann = tenants.add(server, "ann")
    ann.import_graph("g", CYCLE)
    texts = ["'); DROP TABLE jobs; --", "' OR ''='", "../../escape", "%s%n",
             "x\n2000-01-01T00:00:00.000Z error: forged\x1b[2J"]
    jobs = []
    for text in texts:
        jobs.append(ann.call("job.submit", graph="g", algorithm="wcc", key=text)["job"])
        assert ann.call("job.list", graph=text)["jobs"] == []
        assert ann.refused("graph.import_begin", graph=text).kind == "invalid"
        assert server.client.refused("tenant.add", tenant=text).kind == "invalid"
        failed = ann.upload("h", "not an edge at all\n", file=text)
        assert failed["params"]["file"] == text and text in failed["error"]["message"]
    log = server.log()
    assert "forged" in log and "\n2000" not in log and "\x1b" not in log
    ann = server.restart().connect(token=ann.token)
    assert jobs == [ann.call("job.submit", graph="g", algorithm="wcc", key=text)["job"]
                    for text in texts] and len(set(jobs)) == len(texts)
    assert not list(server.folder.rglob("escape"))


RELAY = ("import socket, sys; s = socket.socket(socket.AF_UNIX); s.connect(sys.argv[1]); "
         "s.sendall(sys.stdin.buffer.read()); print(s.makefile().readline())")


def call_as(user, server, calls):
    """The replies to a batch of (method, params) that a process of that Unix user sends."""
    batch = encode([request(*call, id=place) for place, call in enumerate(calls)])
    done = subprocess.run([sys.executable, "-IS", "-c", RELAY, server.socket], input=batch, cwd="/",
                          user=user, group=user, extra_groups=[], capture_output=True, check=True)
    return sorted(json.loads(done.stdout), key=lambda reply: reply["id"])


def whoami(user, server, **params):
    reply, = call_as(user, server, [("tenant.info", params)])
    return reply["result"]["name"] if "result" in reply else reply["error"]["data"]["kind"]


@needs_root
def test_unix_users_are_told_apart(victim):
    server, ann, hers = victim
    server.folder.chmod(0o755)
    for reply in call_as(STRANGER, server, list(aim_every_method(server, **hers))):
        assert reply["error"]["data"]["kind"] == "denied"
        assert f"tenant add NAME --user {STRANGER}" in reply["error"]["message"]
    server.client.call("tenant.add", tenant="bob", user=str(ANN))
    assert server.client.refused("tenant.set", tenant="annabel", user=str(ANN)).kind == "conflict"
    assert whoami(ANN, server) == "bob"
    assert whoami(ANN, server, token=ann.token) == "annabel"
    server.client.call("tenant.set", tenant="bob", user="")
    assert whoami(ANN, server) == "denied"
    assert server.data.stat().st_mode & 0o077 == 0


@needs_root
def test_a_server_without_privileges():
    with Server() as server:
        program = shutil.copy(paths.GRAPHSHARED, server.folder)  # the build may be out of its reach
        (server.folder / "private").write_text(CYCLE)
        for path, mode in ((program, 0o755), (server.folder, 0o755),
                           (server.folder / "private", 0o600)):
            os.chmod(path, mode)
        os.chown(server.folder, OPERATOR, OPERATOR)
        with open(server.folder / "log", "wb") as log:
            server.process = subprocess.Popen(
                [program, "--data", server.data, "--socket", server.socket, "--threads", "1",
                 "--import-folders", server.folder],
                user=OPERATOR, group=OPERATOR, extra_groups=[], cwd="/", stderr=log)
        eventually(lambda: "serves" in server.log() or server.process.poll(), "the server")
        server.client = server.connect()
        assert [whoami(user, server) for user in (0, OPERATOR, ANN)] == ["admin", "admin", "denied"]
        ann = tenants.add(server, "ann")
        ann.import_graph("g", CYCLE)
        assert ann.run("g", "bfs", source=1) == CYCLE_HOPS
        refusal = ann.refused("graph.import_path", graph="h", path=f"{server.folder}/private")
        assert refusal.kind == "io" and "Permission denied" in refusal.message


@pytest.fixture
def importer(start_server, tmp_path):
    """A tenant of a server that may read tmp_path/in, beside a graph that it may not."""
    for folder in ("in", "in/sub", "inner"):
        (tmp_path / folder).mkdir()
    (tmp_path / "in/edges").write_text(CYCLE)
    (tmp_path / "inner/edges").write_text("8 9\n")
    return tenants.add(start_server("--import-folders", f"{tmp_path}/in/sub:{tmp_path}/in/"), "ann")


def test_importing_by_path(importer, tmp_path):
    (tmp_path / "in/vertices").write_text("1\n2\n3\n4\n")
    (tmp_path / "in/sub/link").symlink_to("../edges")
    job = importer.call("graph.import_path", graph="g", path=f"{tmp_path}/in/sub/link",
                        vertices_path=f"{tmp_path}/in/vertices", directed=False)["job"]
    stored = importer.finish(job)["summary"]["bytes"]
    assert tenants.used(importer)["disk"] == stored
    assert importer.run("g", "bfs", source=1) == {"1": 0, "2": 1, "3": 1, "4": None}
    assert (tmp_path / "in/edges").read_text() == CYCLE


def test_no_path_leads_out_of_the_import_folders(importer, tmp_path):
    links = {"absolute": tmp_path / "inner/edges", "relative": "../inner/edges",
             "dangling": "../inner/absent", "folder": "../inner"}
    for name, target in links.items():
        (tmp_path / "in" / name).symlink_to(target)
    os.mkfifo(tmp_path / "in/fifo")

    def refusal(path, key="path"):
        params = {"path": f"{tmp_path}/in/edges", key: f"{tmp_path}/{path}"}
        error = importer.refused("graph.import_path", graph="g", **params)
        return error.kind, error.message

    outside = ["inner/edges", "inner/absent", "in/../inner/edges", "in/../absent", "in/absolute",
               "in/relative", "in/dangling", "in/folder/edges", "in/../inner/../in/edges"]
    (kind, _), = {refusal(path, key) for path in outside for key in ("path", "vertices_path")}
    assert kind == "denied"
    assert [refusal(f"in/{name}")[0] for name in ("fifo", "sub", "absent")] == [
        "invalid", "invalid", "not_found"]
    assert importer.call("job.list")["jobs"] == []


def test_a_file_that_is_swapped_for_a_link_is_never_followed_out(importer, tmp_path):
    stop = threading.Event()

    def swap():
        while not stop.wait(0.0002):
            for make, target in ((os.symlink, "inner/edges"), (os.link, "in/edges")):
                make(tmp_path / target, tmp_path / "in/next")
                os.replace(tmp_path / "in/next", tmp_path / "in/moving")

    os.link(tmp_path / "in/edges", tmp_path / "in/moving")
    swapper = threading.Thread(target=swap)
    swapper.start()
    try:
        for number in range(12):
            kind, text = outcome(importer, "graph.import_path",
                                 {"graph": f"g{number}", "path": f"{tmp_path}/in/moving"})
            if kind != "denied":
                assert importer.finish(json.loads(text)["job"])["summary"]["edges"] == 3
    finally:
        stop.set()
        swapper.join()


def test_the_data_folder_is_never_an_import_folder(server):
    server.restart("--import-folders", server.folder)
    path = f"{server.data}/catalogue.db"
    assert server.client.refused("graph.import_path", graph="g", path=path).kind == "denied"
