"""Builds the libFuzzer targets with ASan and UBSan, and runs each from seeds, most of which the
server in $GS_BUILD makes. An input that fails is kept in $GS_BUILD/fuzz. The last line is the
total."""

import argparse
import os
import platform
import re
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import import_seeds
from support import graphs, workload
from support.pages import PAGE
from support.paths import BUILD, ROOT
from support.rpc import encode, request
from support.server import Server

OUT = BUILD / "fuzz"
# An import syncs its files, which costs nothing in memory.
SCRATCH = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
BASE = [f"base/{name}.c" for name in (
    "budget", "cpu", "error", "file", "log", "log_queue", "memory", "scratch", "size", "space",
    "suggest", "text", "thread")]
AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, *(f"-mavx512{part}" for part in ("f", "bw", "dq", "vl", "vbmi"))]
X86 = platform.machine() == "x86_64"
LEVELS = {"baseline": [], **({"avx2": AVX2, "avx512": AVX512} if X86 else {})}


def sources_in(*folders):
    return [str(path.relative_to(ROOT)) for folder in folders
            for path in sorted(ROOT.glob(f"{folder}/**/*.c"))]


CODEC = "storage/format/codec.c"
STORAGE = [*BASE, *(f"{CODEC}:{level}" for level in LEVELS),
           *(file for file in sources_in("storage/format", "storage/graph") if file != CODEC)]
PROTOCOL = [*BASE, *(f"protocol/{name}.c" for name in (
    "base64", "field", "json_number", "json_parse", "json_write", "rpc"))]
IMPORT = [*STORAGE, "base/properties.c", *sources_in("storage/import")]
TARGETS = {"import": IMPORT, "request": PROTOCOL, "page": STORAGE, "manifest": STORAGE}
LIBRARIES = [f"-l{name}" for name in ("cjson", "m", "archive", "z", "zstd", "lzma", "bz2", "expat",
                                      "xxhash")]
CLANG = ["clang", "-std=c11", "-D_GNU_SOURCE", *["-DSIMD_X86"] * X86, "-I.", "-O1", "-g1",
         "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]


def object_of(source):
    return OUT / (re.sub(r"\W", "_", source) + ".o")


def compile_source(source):
    file, _, level = source.partition(":")
    flags = [f"-DSIMD_BUILD={level}", *LEVELS[level]] if level else []
    subprocess.run([*CLANG, *flags, "-c", file, "-o", object_of(source)], cwd=ROOT, check=True)


def sources_of(target):
    return [*TARGETS[target], f"tests/fuzz/fuzz_{target}.c"]


def request_seeds(client):
    """A call of each method with each of its parameters, a batch of jobs, and some replies."""
    examples = {"boolean": True, "integer": 3, "number": 0.25, "object": {"source": [1, "é\n"]}}
    for method in client.call("rpc.discover")["methods"]:
        params = {param["name"]: examples.get(str(param["schema"].get("type")), "MSAyCg==")
                  for param in method["params"]}
        yield encode(request(method["name"], params, id=method["name"]))
    yield encode([request("job.submit", {"graph": "g", "algorithm": name, "params": params}, id=1)
                  for name, params in workload.mixed_jobs(graphs.small(6))])
    yield encode(client.call("graph.list"))


def stored_seeds(data):
    """Yields (target, seed) from each graph's files."""
    for folder in sorted(data.glob("graphs/*")):
        manifest = (folder / "manifest").read_bytes()[8:232]
        vertices, = struct.unpack_from("8s", manifest, 32)
        pages, = struct.unpack_from("<Q", manifest, 128)
        yield "manifest", manifest + (folder / "out.directory").read_bytes()[8:8 + 16 * pages]
        lists = (folder / "out-00000.lists").read_bytes()
        for start in {0, len(lists) // PAGE // 2 * PAGE, len(lists) - PAGE}:
            yield "page", (vertices + lists[start + 8:start + PAGE]).rstrip(b"\0")


def make_seeds(folder):
    with Server() as server:
        client = server.start().client
        for graph in (graphs.small(4), graphs.small(7, False), graphs.small(13), graphs.chain(20),
                      graphs.chain(3000)):
            graph.send_to(client)
        client.import_graph("star", "".join(f"hub v{k} 0.1\n" for k in range(9000)))
        seeds = [*(("request", line) for line in request_seeds(client)), *stored_seeds(server.data)]
    seeds += [("import", seed) for seed in import_seeds.seeds()]
    for number, (target, seed) in enumerate(seeds):
        (folder / target / "corpus").mkdir(parents=True, exist_ok=True)
        (folder / target / "corpus" / str(number)).write_bytes(seed)


def fuzz(target, folder, options):
    """Returns whether it found nothing."""
    program = OUT / f"fuzz_{target}"
    subprocess.run([*CLANG, *map(object_of, sources_of(target)), *LIBRARIES, "-o", program],
                   check=True)
    done = subprocess.run(
        [program, f"-seed={options.seed}", f"-max_total_time={options.seconds}", f"-max_len={PAGE}",
         "-timeout=20", f"-artifact_prefix={OUT}/{target}-", "corpus"],
        cwd=folder / target, capture_output=True, errors="replace")
    summary = re.search(r"^#(\d+)\s+DONE\s+cov: (\d+)", done.stderr, re.MULTILINE)
    if done.returncode or not summary:
        print(f"{done.stderr[-6000:]}FAIL fuzz_{target}", flush=True)
        return False
    print(f"ok   fuzz_{target:10} {summary[1]:>9} inputs {summary[2]:>6} edges covered", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser("tests/fuzz/run", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="|".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--seed", type=int, default=0, help="0 picks one")
    options = parser.parse_args()
    targets = options.targets or list(TARGETS)
    if not set(targets) <= set(TARGETS) or options.seconds < 1:
        parser.error("no such target, or no time")
    OUT.mkdir(exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool, \
            tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        list(pool.map(compile_source, {source for name in targets for source in sources_of(name)}))
        make_seeds(Path(folder))
        outcomes = list(pool.map(lambda target: fuzz(target, Path(folder), options), targets))
    print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
