"""The graphs of gsbench generate."""

import collections
import io
import os
import subprocess

import networkx
import numpy as np
import pytest

from support.paths import GSBENCH
from support.rpc import PATIENCE


def generate(*words, status=0, **options):
    done = subprocess.run([GSBENCH, "generate", *map(str, words)], capture_output=True,
                          timeout=PATIENCE, **options)
    assert done.returncode == status, done.stderr
    return done


def edges_of(*words):
    return np.loadtxt(io.BytesIO(generate(*words).stdout), dtype=np.int64)


def degrees_of(edges):
    return np.bincount(edges[:, :2].ravel())


@pytest.mark.parametrize("kind", ["kron", "uniform", "road"])
def test_the_seed_alone_decides_the_bytes(kind, tmp_path):
    words = kind, "--scale", 16, "--degree", 2
    first = generate(*words).stdout
    one_core = {min(os.sched_getaffinity(0))}
    generate(*words, "-o", tmp_path / "graph", preexec_fn=lambda: os.sched_setaffinity(0, one_core))
    assert (tmp_path / "graph").read_bytes() == first
    assert generate(*words, "--seed", 2).stdout.splitlines()[1:] != first.splitlines()[1:]


def test_kron_has_the_skew_of_graph500_and_shuffled_ids():
    edges = edges_of("kron", "--scale", 12)
    degrees = degrees_of(edges)
    assert len(edges) == 16 << 12 and len(degrees) <= 1 << 12
    assert set(edges[:, 2]) == set(range(1, 256))
    # An end is the hub if it falls in the first half at every level, and a loop keeps to A and D.
    assert degrees.max() == pytest.approx(2 * len(edges) * 0.76 ** 12, rel=0.05)
    assert np.sum(edges[:, 0] == edges[:, 1]) == pytest.approx(len(edges) * 0.62 ** 12, rel=0.2)
    assert abs(np.corrcoef(np.arange(len(degrees)), np.log1p(degrees))[0, 1]) < 0.06


def test_uniform_degrees_are_poisson():
    edges = edges_of("uniform", "--scale", 12, "--degree", 8, "--weights", "off")
    assert edges.shape == (8 << 12, 2)
    assert degrees_of(edges).var() == pytest.approx(16, rel=0.1)


def test_road_is_a_grid_less_a_fifth_of_its_streets():
    edges = edges_of("road", "--side", 150)
    assert len(edges) == pytest.approx(0.8 * 2 * 150 * 149, rel=0.01)
    assert len(np.unique(np.sort(edges[:, :2]), axis=0)) == len(edges)
    assert degrees_of(edges).max() == 4 and edges[:, :2].max() < 150 * 150
    assert np.median(abs(edges[:, 0] - edges[:, 1])) > 1000
    assert generate("road", "--scale", 8).stdout == generate("road", "--side", 16).stdout


@pytest.mark.parametrize("kind, degrees, components", [
    ("path", {1: 2, 2: 62}, 1), ("star", {1: 63, 63: 1}, 1), ("ring", {2: 64}, 1),
    ("islands", {1: 32, 2: 32}, 16)])
def test_the_simple_kinds(kind, degrees, components):
    edges = edges_of(kind, "--scale", 6)
    assert collections.Counter(degrees_of(edges).tolist()) == degrees
    assert networkx.number_connected_components(networkx.Graph(edges[:, :2].tolist())) == components


def added_by(shape):
    plain, shaped = (edges_of("road", "--scale", 10, *words) for words in ([], ["--shape", shape]))
    assert (shaped[:len(plain)] == plain).all()
    return shaped[len(plain):]


def test_a_shape_adds_its_lines_to_the_plain_graph():
    hub, hubs, chain = added_by("hub"), added_by("hubs"), added_by("chain")
    assert sorted(hub[:, 0]) == list(range(1024, 1024 + 35)) and len(set(hub[:, 1])) == 1
    assert degrees_of(hubs)[1024:].tolist() == [35] * 8 and len(set(hubs[:, 1])) > 200
    assert chain[0, 1] < 1024 and (chain[1:, 1] == chain[:-1, 0]).all()
    assert sorted(chain[:, 0]) == list(range(1024, 1024 + 204))
    assert added_by("heavy")[:, 2].tolist() == [10 ** 15]
    assert added_by("heavies")[:, 2].tolist() == [10 ** 12] * 8


def test_a_shape_of_weights_keeps_the_edges():
    plain, wide, zeros = (edges_of("road", "--scale", 14, *words)
                          for words in ([], ["--shape", "wide"], ["--shape", "zeros"]))
    assert (wide[:, :2] == plain[:, :2]).all() and (zeros[:, :2] == plain[:, :2]).all()
    decades = np.bincount(np.log10(wide[:, 2]).astype(int))
    assert decades / len(wide) == pytest.approx([1 / 6] * 6, rel=0.1)
    assert np.mean(zeros[:, 2] == 0) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("words", [
    "road --scale 4 --shape round", "road --scale 4 --shape heavy --weights off",
    "", "kron", "tree --scale 4", "kron --scale 0", "kron --scale 4x", "kron --side 4",
    "road --scale 4 --side 4", "kron --scale 4 --weights maybe", "kron --scale"])
def test_wrong_usage_is_explained(words):
    done = generate(*words.split(), status=2)
    assert not done.stdout and b"--help" in done.stderr


def test_a_full_disk_is_an_error():
    assert b"No space" in generate("kron", "--scale", 10, "-o", "/dev/full", status=1).stderr
