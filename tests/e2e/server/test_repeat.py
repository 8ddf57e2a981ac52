"""Calls that are safe to repeat: keys, replace, rename and expect_version."""

import threading

import pytest

from support import changes, tenants
from support.rpc import RpcError, eventually

PATH = "1 2\n2 3\n"
PAIRS = "1 2\n3 4\n"


def edges(client, graph):
    ids = {number: name for name, number
           in client.call("graph.export", graph=graph, part="vertices")["rows"]}
    rows = client.call("graph.export", graph=graph)["rows"]
    return sorted((ids[row[0]], ids[row[1]]) for row in rows)


def commit(client, graph, text, method="graph.import_begin", piece=1 << 20, **options):
    """Uploads the text in pieces of that size, and returns the reply to the commit."""
    upload = client.call(method, graph=graph, **options)["upload"]
    data = text.encode()
    for start in range(0, len(data), piece):
        part = data[start:start + piece]
        client.receive(client.send("graph.import_data", part, upload=upload, bytes=len(part)))
    return client.call("graph.import_commit", upload=upload)


def refusal(action, *arguments, **options):
    with pytest.raises(RpcError) as caught:
        action(*arguments, **options)
    return caught.value


def test_a_key_says_that_it_gave_an_earlier_job(server):
    server.client.import_graph("g", PATH)
    request = {"graph": "g", "algorithm": "wcc", "key": "k"}
    first = server.client.call("job.submit", **request)
    assert (first["reused"], first["warnings"]) == (False, [])
    server.client.finish(first["job"])
    for _ in range(2):
        again = server.client.call("job.submit", **request)
        assert (again["job"], again["reused"], again["warnings"]) == (first["job"], True, [])
        assert server.client.call("job.submit", **request, dry_run=True)["reused"]
        assert not server.client.status(first["job"])["reused"]
        server.restart()


@pytest.mark.parametrize("how", ["drop", "replace", "rename"])
def test_a_key_does_not_give_the_answer_for_an_earlier_graph_of_that_name(server, how):
    client = server.client
    client.import_graph("other", PAIRS)
    client.import_graph("g", PATH)
    request = {"graph": "g", "algorithm": "wcc", "key": "k"}
    job = client.finish(client.call("job.submit", **request)["job"])["job"]
    if how == "replace":
        client.import_graph("g", PAIRS, replace=True)
    else:
        client.call("graph.drop", graph="g")
        assert client.call("job.submit", **request)["job"] == job
        if how == "drop":
            client.import_graph("g", PAIRS)
        else:
            client.call("graph.rename", graph="other", name="g")
    for _ in range(2):
        error = server.client.refused("job.submit", **request)
        assert error.kind == "conflict" and "earlier graph" in error.message
        server.restart()


def test_the_key_of_a_failed_job_says_how_to_retry(client):
    client.import_graph("g", tenants.CYCLE)
    request = {"graph": "g", "algorithm": "pagerank", "key": "k", "timeout": 0.01,
               "params": {"iterations": tenants.ENDLESS}}
    job = client.call("job.submit", **request)["job"]
    assert client.wait(job)["state"] == "failed"
    again = client.call("job.submit", **request)
    assert again["reused"] and f"`gsctl delete {job}`" in again["warnings"][0]
    client.call("job.delete", job=job)
    assert not client.call("job.submit", **request)["reused"]


def test_an_import_with_a_key_is_made_once(server):
    first = commit(server.client, "g", PATH, key="k")
    assert commit(server.client, "g", PATH, key="k", piece=3)["job"] == first["job"]
    server.client.finish(first["job"])
    files = server.files()
    server.restart()
    again = commit(server.client, "g", PATH, key="k")
    assert (again["job"], again["state"], again["reused"]) == (first["job"], "done", True)
    assert commit(server.client, "g", PATH, key="k", dry_run=True)["job"] == first["job"]
    for graph, text, options in [("g", PAIRS, {}), ("h", PATH, {}),
                                 ("g", PATH, {"directed": False})]:
        assert refusal(commit, server.client, graph, text, key="k", **options).kind == "conflict"
    assert "already exists" in refusal(commit, server.client, "g", PATH, key="new").message
    assert server.files() == files

    server.client.call("graph.drop", graph="g")
    error = refusal(commit, server.client, "g", PATH, key="k")
    assert error.kind == "conflict" and "dropped" in error.message


