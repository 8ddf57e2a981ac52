"""The document of rpc.discover, against the OpenRPC meta-schema and the rules beside it."""

import copy
import json
import os

import pytest

from support.clients import node_modules, run
from support.paths import ROOT


@pytest.fixture(scope="module")
def document(module_server):
    return module_server.client.call("rpc.discover")


def test_it_validates_where_spoiled_copies_do_not(document):
    spoiled = [copy.deepcopy(document) for _ in range(4)]
    spoiled[0]["openrpc"] = "0.9"
    del spoiled[1]["methods"][-1]["params"]
    spoiled[2]["methods"][-1]["params"][0]["schema"]["type"] = "text"
    spoiled[3]["methods"][0]["result"]["unit"] = "bytes"
    done = run("node", ROOT / "tests" / "node" / "check_openrpc.js",
               input=json.dumps([document, *spoiled]),
               env={**os.environ, "NODE_PATH": node_modules()})
    own, *others = json.loads(done.stdout)
    assert own == []
    assert [bool(faults) for faults in others] == [True] * 4


def test_it_keeps_the_rules_that_no_schema_can_state(document):
    names = [method["name"] for method in document["methods"]]
    assert len(set(names)) == len(names)
    for method in document["methods"]:
        params = method["params"]
        assert len({param["name"] for param in params}) == len(params), method["name"]
        required = [param["required"] for param in params]
        assert required == sorted(required, reverse=True), method["name"]
