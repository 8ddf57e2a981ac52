"""The log, as text and as JSON."""

import json
import os
import re
from datetime import datetime

import pytest

from support import tenants
from support.server import Server


def objects(server):
    """Fails unless every line is a JSON object in UTF-8."""
    log = (server.folder / "log").read_bytes()
    lines = [json.loads(line.decode()) for line in log.splitlines()]
    for line in lines:
        assert list(line)[:3] == ["time", "level", "message"]
        datetime.strptime(line["time"], "%Y-%m-%dT%H:%M:%S.%fZ")
    return lines


def end_one_of_each(server):
    """The records of an import, a job that is done, one that is cancelled and one that fails."""
    ann = tenants.add(server, "ann")
    return [ann.upload("g", tenants.CYCLE), ann.finish(ann.submit("g", "wcc")),
            ann.cancel(tenants.run_endless(ann)), ann.upload("bad", '1 2\n"\\ x y z\n')]


def test_each_end_of_a_job_is_an_object(start_server):
    server = start_server("--log-format", "json", "--log-level", "debug")
    records = end_one_of_each(server)
    server.stop()
    ends = [line for line in objects(server) if line.get("event") == "job_ended"]
    assert [(line["level"], line["state"]) for line in ends] == [
        ("info", "done"), ("info", "done"), ("info", "cancelled"), ("warning", "failed")]
    for line, record in zip(ends, records):
        assert line["tenant"] == "ann"
        assert all(line[key] == record[key] for key in ("job", "graph", "algorithm", "state"))
        waited = record["started"] - record["submitted"]
        ran = record["finished"] - record["started"]
        assert (line["wait_seconds"], line["run_seconds"]) == pytest.approx((waited, ran), abs=2e-6)
        assert line.get("error_kind") == (record["error"] or {}).get("kind")
    assert ends[-1]["message"].endswith(records[-1]["error"]["message"])


@pytest.mark.parametrize("level, shown", [("info", 4), ("warning", 1)])
def test_each_end_of_a_job_is_a_line_of_text(start_server, level, shown):
    server = start_server("--log-level", level)
    records = end_one_of_each(server)
    ends = re.findall(r"^\S+Z \w+: job (\d+) of ann, (\w+) on (\w+), (\w+) after [\d.]+ s queued "
                      r"and [\d.]+ s running", server.log(), re.MULTILINE)
    assert ends == [(record["job"], record["algorithm"], record["graph"], record["state"])
                    for record in records[-shown:]]


@pytest.mark.parametrize("name, shown", [
    (b'a"b\\c\n{"level":\t\x7f', 'a"b\\c?{"level":??'),
    ("zoë 😀".encode(), "zoë 😀"),
    (b"\xff\xc0\xaf\xed\xa0\x80\xe2\x82", 8 * "?"),
    (b"/".join(5 * [250 * b'"']), 250 * '"'),
    (b"/".join(5 * [60 * "😀".encode()]), 60 * "😀"),
], ids=["controls", "unicode", "not-utf8", "long-quotes", "cut-character"])
def test_any_text_leaves_a_valid_line(name, shown):
    with Server() as server:
        folder = server.folder / os.fsdecode(name)
        assert not server.try_start("--log-format", "json", "--plugins", folder)
        line, = objects(server)
        assert line["level"] == "error" and shown in line["message"]
