"""Many jobs from one command line, their results, and dry runs."""

import csv
import json
import re
import signal

import pytest

from support import graphs, reference, tenants
from support.gsctl import Gsctl
from support.rpc import PATIENCE, eventually
from support.workload import ENDLESS

TOWNS = "ann,bob,2\nbob,cy,3\nann,cy,9\nnew york,ann,1\n#tag,=x,4\n"


@pytest.fixture
def gsctl(server, tmp_path):
    server.client.import_graph("towns", TOWNS, format="csv", header=False)
    return Gsctl(tmp_path, server.socket)


def lines(items):
    return "".join(f"{item}\n" for item in items)


def computations(client):
    return [job for job in client.call("job.list")["jobs"] if job["algorithm"] != "import"]


def as_tenant(server, home, **quotas):
    """A Client and a Gsctl for a new tenant, who has the graph g."""
    client = tenants.add(server, "ann", **quotas)
    client.import_graph("g", tenants.star(3000))
    (home / "token").write_text(client.token)
    gsctl = Gsctl(home, server.socket)
    gsctl.env["GS_TOKEN_FILE"] = "token"
    return client, gsctl


def test_sources_share_lanes_and_their_rows_come_in_one_table(start_server, tmp_path):
    server = start_server("--gather-ms", 2000)
    graph = graphs.small(8)
    graph.send_to(server.client)
    gsctl = Gsctl(tmp_path, server.socket)
    sources = graph.ids[:128][::-1]
    done = gsctl("submit", graph.name, "bfs", "--sources-from", "-", "--wait", stdin=lines(sources))
    jobs = done.stdout.split()
    assert "128 jobs done" in done.stderr and f"gsctl result {jobs[0]}-{jobs[-1]}" in done.stderr
    assert server.client.stats()["batches_started"] <= 2
    assert server.client.stats()["jobs_in_lanes"] == 128

    table = gsctl("result", "-", stdin=done.stdout).stdout
    expected = [f"{job},{source},{vertex},{hops:.0f}" for job, source in zip(jobs, sources)
                for vertex, hops in zip(graph.ids, reference.distances(graph, source, True))]
    assert table.splitlines() == ["job,source,vertex,hops", *expected]
    assert gsctl("result", f"{jobs[0]}-{jobs[-1]}").stdout == table


def test_a_file_of_sources_as_people_write_it(gsctl, client):
    text = '\ufeff# towns\r\n ann \r\n\r\nnew york\r\n#tag\r\n"new york"\r\n=x'
    (gsctl.home / "ids").write_bytes(text.encode())
    jobs = gsctl("submit", "towns", "sssp", "--sources-from", "ids", "--target", "cy").stdout
    rows = list(csv.reader(gsctl("result", *jobs.split()).stdout.splitlines()))
    assert [row[1:] for row in rows] == [
        ["source", "vertex", "distance"], ["ann", "cy", "5"], ["new york", "cy", "6"],
        ["#tag", "cy", "inf"], ["new york", "cy", "6"], ["'=x", "cy", "inf"]]


def test_each_line_of_a_file_of_jobs_ends_the_command(gsctl, client):
    text = ("# it's a comment\n"
            "bfs --source 'new york' --max-depth 2 --priority 5  # so is this\n"
            "BFS --source new\\ york\n"
            'bfs --source="#tag" --key own\n')
    words = ("submit", "towns", "--jobs-from", "-", "--priority", 1, "--max-depth", 1, "--key", "k")
    jobs = gsctl(*words, stdin=text).stdout
    assert [(record["params"], record["priority"]) for record in map(client.status, jobs.split())] \
        == [({"source": "new york", "max_depth": 2}, 5),
            ({"source": "new york", "max_depth": 1}, 1), ({"source": "#tag", "max_depth": 1}, 1)]
    assert gsctl(*words, stdin=text).stdout == jobs
    done = gsctl("submit", "towns", "bfs", "--jobs-from", "-", "--json", "--wait",
                 stdin="--source ann --target cy\n--source cy --target ann\n")
    assert [json.loads(line)["summary"]["distance"] for line in done.stdout.splitlines()] == \
        [1, None]


def test_rows_of_unlike_jobs_say_what_they_are(gsctl, client):
    client.import_graph("other", "ann zed\n")
    one, two = gsctl("submit", "--jobs-from", "-",
                     stdin="towns sssp --source bob\nother wcc\n").stdout.split()
    words = ("result", one, two, "--vertex", "ann")
    assert gsctl(*words).stdout.splitlines() == [
        "job,graph,algorithm,source,vertex,value",
        f"{one},towns,sssp,bob,ann,inf", f"{two},other,wcc,,ann,ann"]
    assert json.loads(gsctl(*words, "--format", "jsonl").stdout.splitlines()[1]) == {
        "job": two, "graph": "other", "algorithm": "wcc", "source": None, "vertex": "ann",
        "value": "ann"}
    pages = map(json.loads, gsctl(*words, "--json").stdout.splitlines())
    assert [(page["job"], page["rows"]) for page in pages] == [
        (one, [["ann", None]]), (two, [["ann", "ann"]])]


