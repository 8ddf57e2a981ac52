"""A user who works at random, notes what the server must hold after each reply, and can later
compare a recovered server with those notes.

What the server holds is a dict of facts:

    ("tenant", name):               (weight, the tokens that are accepted for it)
    ("graph", tenant, name):        (its kept Versions, whether the latest is an overlay)
    ("share", tenant, name, guest): True
    ("job", tenant, id):            the state in which it ends, or "running" if it never does
"""

import collections
import contextlib
import itertools

from support import changes, graphs, reference, workload
from support.rpc import RpcError

KEEP_VERSIONS = 2
KEEP_JOBS = 8

Version = collections.namedtuple("Version", "number directed vertices edges")
# The facts may hold from the position `sent` on, and these or later ones must from `acknowledged`.
# If the call has a key, `repeat` is (tenant, submit): submit(client) sends it and returns its job.
Step = collections.namedtuple("Step", "action sent acknowledged facts repeat")
Job = collections.namedtuple("Job", "request graph")


def _expected_version(model):
    return Version(model.version, model.directed, model.vertices, model.edges)


def _exported_version(client, graph, number):
    def export(part):
        page = client.call("graph.export", graph=graph, version=number, part=part, limit=10**6)
        assert page["next"] is None
        return page

    ids = {place: int(vertex) for vertex, place in export("vertices")["rows"]}
    page = export("edges")
    order = tuple if page["directed"] else lambda ends: tuple(sorted(ends))
    edges = {order((ids[source], ids[target])): weight for source, target, weight in page["rows"]}
    assert len(edges) == len(page["rows"])
    return Version(number, page["directed"], set(ids.values()), edges)


@contextlib.contextmanager
def acting_as(admin, tenant):
    """Within the block, the administrator's calls are the tenant's."""
    admin.act_as = tenant
    try:
        yield admin
    finally:
        admin.act_as = None


