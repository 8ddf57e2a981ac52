"""The rows that gsctl writes, read back with Python's own CSV and JSON readers."""

import csv
import io
import json
import re

import pytest

from support import graphs
from support.gsctl import Gsctl

FORMULAS = ["=1+1", "@cmd", "+x", "-x", "-1+2", '=A("b",1)']
HARMLESS = ["-5", "+1.5", "-1e3", "a=b", 'say"hi"', "back\\slash", "null", "né", '"rows":[']
CONTROLS = ["\033[2J", "bell\a", "c1\u009b31m", "flip\u202e", "del\x7f"]


@pytest.fixture
def gsctl(server, tmp_path):
    return Gsctl(tmp_path, server.socket)


def read_table(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def star(client, ids):
    """A WCC job on a graph that joins the ids to "zz"."""
    client.import_graph("g", "".join(f"zz\t{vertex}\n" for vertex in ids))
    return client.submit("g", "wcc")


def test_formats(gsctl, client, tmp_path):
    big = 18446744073709551615
    client.import_graph("g", f"7 9 2000000000\n9 {big} 2000000001\n3 4 1\n")
    job = client.submit("g", "sssp", source="7")
    text = f"vertex,distance\n3,inf\n4,inf\n7,0\n9,2000000000\n{big},4000000001\n"
    assert gsctl("result", job).stdout == text
    assert gsctl("result", job, "--format", "tsv").stdout == text.replace(",", "\t")
    assert gsctl("result", job, "-o", "out.jsonl").stdout == ""
    assert list(map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())) == [
        {"vertex": vertex, "distance": distance} for vertex, distance in client.rows(job)]
    assert gsctl.json("result", job) == client.call("job.result", job=job)
    assert gsctl("result", job, "--top", 2).stdout == "vertex,distance\n7,0\n9,2000000000\n"
    chosen = read_table(gsctl("result", job, "--vertex", 3, "--vertex", big).stdout)
    assert chosen[1:] == [["3", "inf"], [str(big), "4000000001"]]


def test_reals_keep_every_digit(gsctl, client):
    client.import_graph("g", "1 2 0.1\n2 3 0.2\n1 4 5000000000000001\n")
    rows = read_table(gsctl("result", client.submit("g", "sssp", source="1")).stdout)
    assert [float(value) for _, value in rows[1:]] == [0, 0.1, 0.1 + 0.2, 5000000000000001]


def test_many_pages_come_whole_and_in_order(gsctl, client):
    graphs.chain(200_000).send_to(client)
    job = client.submit("chain-200000", "bfs", source="0")
    lines = ["vertex,hops"] + [f"{vertex},{vertex}" for vertex in range(200_000)]
    assert gsctl("result", job).stdout.splitlines() == lines
    assert gsctl("result", job, "--top", 150_000).stdout.splitlines() == lines[:150_001]
    whole = gsctl.json("result", job)
    assert whole["next"] is None and whole["rows"] == [[str(v), v] for v in range(200_000)]


@pytest.mark.parametrize("form, delimiter", [("csv", ","), ("tsv", "\t")])
def test_formulas_are_guarded_unless_raw(gsctl, client, form, delimiter):
    job = star(client, FORMULAS + HARMLESS + CONTROLS)
    client.finish(job)
    exact = client.rows(job)
    assert len(exact) == len(FORMULAS + HARMLESS + CONTROLS) + 1
    words = ("result", job, "--format", form)
    assert read_table(gsctl(*words, "--raw").stdout, delimiter)[1:] == exact
    assert read_table(gsctl(*words).stdout, delimiter)[1:] == [
        ["'" + cell if cell in FORMULAS else cell for cell in row] for row in exact]


def test_a_formula_is_guarded_as_a_value_too(gsctl, client):
    assert gsctl("result", star(client, ["=x"])).stdout == "vertex,component\n'=x,'=x\nzz,'=x\n"


def test_ids_never_reach_a_terminal_as_control_characters(gsctl, client):
    job = star(client, CONTROLS)
    client.finish(job)
    search = client.submit("g", "bfs", source="zz", target=CONTROLS[0])
    client.finish(search)
    for words in (["result", job], ["result", job, "--format", "jsonl"], ["result", job, "--json"],
                  ["status", job], ["status", search], ["jobs"], ["info", "g"],
                  ["info", "g", "--json"], ["info", "g", "--sample"], [CONTROLS[0]],
                  ["submit", "g", CONTROLS[0]]):
        seen = gsctl.on_terminal(*words).replace("\r\n", "")
        seen = re.sub("\033\\[(0|1|31|32)m", "", seen)  # gsctl's own colours
        assert "\\u001b[2J" in seen, words
        assert not re.search("[\0-\x1f\x7f-\x9f\u202e]", seen), words


def test_a_refusal_leaves_the_output_file_alone(gsctl, client, tmp_path):
    job = star(client, ["a"])
    (tmp_path / "kept.csv").write_text("precious")
    gsctl("result", job, "--vertex", "absent", "-o", "kept.csv", status=1)
    assert (tmp_path / "kept.csv").read_text() == "precious"
    assert "absent/x.csv" in gsctl("result", job, "-o", "absent/x.csv", status=1).stderr
