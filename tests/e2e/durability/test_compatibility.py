"""An upgrade breaks nothing. Each earlier release's server writes data folders, today's server
starts on them, and that release's clients and plug-in go on working with it."""

import csv
import json
import re
import sys

import numpy as np
import pytest

from support import changes, graphs, plugins, reference, tenants, workload
from support.clients import run, user_environment
from support.gsctl import Gsctl
from support.paths import BUILD, GRAPHSHARED
from support.releases import RELEASES, Release
from support.server import Server

WEB = graphs.small(9)
FRIENDS = graphs.small(8, directed=False)
ROADS = graphs.grid(12)
REAL = graphs.Graph("real", WEB.edges, True, np.sqrt(WEB.weights))
PEOPLE = "ann bob 0.5\nbob cy 2\ncy dée 1\neve fay 1\n"
FROM_ANN = {"ann": 0, "bob": 0.5, "cy": 2.5, "dée": 3.5, "eve": None, "fay": None}
QUOTAS = {"memory": 2**26, "disk": 2**30, "jobs": 2, "queued": 50, "weight": 3}


class Site:
    """A server that a release has filled, and what that release said of its contents."""

    def __init__(self, server, rng):
        self.server = server
        self.tokens = {"admin": None}
        self.jobs = []  # (tenant, request, Graph, record, rows)
        self.versions = {}  # of each of admin's updated graphs, the Models
        self._add_tenants()
        self._add_graphs()
        self._update(WEB, "updated", rng)
        self._update(FRIENDS, "halved", rng, layout="compact")
        self._drop_a_graph_with_results()
        tenants.await_saves(server.client)
        self.listings = {name: self.listing(name) for name in self.tokens}
        # With --max-jobs 1, the second job cannot start.
        self.endless = tenants.run_endless(server.client, WEB.name)
        self.queued = self.client("ann").submit(FRIENDS.name, "wcc")
        assert self.client("ann").status(self.queued)["state"] == "queued"

    def client(self, tenant):
        return self.server.connect(token=self.tokens[tenant])

    def listing(self, tenant):
        client = self.client(tenant)
        info = client.call("tenant.info")
        stored = client.call("graph.list")["graphs"]
        return {"tenant": {field: info[field] for field in info if field != "used"},
                "graphs": {graph["name"]: graph for graph in stored},
                "versions": {graph["name"]: client.call("graph.versions", graph=graph["name"])
                             for graph in stored}}

    def _add_tenants(self):
        admin = self.server.client
        self.tokens["ann"] = admin.call("tenant.add", tenant="ann", **QUOTAS)["token"]
        self.ended_tokens = [admin.call("tenant.add", tenant=name)["token"]
                             for name in ("bob", "revoked", "removed")]
        self.tokens["bob"] = admin.call("tenant.rotate", tenant="bob")["token"]
        admin.call("tenant.revoke", tenant="revoked")
        admin.call("tenant.remove", tenant="removed")

    def _add_graphs(self):
        ann = self.client("ann")
        assert WEB.send_to(self.server.client)["disks"] == [0, 1]
        REAL.send_to(self.server.client, layout="compact")
        FRIENDS.send_to(ann)
        ROADS.send_to(ann)
        ann.import_graph("people", PEOPLE)
        ann.call("graph.share", graph=FRIENDS.name, tenant="bob")
        self.text_job = ann.submit("people", "sssp", source="ann")
        ann.finish(self.text_job)
        self._run_jobs("admin", WEB.name, WEB)
        self._run_jobs("admin", REAL.name, REAL)
        self._run_jobs("bob", f"ann/{FRIENDS.name}", FRIENDS)
        self._run_jobs("ann", ROADS.name, ROADS, [
            ("bfs", {"source": ROADS.ids[0], "target": ROADS.ids[-1]}),
            ("bfs", {"source": ROADS.ids[0], "max_depth": 1})])

    def _update(self, graph, name, rng, **options):
        """Two overlays, a compaction, and an overlay on the compacted version."""
        admin = self.server.client
        admin.import_graph(name, graph.text(), directed=graph.directed, **options)
        models = self.versions[name] = [changes.Model.of(graph)]
        models[0].name = name
        for compact in (False, True, False):
            models.append(changes.update(admin, models[-1], *models[-1].random_batch(rng, 20)))
            assert admin.call("graph.info", graph=name)["changes"] > 0
            self._run_jobs("admin", name, models[-1].graph)
            if compact:
                changes.compact(admin, name)

    def _drop_a_graph_with_results(self):
        ann = self.client("ann")
        ann.import_graph("dropped", WEB.text())
        self._run_jobs("ann", "dropped", WEB)
        ann.call("graph.drop", graph="dropped")

    def _run_jobs(self, tenant, name, graph, jobs=None):
        client = self.client(tenant)
        for algorithm, params in jobs or workload.one_of_each(graph):
            request = {"graph": name, "algorithm": algorithm, "params": params,
                       "key": f"key {len(self.jobs)}"}
            record = client.finish(client.call("job.submit", **request)["job"])
            self.jobs.append((tenant, request, graph, record, client.rows(record["job"])))


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return Release(request.param)