def test_every_bad_line_is_named_and_nothing_is_submitted(gsctl, client):
    faults = {2: ("bfs --source zed", "no vertex 'zed'"), 3: ("bsf", "did you mean 'bfs'"),
              4: ("bfs", "needs --source"), 5: ("bfs --source 'ann", "not closed"),
              6: ("wcc --wait", "move it to the command line"), 7: ("wcc --version 4", "version 4")}
    (gsctl.home / "jobs").write_text(lines(["wcc", *(line for line, _ in faults.values()), "pr"]))
    done = gsctl("submit", "towns", "--jobs-from", "jobs", status=1)
    for number, (_, phrase) in faults.items():
        assert re.search(f"^gsctl: jobs:{number}: .*{phrase}", done.stderr, re.M)
    assert "6 of 8 jobs cannot run" in done.stderr and done.stdout == ""

    done = gsctl("submit", "towns", "bfs", "--sources-from", "-", status=1,
                 stdin=lines(["ann"] * 1500 + list(range(500))))
    assert "stdin:1501: " in done.stderr and "500 of 2,000 jobs" in done.stderr
    assert len(done.stderr.splitlines()) == 11 and computations(client) == []


def test_a_late_refusal_keeps_the_ids_in_line(gsctl, client):
    done = gsctl("submit", "towns", "--jobs-from", "-", status=1,
                 stdin="wcc --key k\npr --key k\nscc\n")
    *both, last = done.stdout.splitlines()
    assert both.count("") == 1 and client.status(last)["algorithm"] == "scc"
    assert f"stdin:{both.index('') + 1}: the key 'k'" in done.stderr
    assert "only 2 of 3 jobs" in done.stderr


@pytest.mark.parametrize("flags, quotas, count", [
    (("--memory", "32M"), {}, 2500), ((), {"jobs": 2, "queued": 3}, 60)])
def test_more_jobs_than_the_queue_holds(start_server, tmp_path, flags, quotas, count):
    client, gsctl = as_tenant(start_server(*flags), tmp_path, **quotas)
    done = gsctl("submit", "g", "bfs", "--sources-from", "-", stdin=lines(range(count)))
    assert "waiting for room" in done.stderr
    rows = gsctl("result", "-", "--vertex", 1, stdin=done.stdout).stdout.splitlines()[1:]
    assert rows == [f"{job},{source},1,{[1, 0, 'inf'][min(source, 2)]}"
                    for source, job in enumerate(done.stdout.split())]
    assert len(set(done.stdout.split())) == count


def test_a_closed_pipe_does_not_cut_a_submission_short(gsctl, client):
    with gsctl.start("submit", "towns", "bfs", "--sources-from", "-") as process:
        process.stdout.close()
        process.stdin.write(b"ann\n" * 1100)
        process.stdin.close()
        assert process.stderr.read() == b""
    assert process.returncode == -signal.SIGPIPE
    assert client.status("1101")["algorithm"] == "bfs"


def test_ctrl_c_while_the_queue_is_full_and_the_same_command_again(server, tmp_path):
    client, gsctl = as_tenant(server, tmp_path, jobs=1, queued=1)
    (tmp_path / "ids").write_text(lines(range(3)))
    words = ("submit", "g", "pr", "--iterations", ENDLESS, "--sources-from", "ids", "--key", "k")
    with gsctl.start(*words) as sent:
        assert b"waiting for room" in sent.stderr.readline()
        sent.send_signal(signal.SIGINT)
        assert sent.wait(PATIENCE) == -signal.SIGINT and b"gsctl jobs" in sent.stderr.read()
    assert "no vertex" in gsctl("submit", "g", "bfs", "--source", "x", "--dry-run", status=1).stderr
    assert "queued jobs" in gsctl("submit", "g", "wcc", "--dry-run", status=1).stderr
    earlier = [job["job"] for job in computations(client)]
    with gsctl.start(*words) as sent:
        assert b"waiting for room" in sent.stderr.readline()
        assert gsctl("cancel", "-", stdin=lines(earlier)).stdout.count("is cancelled") == 2
        jobs = sent.stdout.read().decode().split()
    assert sent.returncode == 0 and set(earlier) < set(jobs) and len(computations(client)) == 3
    assert [client.status(job)["params"]["source"] for job in jobs] == ["0", "1", "2"]


def test_one_failure_among_many(gsctl):
    done = gsctl("submit", "towns", "--jobs-from", "-", "--wait", status=1,
                 stdin=f"wcc\npr --iterations {ENDLESS} --timeout 0.01\n")
    assert "past its timeout" in done.stderr and "1 of 2 jobs" in done.stderr
    assert "no rows" in gsctl("result", "-", "-o", "out", stdin=done.stdout, status=1).stderr
    assert not (gsctl.home / "out").exists()