def test_a_repeated_upload_needs_no_room_in_the_quota(server):
    ann = tenants.add(server, "ann")
    text = tenants.star(5000)
    job = ann.finish(commit(ann, "g", text, key="k")["job"])["job"]
    before = tenants.used(ann)["disk"]
    server.client.call("tenant.set", tenant="ann", disk=before + 1)
    assert commit(ann, "g", text, key="k")["job"] == job
    assert tenants.used(ann)["disk"] == before


def test_a_failed_import_and_a_dry_run_leave_their_key_free(server):
    client = server.client
    assert client.wait(commit(client, "g", "1 2\n3\n", key="k")["job"])["state"] == "failed"
    client.finish(commit(client, "g", PATH, key="k", dry_run=True)["job"])
    server.restart()
    retry = commit(server.client, "g", PATH, key="k")
    assert not retry["reused"]
    server.client.finish(retry["job"])
    assert edges(server.client, "g") == [("1", "2"), ("2", "3")]


def test_an_import_by_path_takes_a_key(start_server, tmp_path):
    client = start_server("--import-folders", tmp_path).client
    file = tmp_path / "edges.txt"
    file.write_text(PATH)
    request = {"graph": "g", "path": str(file), "key": "k", "replace": True}
    job = client.finish(client.call("graph.import_path", **request)["job"])["job"]
    for _ in range(40):  # more than may be open at once
        assert client.call("graph.import_path", **request)["job"] == job
    file.write_text(PATH + PAIRS)
    assert client.refused("graph.import_path", **request).kind == "conflict"


def test_an_update_with_a_key_is_applied_once(server):
    server.client.import_graph("g", "1 2 5\n")
    request = {"graph": "g", "add": [[1, 2, 7]], "key": "k", "expect_version": 1}
    calls = [server.client.send("graph.update", **request) for _ in range(5)]
    replies = [server.client.receive(call) for call in calls]
    assert sorted(reply["reused"] for reply in replies) == [False, True, True, True, True]
    (job,) = {reply["job"] for reply in replies}
    server.client.finish(job)
    server.kill()
    client = server.start().client
    assert client.call("graph.update", **request)["job"] == job
    assert client.refused("graph.update", **request | {"add": [[1, 2, 8]]}).kind == "conflict"
    assert client.refused("job.submit", graph="g", algorithm="wcc", key="k").kind == "conflict"
    upload = {"method": "graph.update_begin", "key": "u"}
    uploaded = client.finish(commit(client, "g", "2 3 1\n", **upload)["job"])["job"]
    assert commit(client, "g", "2 3 1\n", **upload)["job"] == uploaded
    assert changes.kept(client, "g") == [1, 2, 3]


def test_of_updates_that_expect_one_version_only_one_is_applied(client):
    client.import_graph("g", PATH)
    error = client.refused("graph.update", graph="g", add=[[7, 8]], expect_version=2)
    assert error.kind == "conflict" and "at version 1" in error.message
    calls = [client.send("graph.update", graph="g", add=[[9, target]], expect_version=1)
             for target in range(10, 18)]
    outcomes = []
    for call in calls:
        try:
            record = client.wait(client.receive(call)["job"])
            outcomes.append(record["error"]["kind"] if record["error"] else record["state"])
        except RpcError as refused:
            outcomes.append(refused.kind)
    assert outcomes == ["done"] + ["conflict"] * 7
    assert edges(client, "g") == [("1", "2"), ("2", "3"), ("9", "10")]


