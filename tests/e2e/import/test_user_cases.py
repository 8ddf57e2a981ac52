"""Faults that users met in other graph tools, each with a small input that shows it.

These are tested beside their subject:

    memory follows the largest id       test_answers.py: test_exact_answer[sparse ids]
    names are refused as ids            test_answers.py: test_exact_answer[names]
    real weights cut the input short    test_answers.py: test_exact_answer[real weights]
    distances overflow                  test_answers.py: test_exact_answer[distances past 2^31]
    WCC follows edges one way           test_answers.py: test_exact_answer[wcc goes both ways]
    sinks lose their rank               test_answers.py: test_pagerank[a sink]
    self-loops count in two ways        test_answers.py: test_pagerank[a loop]
    negative weights crash SSSP         test_answers.py: test_negative_weights_are_refused_...
    a SNAP file fails                   test_import.py: test_comments_tabs_crlf_and_no_final_newline
    a short line ends the input         test_import.py: test_a_malformed_line_is_named_...
    cancel is ignored                   test_memory.py: test_cancel_returns_the_memory
    the id index escapes the budget     test_memory.py: test_five_million_sparse_ids_...
    one job takes all the memory        test_quotas.py: test_a_job_beyond_the_memory_quota_...
    short writes or a full disk abort   test_faults.py: test_a_fault_at_work
    file offsets wrap at 2^31 or 2^32   unit/test_storage.c: counts_and_offsets_may_pass_32_bits
"""

import os
import re
import resource

import pytest

from support import tenants
from support.rpc import RpcError

BANNER = "%%MatrixMarket matrix coordinate pattern general\n"
LARGE = [2**31, 2**32]


@pytest.fixture
def client(module_server):
    return module_server.client


def refusal(client, content):
    error = client.upload("refused", content)["error"]
    assert client.refused("graph.info", graph="refused").kind == "not_found"
    return error


def test_index_0_in_a_format_that_counts_from_1(client):
    error = refusal(client, BANNER + "2 2 2\n1 2\n0 0\n")
    assert error["kind"] == "invalid" and "line 4" in error["message"]


@pytest.mark.parametrize("large", LARGE)
def test_a_promised_count_does_not_wrap_around(client, large):
    message = refusal(client, BANNER + f"2 2 {large + 1}\n1 2\n")["message"]
    assert str(large + 1) in message.replace(",", "")


@pytest.mark.parametrize("large", LARGE)
def test_an_index_does_not_wrap_around(client, large):
    assert "line 3" in refusal(client, BANNER + f"2 2 1\n1 {large + 1}\n")["message"]


@pytest.mark.parametrize("large", LARGE)
def test_offsets_and_counts_in_requests_do_not_wrap_around(client, new_graph, large):
    graph = new_graph("1 2; 2 3")
    job = client.submit(graph, "bfs", source=1)
    client.finish(job)
    assert client.call("job.result", job=job, offset=large)["rows"] == []
    assert client.call("job.result", job=job, top=large + 1, offset=large)["rows"] == []
    assert len(client.call("job.result", job=job, top=large + 1)["rows"]) == 3
    for part in ("vertices", "edges"):
        assert client.call("graph.export", graph=graph, part=part, offset=large)["rows"] == []


@pytest.mark.uninstrumented
def test_few_descriptors_give_a_named_error_and_no_half_graph(server):
    client = server.client
    pid = client.call("server.info")["pid"]
    usual = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    taken = len(os.listdir(f"/proc/{pid}/fd"))
    for spare in range(100):
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (taken + spare, usual[1]))
        try:
            record = client.upload("g", tenants.CYCLE)
            message = record["error"] and record["error"]["message"]
        except RpcError as error:
            message = error.message
        resource.prlimit(pid, resource.RLIMIT_NOFILE, usual)
        if not message:
            break
        assert re.search("open files|descriptors", message)
        assert not client.call("graph.list")["graphs"]
        assert not any((server.data / "graphs").iterdir())
    assert spare > 1 and client.run("g", "bfs", source=1) == tenants.CYCLE_HOPS