@pytest.fixture(scope="module")
def plugin_folder(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    plugins.build(release.source / "examples" / "hindex.c", folder,
                  include=release.source / "include")
    return folder


@pytest.fixture(scope="module", params=["stop", "kill"])
def site(request, release, plugin_folder, module_rng):
    """Today's server, on the folders of a released one that was stopped or killed."""
    with Server(release.graphshared) as server:
        flags = ("--data", server.folder / "second", "--plugins", plugin_folder)
        filled = Site(server.start(*flags, "--max-jobs", 1), module_rng)
        getattr(server, request.param)()
        server.program = GRAPHSHARED
        server.start(*flags)
        filled.endless_state = server.client.status(filled.endless)["state"]
        server.client.cancel(filled.endless)
        filled.listings_now = {name: filled.listing(name) for name in filled.tokens}
        yield filled
        # The first start may have converted the folders, and the second reads what it made.
        server.restart()
        check_saved_jobs(filled)
        assert not re.search(" (error|warning): ", server.log()), server.log()


def assert_within(old, new):
    """A later release may add fields to an object, but change none."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for field in old:
            assert_within(old[field], new[field])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert old == new


def check_saved_jobs(site):
    clients = {name: site.client(name) for name in site.tokens}
    for tenant, _, _, record, rows in site.jobs:
        assert_within(record, clients[tenant].status(record["job"]))
        assert clients[tenant].rows(record["job"]) == rows


def best_ranks(graph, count=5):
    """[(id, rank), ...] of a converged PageRank."""
    ranks, _ = reference.pagerank(graph, {}, 200)
    return [(graph.ids[vertex], pytest.approx(ranks[vertex], rel=1e-3))
            for vertex in np.argsort(-ranks)[:count]]


def hops(graph, source):
    return dict(zip(graph.ids, reference.distances(graph, source, True).tolist()))


def test_tenants_graphs_versions_and_shares_are_as_they_were(site):
    assert_within(site.listings, site.listings_now)
    for name, listing in site.listings.items():
        assert site.listings_now[name]["graphs"].keys() == listing["graphs"].keys()
    listed = site.server.client.call("tenant.list")["tenants"]
    assert {tenant["name"] for tenant in listed} == {"admin", "ann", "bob", "revoked"}
    for token in site.ended_tokens:
        assert site.server.client.refused("tenant.info", token=token).kind == "denied"
    assert site.client("bob").refused("graph.info", graph="ann/people").kind == "not_found"


def test_results_and_keys_are_kept(site):
    check_saved_jobs(site)
    for tenant, request, graph, record, _ in site.jobs:
        with site.client(tenant) as client:
            reference.check_job(client, graph, record["job"], request["algorithm"],
                                request["params"])
            assert client.call("job.submit", **request)["job"] == record["job"]
    assert dict(site.client("ann").rows(site.text_job)) == FROM_ANN


def test_unfinished_jobs_go_on(site):
    assert site.endless_state in ("queued", "running")
    reference.check_job(site.client("ann"), FRIENDS, site.queued, "wcc", {})


def test_every_stored_version_answers_and_can_be_built_on(site, rng):
    admin, ann = site.server.client, site.client("ann")
    for client, graph in ((admin, WEB), (admin, REAL), (ann, FRIENDS)):
        client.finish(client.call("graph.verify", graph=graph.name)["job"])
        reference.check_together(client, graph, workload.one_of_each(graph))
    for name, models in site.versions.items():
        following = changes.update(admin, models[-1], *models[-1].random_batch(rng, 20))
        changes.compact(admin, name)
        for model in [*models, following]:
            for algorithm, params in workload.one_of_each(model.graph):
                job = admin.call("job.submit", graph=name, version=model.version,
                                 algorithm=algorithm, params=params)["job"]
                reference.check_job(admin, model.graph, job, algorithm, params)


def test_the_released_gsctl(site, release, tmp_path):
    def rows(text):
        return {vertex: float(value) for vertex, value in list(csv.reader(text.splitlines()))[1:]}

    admin = Gsctl(tmp_path, site.server.socket, release.gsctl)
    (tmp_path / "token").write_text(admin("tenant", "add", "cy", "--disk", "1G").stdout)
    gsctl = Gsctl(tmp_path, site.server.socket, release.gsctl)
    gsctl.env["GS_TOKEN_FILE"] = str(tmp_path / "token")
    assert gsctl.json("whoami")["disk"] == 2**30
    assert "cy" in admin("tenant", "list").stdout

    tenant, request, graph, record, _ = site.jobs[0]
    source = request["params"]["source"]
    assert rows(admin("--as", tenant, "result", record["job"]).stdout) == hops(graph, source)
    admin("share", WEB.name, "cy")
    job = gsctl.submit(f"admin/{WEB.name}", "bfs", "--source", source, "--key", "once")
    assert gsctl.submit(f"admin/{WEB.name}", "bfs", "--source", source, "--key", "once") == job
    assert rows(gsctl("result", job).stdout) == hops(WEB, source)
    admin("unshare", WEB.name, "cy")

    gsctl("import", "path", "-", stdin="1 2\n2 3\n")
    gsctl("update", "path", "--add", "-", stdin="3 4\n")
    gsctl("compact", "path")
    gsctl("verify", "path")
    assert [row["edges"] for row in gsctl.json("versions", "path")["versions"]] == [2, 3]
    exported = gsctl("export", "path", "--format", "csv").stdout.split()
    assert sorted(exported) == ["1,2", "2,3", "3,4", "source,target"]
    last = gsctl.submit("path", "sssp", "--source", 1, "--wait")
    assert rows(gsctl("result", last, "--top", 2).stdout) == {"1": 0, "2": 1}
    for words, shown in [(["graphs"], "path"), (["info", "path"], "4 vertices"), (["jobs"], "sssp"),
                         (["status", last], "done"), (["algorithms"], "hindex"),
                         (["stats"], "Memory"), (["top", "--count", 1], "cy")]:
        assert shown in gsctl(*words).stdout
    gsctl("delete", last)
    gsctl("drop", "path")
    assert "there is no graph" in gsctl("info", "path", status=1).stderr
    admin("tenant", "remove", "cy", "--force")


def test_the_released_gsctl_runs_a_private_server_of_today(release, tmp_path):
    gsctl = Gsctl(tmp_path, program=release.gsctl)
    gsctl.env["GRAPHSHARED"] = str(GRAPHSHARED)
    done = gsctl("run", "-", "bfs", "wcc", "--source", 2, "-o", "-", stdin=tenants.CYCLE)
    assert done.stdout.split() == ["vertex,hops,component", "1,2,1", "2,0,1", "3,1,1"]


@pytest.mark.parametrize("library", ["released", "current"])
def test_the_released_c_example(site, release, tmp_path, library):
    """It is built against the released header and library, and also runs with today's library."""
    program = tmp_path / "top_ranks"
    run("gcc", release.source / "examples" / "top_ranks.c", f"-I{release.source / 'include'}",
        f"-L{release.lib}", "-lgraphshare", "-o", program)
    (tmp_path / "web.txt").write_text(WEB.text())
    lib = release.lib if library == "released" else BUILD / "client" / "library"
    env = user_environment(tmp_path, site.server, LD_LIBRARY_PATH=str(lib))
    assert f"{lib}/libgraphshare.so" in run("ldd", program, env=env).stdout
    lines = run(program, f"from-c-{library}", tmp_path / "web.txt", env=env).stdout.splitlines()
    assert [(vertex, float(rank)) for vertex, rank in map(str.split, lines)] == best_ranks(WEB)


PYTHON_USER = """
import json, sys
import graphshare

with graphshare.connect(token=sys.argv[1]) as server:
    seen = {"package": graphshare.__file__, "saved": server.job(sys.argv[2]).result().to_dict()}
    graph = server.import_edges("from-python", [("a", "b", 2), ("b", "c", 3)])
    seen["version"] = graph.update(add=[("a", "c", 4)], remove=[("b", "c")])["version"]
    job = graph.submit("sssp", source="a", key="from-python")
    list(job.follow())
    seen["distances"] = job.result().to_dict()
    seen["path"] = graph.run("bfs", source="a", target="c", version=1).summary["path"]
    graph.drop()
    try:
        server.graph("from-python")
    except graphshare.NotFoundError as error:
        seen["error"] = error.kind
print(json.dumps(seen))
"""


def test_the_released_python_client(site, release, tmp_path):
    package = release.source / "client" / "python"
    env = user_environment(tmp_path, site.server, PYTHONPATH=str(package))
    seen = run(sys.executable, "-c", PYTHON_USER, site.tokens["ann"], site.text_job, env=env).stdout
    assert json.loads(seen) == {
        "package": str(package / "graphshare" / "__init__.py"), "saved": FROM_ANN, "version": 2,
        "distances": {"a": 0, "b": 2, "c": 4}, "path": ["a", "b", "c"], "error": "not_found"}

    (tmp_path / "web.txt").write_text(WEB.text())
    lines = run(sys.executable, release.source / "examples" / "hubs.py", "from-hubs",
                tmp_path / "web.txt", env=env).stdout.splitlines()
    assert [(hub, float(rank), int(reached)) for hub, rank, reached in map(str.split, lines)] == [
        (hub, rank, np.isfinite(reference.distances(WEB, hub, True)).sum())
        for hub, rank in best_ranks(WEB)]


def test_the_released_plugin(site):
    assert site.server.client.run(WEB.name, "hindex", rounds=3) == plugins.hindex(WEB, 3)
    overlay = site.versions["updated"][1]
    job = site.server.client.call("job.submit", graph="updated", version=overlay.version,
                                  algorithm="hindex", params={"rounds": 2})["job"]
    site.server.client.finish(job)
    assert dict(site.server.client.rows(job)) == plugins.hindex(overlay.graph, 2)
