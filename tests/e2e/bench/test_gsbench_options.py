"""gsbench says so when an option has no effect."""

import pytest

from support.gsbench import Gsbench
from support.marks import half_wide


@pytest.fixture
def complaints(tmp_path):
    """The warnings of a command, which then fails at once for want of a server or a file."""
    def run(line):
        command, *words = line.split()
        gsbench = Gsbench(tmp_path, command)
        gsbench.env["GRAPHSHARED"] = str(tmp_path / "absent")
        (tmp_path / "edges").write_text("1 2\n")
        return [line.split(" warning: ")[1] for line in gsbench(*words, status=1).splitlines()
                if " warning: " in line]

    return run


@pytest.mark.parametrize("line, ignored", half_wide([
    ("run --graph kron-4-directed --undirected", ["--undirected"]),
    ("run --graph kron-4 --sweep graph=kron-5 --jobs 2", ["--graph"]),
    ("run --jobs=2 --sweep jobs=1,4 --mix W2 --quiet", ["--jobs"]),
    ("run --sweep jobs=1 --sweep mix=W1", ["an earlier --sweep"]),
    ("run --plaintext", ["--plaintext"]),
    ("run --buffer 1M -- --buffer 2M --threads 1", ["the server flag --buffer"]),
    ("run --sweep threads=1,2 -- --threads=3", ["the server flag --threads=3"]),
    ("run --compare sharing -- --lanes on", ["the server flag --lanes"]),
    ("run --compare reads,lru --sweep merge=on,off", ["--compare reads"]),
    ("run --compare sharing --buffer all --sweep jobs=1,2 --mix W2 -- --threads 1", []),
    ("generate road --side 3 --degree 2 -o absent/file", ["--degree"]),
    ("run --graph kron-4 --reweight", ["--reweight"]),
    ("suite hub --graphs road --real .", ["--graphs", "--real"]),
    ("suite bfs --graphs road --time-limit 1", ["--time-limit"]),
    ("suite bfs hub --graphs road --time-limit 1", []),
    ("files edges --seed 2", ["--seed"]),
    ("files kron-4 --seed 2", []),
    ("growth spill kron-4 --batches 2 --changes 2 --ranks 2 --mix W2",
     ["--batches", "--changes", "--ranks", "--mix"]),
    ("growth updates kron-4 --batches 2 --changes 2 --mix W2", []),
    ("tenants weights --jobs 2 --connections 2 --repeats 2 --seconds 1 --memory 1G",
     ["--jobs", "--connections", "--repeats", "--memory"]),
    ("tenants memory --seconds 1 --memory 1G -- --memory 2G", ["--seconds", "--memory"]),
    ("tenants --jobs 2 --connections 2 --repeats 2 --seconds 1 --memory 1G", []),
]))
def test_an_option_that_has_no_effect_gets_a_warning(complaints, line, ignored):
    assert [warning.split(" has no effect")[0] for warning in complaints(line)] == ignored


def test_two_reports_may_not_share_a_file(tmp_path):
    assert "overwrite each other" in Gsbench(tmp_path)("--graph=kron-4", "--json=report",
                                                       "--html=report", status=2)