def test_a_replaced_graph_hands_on_its_shares_and_keeps_its_results(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("g", "a b\nb c\n")
    ann.call("graph.share", graph="g", tenant="bob")
    old = bob.finish(bob.submit("ann/g", "bfs", source="a"))["job"]
    assert ann.upload("g", "1 2\n3\n", replace=True)["state"] == "failed"
    assert edges(ann, "g") == [("a", "b"), ("b", "c")]
    ann.import_graph("g", PAIRS, replace=True)
    for _ in range(2):
        assert [graph["name"] for graph in ann.call("graph.list")["graphs"]] == ["g"]
        assert ann.call("graph.info", graph="g")["shared_with"] == ["bob"]
        assert bob.run("ann/g", "wcc") == {"1": "1", "2": "1", "3": "3", "4": "3"}
        assert dict(bob.rows(old)) == {"a": 0, "b": 1, "c": 2}
        server.restart()
        ann, bob = server.connect(token=ann.token), server.connect(token=bob.token)
    bob.call("job.delete", job=old)
    eventually(lambda: len(list((server.data / "graphs").iterdir())) == 1, "the old graph to go")


def test_jobs_see_the_old_graph_or_the_new_while_it_is_replaced(server):
    server.client.import_graph("g", tenants.star(1), replace=True)
    importer = server.connect()
    thread = threading.Thread(target=lambda: [
        importer.import_graph("g", tenants.star(leaves), replace=True) for leaves in range(2, 30)])
    thread.start()
    sizes = []
    while thread.is_alive():
        sizes.append(len(server.client.run("g", "wcc")))
    thread.join()
    sizes.append(len(server.client.run("g", "wcc")))
    assert sizes == sorted(sizes) and sizes[-1] == 30


def test_a_share_that_ends_during_a_replacement_stays_ended(server):
    client = server.client
    tenants.add(server, "bob")
    client.import_graph("g", PATH)
    for _ in range(15):
        client.call("graph.share", graph="g", tenant="bob")
        job = commit(client, "g", PATH, replace=True)["job"]
        while True:
            try:
                client.call("graph.unshare", graph="g", tenant="bob")
                break
            except RpcError as error:
                assert error.kind == "busy"
        client.finish(job)
        assert client.call("graph.info", graph="g")["shared_with"] == []
    assert server.restart().client.call("graph.info", graph="g")["shared_with"] == []


def test_rename(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("g", PATH)
    ann.import_graph("taken", PAIRS)
    ann.call("graph.share", graph="g", tenant="bob")
    ann.finish(ann.call("graph.update", graph="g", add=[[3, 4]])["job"])
    job = ann.call("job.submit", graph="g", algorithm="wcc", key="k")["job"]
    assert ann.refused("graph.rename", graph="g", name="taken").kind == "conflict"
    assert ann.refused("graph.rename", graph="g", name="a/b").kind == "invalid"
    assert bob.refused("graph.rename", graph="ann/g", name="h").kind == "denied"
    assert ann.call("graph.rename", graph="g", name="h")["name"] == "h"
    assert ann.call("graph.rename", graph="h", name="h")["name"] == "h"
    for _ in range(2):
        assert ann.refused("graph.info", graph="g").kind == "not_found"
        assert changes.kept(bob, "ann/h") == [1, 2]
        assert ann.call("job.submit", graph="h", algorithm="wcc", key="k")["job"] == job
        server.restart()
        ann, bob = server.connect(token=ann.token), server.connect(token=bob.token)


def test_two_graphs_cannot_be_renamed_to_one_name(client):
    client.import_graph("a", PATH)
    client.import_graph("b", PAIRS)
    first, second = (client.send("graph.rename", graph=graph, name="c") for graph in "ab")
    assert client.receive(first)["name"] == "c"
    assert refusal(client.receive, second).kind == "conflict"


def test_only_an_administrator_is_told_whose_job_or_graph_it_is(server):
    ann, bob = tenants.add(server, "ann"), tenants.add(server, "bob")
    ann.import_graph("g", PATH)
    job = ann.finish(ann.submit("g", "wcc"))["job"]
    calls = [(f"job.{verb}", {"job": job}) for verb in ("status", "result", "cancel", "delete")]
    calls += [(f"graph.{verb}", {"graph": title})
              for verb in ("info", "drop") for title in ("g", "ann/g")]
    for _ in range(2):
        for method, params in calls:
            assert "`--as ann`" in server.client.refused(method, **params).message
            assert "--as" not in bob.refused(method, **params).message
        bob = server.restart().connect(token=bob.token)
    assert server.client.call("job.status", job=job, **{"as": "ann"})["state"] == "done"


def test_an_inline_update_warns_of_what_had_no_effect(client):
    client.import_graph("g", PATH)
    plain = client.finish(client.call("graph.update", graph="g", add=[[3, 4]], remove=[[1, 2]],
                                      remove_vertices=[1])["job"])
    assert plain["warnings"] == plain["summary"]["notes"] == []
    record = client.finish(
        client.call("graph.update", graph="g", add=[[4, 5]], duplicates="max")["job"])
    assert ["has no effect" in warning for warning in record["warnings"]] == [True]


def test_pipelined_updates_keep_their_order_with_and_without_keys(client):
    client.import_graph("g", PATH)
    calls = [client.send("graph.update", graph="g", add=[[1, 10 + n]], expect_version=n + 1,
                         key=f"k{n}" if n % 3 == 0 else None) for n in range(30)]
    versions = [client.finish(client.receive(call)["job"])["version"] for call in calls]
    assert versions == list(range(2, 32))