class Ledger:
    """Manages two tenants, whose names begin with `prefix`. now() gives the server's position."""

    def __init__(self, prefix, admin, now, rng):
        self.admin, self.now, self.rng = admin, now, rng
        self.owner, self.guest = f"{prefix}-owner", f"{prefix}-guest"
        self.steps = [Step("start", -1, 0, {}, None)]
        self.facts = {}
        self.tokens = []  # all that were ever issued
        self.models = {}  # by (tenant, graph), the kept ones
        self.jobs = {}  # by id, those that run an algorithm
        self.rows = {}  # by id, those that were read
        self.names = (f"n{number}" for number in itertools.count())
        self.action = self.sent = None

    def work(self):
        """Takes every action at least once, in a random order."""
        actions = [self.set_tenant, self.rotate_token, self.remove_guest, self.import_graph,
                   self.replace_graph, self.rename_graph, self.update, self.update, self.compact,
                   self.drop, self.share, self.share, self.unshare, self.submit, self.submit,
                   self.submit_twins, self.submit_and_read, self.submit_and_cancel, self.delete_job]
        for action in self.rng.sample(actions, len(actions)):
            for tenant in (self.owner, self.guest):
                if ("tenant", tenant) not in self.facts:
                    self.add_tenant(tenant)
            while len(self._having("job")) > KEEP_JOBS:
                self.delete_job()
            while len(self._having("graph", self.owner)) < 2:
                self.import_graph(self.owner)
            action()

    def _having(self, *prefix):
        return [key for key in self.facts if key[:len(prefix)] == prefix]

    def _begin(self, action):
        self.action, self.sent = action, self.now()

    def _acknowledge(self, changed, repeat=None):
        """Notes the reply that has just come. A fact that is changed to None no longer holds."""
        acknowledged = self.now()
        self.facts = {key: value for key, value in (self.facts | changed).items()
                      if value is not None}
        self.steps.append(Step(self.action, self.sent, acknowledged, self.facts, repeat))

    def _call(self, tenant, method, /, **params):
        self._begin(method)
        with acting_as(self.admin, tenant) as client:
            return client.call(method, **params)

    def _pick_graph(self):
        return self.rng.choice(self._having("graph"))[1:]

    def add_tenant(self, tenant):
        self.tokens.append(self._call(None, "tenant.add", tenant=tenant, weight=2)["token"])
        self._acknowledge({("tenant", tenant): (2, self.tokens[-1:])})

    def set_tenant(self):
        key = self.rng.choice(self._having("tenant"))
        weight, tokens = self.facts[key]
        self._call(None, "tenant.set", tenant=key[1], weight=weight + 1)
        self._acknowledge({key: (weight + 1, tokens)})

    def rotate_token(self):
        key = self.rng.choice(self._having("tenant"))
        self.tokens.append(self._call(None, "tenant.rotate", tenant=key[1])["token"])
        self._acknowledge({key: (self.facts[key][0], self.tokens[-1:])})

    def remove_guest(self):
        self._call(None, "tenant.remove", tenant=self.guest, force=True)
        self._acknowledge({key: None for key in self.facts if self.guest in key})

    def _write_graph(self, action, tenant, name, models, submit, has_key=True):
        """Until its job is done, a power cut fails that job and leaves the graph as it was."""
        self._begin(action)
        with acting_as(self.admin, tenant) as client:
            job = submit(client)
            self._acknowledge({("job", tenant, job): "failed"})
            overlay = bool(client.finish(job)["summary"].get("changes"))
        models = self.models[tenant, name] = models[-KEEP_VERSIONS:]
        self._acknowledge(
            {("job", tenant, job): "done",
             ("graph", tenant, name): (list(map(_expected_version, models)), overlay)},
            (tenant, submit) if has_key else None)

    def _import(self, action, tenant, name, **options):
        graph = graphs.small(self.rng.randrange(4, 8), self.rng.random() < 0.6)
        options.update(graph=name, directed=graph.directed, key=next(self.names),
                       layout=self.rng.choice(["full", "full", "compact"]))
        text = graph.text().encode()

        def submit(client):
            upload = client.call("graph.import_begin", **options)["upload"]
            client.receive(client.send("graph.import_data", text, upload=upload, bytes=len(text)))
            return client.call("graph.import_commit", upload=upload)["job"]

        self._write_graph(action, tenant, name, [changes.Model.of(graph)], submit)

    def import_graph(self, tenant=None):
        self._import("import", tenant or self.guest, next(self.names))

    def replace_graph(self):
        self._import("replace", *self._pick_graph(), replace=True)

    def update(self, graph=None):
        tenant, name = graph or self._pick_graph()
        models = self.models[tenant, name]
        add, remove = models[-1].random_batch(self.rng, 20)
        options = {"key": next(self.names), "expect_version": models[-1].version}
        inline = self.rng.random() < 0.5

        def submit(client):
            if inline:
                return client.call("graph.update", graph=name, add=add, remove=remove,
                                   **options)["job"]
            return changes.send_files(client, name, changes.lines(add), changes.lines(remove),
                                      **options)

        self._write_graph("update", tenant, name, [*models, models[-1].after(add, remove)], submit)

    def compact(self):
        tenant, name = self._pick_graph()
        if not self.facts["graph", tenant, name][1]:
            self.update((tenant, name))
        self._write_graph("compact", tenant, name, self.models[tenant, name],
                          lambda client: client.call("graph.compact", graph=name)["job"],
                          has_key=False)

    def _facts_of_graph(self, tenant, name):
        return [("graph", tenant, name), *self._having("share", tenant, name)]

    def rename_graph(self):
        tenant, name = self._pick_graph()
        new_name = next(self.names)
        self._call(tenant, "graph.rename", graph=name, name=new_name)
        old = self._facts_of_graph(tenant, name)
        self._acknowledge(dict.fromkeys(old) |
                          {(*key[:2], new_name, *key[3:]): self.facts[key] for key in old})
        self.models[tenant, new_name] = self.models[tenant, name]

    def drop(self):
        tenant, name = self._pick_graph()
        self._call(tenant, "graph.drop", graph=name)
        self._acknowledge(dict.fromkeys(self._facts_of_graph(tenant, name)))

    def share(self):
        tenant, name = self._pick_graph()
        guest = self.guest if tenant == self.owner else self.owner
        self._call(tenant, "graph.share", graph=name, tenant=guest)
        self._acknowledge({("share", tenant, name, guest): True})

    def unshare(self):
        if not self._having("share"):
            self.share()
        _, tenant, name, guest = key = self.rng.choice(self._having("share"))
        self._call(tenant, "graph.unshare", graph=name, tenant=guest)
        self._acknowledge({key: None})

    def _pick_job(self, asked=None):
        """(tenant, Job) on any kept version of a graph that is the tenant's or shared with it."""
        _, owner, name, *guest = self.rng.choice(self._having("graph") + self._having("share"))
        model = self.rng.choice(self.models[owner, name])
        algorithm, params = asked or self.rng.choice(workload.one_of_each(model.graph))
        request = {"graph": f"{owner}/{name}" if guest else name, "version": model.version,
                   "algorithm": algorithm, "params": params}
        return [*guest, owner][0], Job(request, model.graph)

    def _submit(self, tenant, job, state="done"):
        request = {**job.request, "key": next(self.names)}
        number = self._call(tenant, "job.submit", **request)["job"]
        self._acknowledge({("job", tenant, number): state})
        self.jobs[number] = Job(request, job.graph)
        return number

    def submit(self):
        self._submit(*self._pick_job())

    def submit_twins(self):
        """They last long enough to write checkpoints, and to be merged and share a file."""
        tenant, job = self._pick_job(("pagerank", {"iterations": 300}))
        self._submit(tenant, job)
        self._submit(tenant, job)

    def submit_and_read(self):
        tenant, job = self._pick_job()
        number = self._submit(tenant, job)
        with acting_as(self.admin, tenant) as client:
            client.finish(number)
            self.rows[number] = client.rows(number)

    def submit_and_cancel(self):
        tenant, job = self._pick_job(("pagerank", {"iterations": workload.ENDLESS}))
        number = self._submit(tenant, job, "running")
        self._call(tenant, "job.cancel", job=number)
        self._acknowledge({("job", tenant, number): "cancelled"})

    def delete_job(self):
        _, tenant, number = key = self.rng.choice(self._having("job"))
        with acting_as(self.admin, tenant) as client:
            client.wait(number)
        self._call(tenant, "job.delete", job=number)
        self._acknowledge({key: None})

    def _observe_tenants(self, admin):
        accepted = collections.defaultdict(list)
        for token in self.tokens:
            try:
                accepted[admin.call("tenant.info", token=token)["name"]].append(token)
            except RpcError as error:
                assert error.kind == "denied"
        return {("tenant", record["name"]): (record["weight"], accepted[record["name"]])
                for record in admin.call("tenant.list")["tenants"]
                if record["name"] in (self.owner, self.guest)}

    def _observe_jobs(self, client, tenant):
        """Lets each job end, and judges its answer."""
        for record in client.call("job.list")["jobs"]:
            number = record["job"]
            if record["params"].get("iterations") != workload.ENDLESS:
                record = client.wait(number)
            if number in self.jobs and record["state"] == "done":
                request, graph = self.jobs[number]
                reference.check_job(client, graph, number, request["algorithm"], request["params"])
                assert number not in self.rows or client.rows(number) == self.rows[number]
            yield ("job", tenant, number), record["state"].replace("queued", "running")

    @staticmethod
    def _observe_graphs(client, tenant):
        for info in client.call("graph.list")["graphs"]:
            name = info["name"]
            if info["owner"] == tenant:
                versions = [_exported_version(client, name, number)
                            for number in changes.kept(client, name)]
                yield ("graph", tenant, name), (versions, bool(info.get("changes")))
                for guest in info["shared_with"]:
                    yield ("share", tenant, name, guest), True

    def _observe(self, admin):
        facts = self._observe_tenants(admin)
        for _, tenant in list(facts):
            with acting_as(admin, tenant) as client:
                facts.update(self._observe_jobs(client, tenant))
                facts.update(self._observe_graphs(client, tenant))
        return facts

    def check(self, admin, position):
        """After a power cut at that position, the server must hold what it last acknowledged, or
        that and all of the call that was under way. Returns the action of that call, or None."""
        last = max(place for place, step in enumerate(self.steps) if step.acknowledged <= position)
        pending = [step for step in self.steps[last + 1:] if step.sent < position]
        facts, expected = self._observe(admin), self.steps[last].facts
        if not any(step.facts == facts for step in [self.steps[last], *pending]):
            raise AssertionError(
                f"after {self.steps[last].action}, and amid {[step.action for step in pending]}:\n"
                + "".join(f"{key} is {facts.get(key)!s:.300}, not {expected.get(key)!s:.300}\n"
                          for key in facts.keys() | expected.keys()
                          if facts.get(key) != expected.get(key)))
        self._check_usable(admin, facts)
        for step in pending:
            if step.repeat:
                self._check_repeat(admin, step)
        return pending[0].action if pending else None

    def _check_usable(self, admin, facts):
        """Every page of every version is intact, and a job's key is still taken."""
        for key, value in facts.items():
            with acting_as(admin, key[1]) as client:
                if key[0] == "graph":
                    for version in value[0]:
                        client.finish(client.call("graph.verify", graph=key[2],
                                                  version=version.number)["job"])
                elif key[0] == "job" and key[2] in self.jobs:
                    other = {**self.jobs[key[2]].request, "priority": 1}
                    assert client.refused("job.submit", **other).kind == "conflict"

    def _check_repeat(self, admin, step):
        """An interrupted import or update that is sent again takes effect exactly once."""
        tenant, submit = step.repeat
        with acting_as(admin, tenant) as client:
            job = submit(client)
            if client.wait(job)["state"] == "failed":
                client.call("job.delete", job=job)
                job = submit(client)
            client.finish(job)
            assert dict(self._observe_graphs(client, tenant)) == {
                key: value for key, value in step.facts.items()
                if key[:2] in (("graph", tenant), ("share", tenant))}
