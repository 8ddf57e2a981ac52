"""A file that gsctl writes holds what its name says; closed streams; options without an effect."""

import bz2
import gzip
import json
import lzma
import os
import subprocess

import pytest

from support import tenants
from support.gsctl import Gsctl
from support.rpc import PATIENCE

UNPACK = {
    "gz": gzip.decompress, "xz": lzma.decompress, "bz2": bz2.decompress,
    "ZST": lambda data: subprocess.run(["zstd", "-d", "--no-pass-through"], input=data, check=True,
                                       stdout=subprocess.PIPE).stdout,
}


@pytest.fixture(scope="module")
def job(module_server):
    """On the graph `star`, whose rows and edges fill several buffers of output."""
    client = module_server.client
    client.import_graph("star", tenants.star(40_000))
    return client.call("job.submit", graph="star", algorithm="wcc")["job"]


@pytest.fixture
def gsctl(job, module_server, tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n")
    return Gsctl(tmp_path, module_server.socket)


@pytest.mark.parametrize("suffix", UNPACK)
@pytest.mark.parametrize("line, name", [
    ("result JOB -o", "x.csv"), ("result JOB JOB --top 2 -o", "x.jsonl"),
    ("export star -o", "x.tsv"), ("export star -o /dev/null --vertices", "x.v")])
def test_a_compressed_file_holds_what_the_plain_one_does(gsctl, job, line, name, suffix):
    words = line.replace("JOB", job).split()
    gsctl(*words, name)
    assert not gsctl(*words, f"{name}.{suffix}").stderr
    packed = (gsctl.home / f"{name}.{suffix}").read_bytes()
    assert UNPACK[suffix](packed) == (gsctl.home / name).read_bytes() != b""


def test_run_compresses_and_an_export_imports_again(gsctl):
    gsctl("run", "edges.txt", "bfs", "--source", 2, "-o", "hops.tsv.gz")
    assert gzip.open(gsctl.home / "hops.tsv.gz").read() == b"vertex\thops\n1\tinf\n2\t0\n3\t1\n"
    gsctl("export", "star", "-o", "star.mtx.zst", "--vertices", "ids.xz")
    report = gsctl.json("import", "again", "star.mtx.zst", "--dry-run")["summary"]
    assert (report["format"], report["compression"], report["edges"]) == ("mtx", "zstd", 40_000)


@pytest.mark.parametrize("line, names", [
    ("export star -o", "e.parquet e.graphml E.GML e.gexf.gz e.jsonl e.json e.dot e.xlsx e.net"),
    ("export star --format csv -o", "e.zip e.csv.lz4 e.tar.gz e.tgz e.csv.gz.xz"),
    ("export star -o kept --vertices", "v.parquet v.mtx v.json v.zip"),
    ("result JOB -o", "x.parquet x.json x.mtx x.graphml x.arrow x.csv.zip x.npy x.xlsx.gz"),
    ("result JOB --json -o", "x.json.7z"),
    ("run edges.txt wcc --json -o", "x.json x.csv.zip")])
def test_a_format_that_is_not_written_is_refused_and_nothing_is_touched(gsctl, job, line, names):
    for name in names.split():
        for file in (name, "kept"):
            (gsctl.home / file).write_text("mine")
        assert f"cannot write {name}" in gsctl(*line.replace("JOB", job).split(), name,
                                               status=2).stderr
        assert (gsctl.home / name).read_text() == (gsctl.home / "kept").read_text() == "mine"


def test_other_names_and_a_format_that_is_asked_for(gsctl, job):
    def written(name, *options):
        said = gsctl("result", job, "--top", 1, "-o", name, *options).stderr
        return (gsctl.home / name).read_text().split("\n")[0], said

    (gsctl.home / "out.parquet").mkdir()
    for name in ("rows", "rows.txt", "rows.2031-05-04", "rows.", "out.parquet/rows"):
        assert written(name) == ("vertex,component", "")
    assert json.loads(written("rows.ndjson")[0]).keys() == {"vertex", "component"}
    for name in ("rows.json", "rows.jsonl"):
        line, said = written(name, "--json")
        assert json.loads(line)["total"] == 1 and not said
    line, said = written("rows.xls", "--format", "tsv")
    assert line == "vertex\tcomponent" and "warning: rows.xls will hold tsv" in said
    assert "warning: rows.csv will hold json" in written("rows.csv", "--json")[1]


def test_export_says_that_it_writes_the_vertex_file(gsctl):
    assert "overwriting" in gsctl("help", "export").stdout
    words = ("export", "star", "-o", "e.txt", "--vertices", "v.txt")
    assert "Wrote 40,001 vertex ids to v.txt\r\n" in gsctl.on_terminal(*words)
    assert gsctl(*words).stderr == "Wrote 40,001 vertex ids to v.txt, which was overwritten\n"
    for name in ("v.txt", "new.txt"):
        gsctl("export", "star", "-o", name, "--vertices", f"./{name}", status=2)


def run_closed(gsctl, closed, *words):
    """Returns the status and stderr."""
    with gsctl.start(*words, preexec_fn=lambda: [os.close(fd) for fd in closed]) as process:
        try:
            return process.wait(PATIENCE), process.stderr.read().decode()
        finally:
            process.kill()


@pytest.mark.parametrize("line", [
    "import piped -", "update star --remove -", "wait -", "submit star bfs --sources-from -",
    "run - wcc"])
def test_a_closed_stdin_is_an_error_and_not_an_empty_file(gsctl, line):
    status, said = run_closed(gsctl, [0], *line.split())
    assert status == 1 and "cannot read stdin" in said


def test_closed_streams_do_not_become_the_socket_or_the_output_file(gsctl, job):
    for words in (("result", job), ("export", "star")):
        status, said = run_closed(gsctl, [1], *words)
        assert status == 1 and "stdout, which is closed" in said
    assert run_closed(gsctl, [1], "wait", job, job, job) == (0, "")
    assert run_closed(gsctl, [0, 1, 2], "import", "quiet", "edges.txt", "--undirected")[0] == 0
    assert run_closed(gsctl, [0, 1, 2], "export", "quiet", "-o", "e.csv")[0] == 0
    assert len((gsctl.home / "e.csv").read_text().splitlines()) == 3
    assert run_closed(gsctl, [0, 1, 2], "run", "edges.txt", "wcc", "-o", "x.csv")[0] == 0
    assert (gsctl.home / "x.csv").read_text() == "vertex,component\n1,1\n2,1\n3,1\n"


@pytest.mark.parametrize("line, warning", [
    ("jobs --state done --state failed", "--state was given more than once"),
    ("import g edges.txt --dry-run --vertices absent --vertices /dev/stdin", "'/dev/stdin'"),
    ("run edges.txt wcc --socket elsewhere", "--socket is ignored"),
    ("run edges.txt wcc --as ann --raw", "--raw is ignored"),
    ("run edges.txt wcc --dry-run -o x.csv", "-o is ignored"),
    ("algorithms --plugins tmp --token-file absent", "--token-file is ignored"),
    ("submit star wcc --dry-run --wait", "--wait is ignored"),
    ("help --json", "--json is ignored"),
    ("jobs --state done --state done", None),
    ("run edges.txt wcc --raw -o x.csv", None)])
def test_an_option_without_an_effect_gets_a_warning(gsctl, line, warning):
    said = gsctl(*line.split(), stdin="1\n2\n3\n").stderr
    warnings = [line for line in said.splitlines() if line.startswith("warning: ")]
    assert any(warning in line for line in warnings) if warning else not warnings
