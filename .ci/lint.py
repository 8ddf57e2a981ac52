"""lint.py BUILD [--deep]: formatting, linters and the direction of includes. Each check counts as
a case. With --deep, clang-tidy's analyser follows all the paths that it would by default."""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# What each folder may include besides itself and base/, as prefixes of the included path.
MAY_INCLUDE = {
    "base": (),
    "storage": (),
    "scheduler": ("storage/",),
    "algorithms": ("scheduler/program/", "scheduler/host/hosting.h", "storage/"),
    "protocol": (),
    "server": ("protocol/", "scheduler/", "algorithms/", "storage/"),
    "client": ("protocol/",),
    "bench": ("client/", "protocol/"),
    "examples": (),
    "tests": ("",),
}
LIBRARY = Path("algorithms/library")
INCLUDE = re.compile(r'^\s*#\s*include\s*(["<])([^">]+)[">]', re.MULTILINE)
SHELL = re.compile(rb"#!.*\b(ba)?sh\b")
# For C files that meson does not build, such as the mocks that tests compile.
PLAIN_FLAGS = ["-std=c11", "-D_GNU_SOURCE", "-I.", "-Iinclude"]
# The default is 225,000 states a function, which takes over ten times as long.
QUICK_FLAGS = ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=5000"]


def project_files():
    for folder, subfolders, names in os.walk("."):
        subfolders[:] = [name for name in subfolders
                         if (name == ".ci" or not name.startswith((".", "__"))) and
                         not Path(folder, name, "meson-private").exists()]
        yield from (Path(folder, name) for name in names)


def wrong_includes(sources):
    """Yields a complaint for each include that is not "folder/file.h" along an arrow."""
    for source in sources:
        folder = source.parts[0]
        allowed = (f"{folder}/", "base/", *MAY_INCLUDE.get(folder, ()))
        for quote, header in INCLUDE.findall(source.read_text()):
            ours = quote == '"' or header.split("/")[0] in MAY_INCLUDE
            if source.parent == LIBRARY:
                if ours and not (LIBRARY / header).exists() or ".." in header:
                    yield f"{source} may include only the public header and its own folder's\n"
            elif ours and (".." in header or not header.startswith(allowed)):
                yield f"{source}: {folder}/ may not include {header}\n"


def layer_of(path, folder):
    """The sub-folder of `folder` that holds the file, or "." if it lies in `folder` itself."""
    parts = path.relative_to(folder).parts
    return parts[0] if len(parts) > 1 else "."


def upward_includes(sources, listing):
    """Yields a complaint for each include that goes against the order in one file LAYERS."""
    folder = listing.parent
    order = [line.split()[0] for line in listing.read_text().splitlines()
             if line.strip() and not line.startswith(("#", " "))]
    for source in (source for source in sources if source.is_relative_to(folder)):
        own = layer_of(source, folder)
        if own not in order:
            yield f"{source}: {listing} does not list {own}\n"
            continue
        for _, header in INCLUDE.findall(source.read_text()):
            if Path(header).is_relative_to(folder) and (
                    layer_of(Path(header), folder) not in order[:order.index(own) + 1]):
                yield f"{source} may not include {header}, of a higher layer in {listing}\n"


def defined(flags, name):
    return next((flag.split("=")[1] for flag in flags if flag.startswith(f"-D{name}=")), "")


def distinct_builds(builds):
    """Of the ways one file is compiled: one for each SIMD level, or with lanes the two extremes."""
    if any(defined(flags, "LANES") for flags in builds):
        builds = sorted(builds, key=lambda flags: int(defined(flags, "LANES") or 0))
        return [builds[0], builds[-1]]
    return {defined(flags, "SIMD_BUILD"): flags for flags in builds}.values()


def tidy_commands(build, sources, depth):
    """Yields (name, command, working folder), the largest file first."""
    builds = defaultdict(list)
    for entry in json.loads(Path(build, "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        first = next(place for place, word in enumerate(words) if word.startswith("-"))
        # Warnings are gcc's job, and clang does not know all of its options.
        flags = [word for word in words[first:words.index("-MD")]
                 if not word.startswith(("-W", "-mno-stv"))]
        builds[Path(entry["directory"], entry["file"]).resolve()].append(flags)
    for source in sorted(sources, key=lambda file: -file.stat().st_size):
        path = source.resolve()
        folder = build if builds[path] else "."
        for flags in distinct_builds(builds[path]) or [PLAIN_FLAGS]:
            name = f"clang-tidy {source} {defined(flags, 'SIMD_BUILD')} {defined(flags, 'LANES')}"
            yield name, ["clang-tidy", "--quiet", path, "--", *flags, *depth], folder


def run(check):
    """Returns what is wrong, or "" if nothing is."""
    name, command, folder = check
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          errors="replace")
    return f"{done.stdout}FAIL {name}\n" if done.returncode else ""


def main(build, *options):
    files = sorted(project_files())
    sources = [file for file in files if file.suffix in (".c", ".h")]
    scripts = [file for file in files if file.suffix == ".sh" or SHELL.match(file.read_bytes())]
    checks = [
        ("clang-format", ["clang-format", "--dry-run", "--Werror", *sources], "."),
        ("flake8", ["flake8", *(file for file in files if file.suffix == ".py")], "."),
        ("mypy", ["mypy", "--strict", "--cache-dir", Path(build, "mypy").resolve(), "graphshare"],
         "client/python"),
        ("shellcheck", ["shellcheck", "--external-sources", *scripts], "."),
        *tidy_commands(build, [file for file in sources if file.suffix == ".c"],
                       [] if "--deep" in options else QUICK_FLAGS),
    ]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = ["".join(wrong_includes(sources)),
                    *("".join(upward_includes(sources, file))
                      for file in files if file.name == "LAYERS"),
                    *pool.map(run, checks)]
    failed = sum(map(bool, outcomes))
    print(f"{''.join(outcomes)}{len(outcomes) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