@pytest.mark.parametrize("line, stdin, status, phrase", [
    ("submit towns bfs --sources-from -", "\n", 1, "stdin has no vertex ids"),
    ("submit towns bfs --sources-from absent", "", 1, "cannot open absent"),
    ("submit towns bfs --sources-from .", "", 1, "cannot read ."),
    ("submit towns bfs --sources-from -", "ann\na\0n\0", 1, "stdin:2: this is not plain text"),
    ("submit town bfs --sources-from -", "ann\n", 1, "gsctl: there is no graph 'town'"),
    ("submit towns wcc --sources-from -", "ann\n", 2, "leave out --sources-from"),
    ("submit towns bfs --source ann --sources-from -", "ann\n", 2, "not both"),
    ("submit towns bfs --jobs-from - --sources-from -", "ann\n", 2, "not both"),
    ("result -", "", 1, "no job ids"),
    ("wait 9-3", "", 2, "range"),
])
def test_refusals(gsctl, client, line, stdin, status, phrase):
    assert phrase in gsctl(*line.split(), stdin=stdin, status=status).stderr
    assert computations(client) == []


def test_a_dry_run_gives_the_memory_and_creates_nothing(gsctl, client):
    for words in (("wcc",), ("bfs", "--source", "ann"), ("cdlp",)):
        before = computations(client)
        forecast = gsctl.json("submit", "towns", *words, "--dry-run", "--key", words[0])
        assert (forecast["job"], forecast["waiting"], forecast["spilled"]) == (None, None, False)
        assert computations(client) == before
        job = gsctl.submit("towns", *words, "--key", words[0])
        assert int(job) == len(before) + 2 and client.finish(job)["memory"] == forecast["memory"]
        assert f"is job {job} already" in gsctl(
            "submit", "towns", *words, "--dry-run", "--key", words[0]).stdout
        tenants.await_saves(client)
    done = gsctl("submit", "towns", "bfs", "--sources-from", "-", "--dry-run", stdin="ann\ncy\n")
    assert re.fullmatch(r"(bfs --source \w+ on towns needs [\d.]+ \wiB of memory, and would start "
                        r"now\n){2}", done.stdout)
    assert len(computations(client)) == 3


@pytest.mark.parametrize("limit, phrase", [
    ("jobs", "your quota is 1 jobs"), ("memory", "your jobs hold"), ("--max-jobs", "at most 1")])
def test_a_dry_run_knows_why_a_job_would_wait(start_server, tmp_path, limit, phrase):
    server = start_server(*([limit, 1] if limit.startswith("--") else []))
    client, gsctl = as_tenant(server, tmp_path)
    hog = tenants.run_endless(client)
    if limit.startswith("--"):
        assert "would join" in gsctl("submit", "g", "pr", "--iterations", ENDLESS,
                                     "--dry-run").stdout
    else:
        most = 1 if limit == "jobs" else client.status(hog)["memory"] + 1
        server.client.call("tenant.set", tenant="ann", **{limit: most})
    words = ("submit", "g", "pr", "--iterations", 5, "--dry-run")
    assert re.search(f"would wait for .*{phrase}", gsctl(*words).stdout)
    forecast = gsctl.json(*words)
    job = client.submit("g", "pagerank", iterations=5)
    eventually(lambda: client.status(job)["waiting"] == forecast["waiting"], "the same reason")


def test_a_dry_run_foresees_a_full_server_a_refusal_and_a_spill(serve, tmp_path):
    graph = graphs.chain(150_000)
    server = serve([graph], "--memory", "32M", "--lanes", "off", "--merge", "off")
    client = server.client
    asked = {"graph": graph.name, "algorithm": "pagerank", "params": {"iterations": ENDLESS}}
    while not (forecast := client.call("job.submit", dry_run=True, **asked))["waiting"]:
        client.wait_until_running(client.call("job.submit", **asked)["job"], steps=0)
    assert "waiting for memory" in forecast["waiting"]
    job = client.call("job.submit", **asked)["job"]
    eventually(lambda: "for memory" in client.status(job)["waiting"], "the job to wait")

    guest = tenants.add(server, "dry", memory=forecast["memory"] - 1)
    client.call("graph.share", graph=graph.name, tenant="dry")
    asked["graph"] = f"admin/{graph.name}"
    refusal = guest.refused("job.submit", dry_run=True, **asked)
    assert refusal.kind == "quota"
    assert refusal.message == guest.refused("job.submit", **asked).message
    spilling = guest.call("job.submit", dry_run=True, spill=True, **asked)
    assert spilling["spilled"] and spilling["memory"] < forecast["memory"]
    client.call("tenant.remove", tenant="dry")
