"""Tenants for tests."""

from support.rpc import eventually
from support.workload import ENDLESS

CYCLE = "1 2\n2 3\n3 1\n"
CYCLE_HOPS = {"1": 0, "2": 1, "3": 2}


def add(server, name, **settings):
    """Adds a tenant, and returns a Client that carries its token."""
    return server.connect(token=server.client.call("tenant.add", tenant=name, **settings)["token"])


def used(client):
    return client.call("tenant.info")["used"]


def run_endless(client, graph="g", variant=0):
    """Returns the id of a job that is running, and will be until it is cancelled."""
    job = client.submit(graph, "pagerank", iterations=ENDLESS + variant)
    client.wait_until_running(job)
    return job


def await_saves(client):
    eventually(lambda: client.stats()["answers_unsaved"] == 0, "the answers to be saved")


def star(leaves):
    return "".join(f"0 {leaf}\n" for leaf in range(1, leaves + 1))
