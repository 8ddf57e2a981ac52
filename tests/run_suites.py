"""run_suites.py BUILD [OPTION...]: runs the check programs and the pytest files side by side, and
totals their cases, for tests/run.sh. The options in ONLY and LEFT_OUT choose the suites, and any
others go to pytest."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from xml.etree import ElementTree

CHECK_TOTAL = re.compile(r"^\d+%: Checks: (\d+), Failures: (\d+), Errors: (\d+)$", re.MULTILINE)
# These lists hold prefixes of paths below tests/, so an entry names a folder or some of its files.

# These put many workers on one job.
WORKERS = ("e2e/engine/test_threads",)
# These cross threads most.
THREADED = (*WORKERS, "unit/test_accounts", "unit/test_engine", "unit/test_host", "e2e/updates/",
            "e2e/algorithms/test_library", "e2e/engine/test_compact", "e2e/engine/test_messages",
            "e2e/engine/test_mixes", "e2e/engine/test_sharing", "e2e/engine/test_spill",
            "e2e/durability/test_disk_space", "e2e/durability/test_kills",
            "e2e/durability/test_orphans", "e2e/durability/test_recovery",
            "e2e/import/test_import.py", "e2e/server/test_catalogue", "e2e/server/test_follow",
            "e2e/server/test_jobs", "e2e/server/test_metrics", "e2e/server/test_operations",
            "e2e/server/test_reload", "e2e/server/test_repeat", "e2e/server/test_retention",
            "e2e/server/test_tls", "e2e/tenants/test_descriptors", "e2e/tenants/test_quotas",
            "e2e/tenants/test_summaries", "e2e/tenants/test_tenants")
# These test outer parts, or mostly wait on endless jobs or restarts.
OUTER = ("e2e/bench/", "e2e/packaging/", "e2e/clients/test_examples", "e2e/clients/test_python",
         "e2e/clients/test_top", "e2e/durability/test_power_cuts", "e2e/engine/test_sharing",
         "e2e/server/test_openrpc", "unit/test_accounts")
# These are run once, on the ordinary build.
UNSANITIZED = ("e2e/durability/test_compatibility", "e2e/tenants/test_soak")
ONLY = {"--tsan-short": WORKERS, "--tsan": THREADED}
LEFT_OUT = {"--inner": OUTER, "--sanitized": UNSANITIZED}
# These go first, so that the others fill the time beside them.
LONGEST = ("test_mixes.py", "test_faults.py", "test_ranks.py", "test_compatibility.py",
           "test_engine", "test_import_pipeline")


def describe(counts):
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    return f"{counts['passed']} passed, {counts['failed']} failed{skipped}"


def execute(command, **env):
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, errors="replace", env={**os.environ, **env})
    return done.returncode, done.stdout


def run_check(command):
    """Returns (counts, exit status, output)."""
    status, output = execute(command, CK_VERBOSITY="normal")
    counts = Counter()
    for cases, failures, errors in CHECK_TOTAL.findall(output):
        failed = int(failures) + int(errors)
        counts.update(passed=int(cases) - failed, failed=failed)
    return counts, status, output


def run_pytest(arguments):
    """Likewise."""
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        status, output = execute([sys.executable, "-m", "pytest", "-q", "--tb=short",
                                  f"--basetemp={folder}/tmp", f"--junitxml={report}", *arguments])
        for case in ElementTree.parse(report).iter("testcase") if report.exists() else ():
            tags = {child.tag for child in case}
            counts["failed" if tags & {"failure", "error"} else
                   "skipped" if "skipped" in tags else "passed"] += 1
    return counts, status, output


def run_suite(name, runner, arguments):
    """Returns the counts and what to print. A suite that crashes or has no case has failed."""
    start = time.monotonic()
    counts, status, output = runner(arguments)
    if not counts["failed"] and (status != 0 or not sum(counts.values())):
        counts["failed"] = 1
        output += f"{name} ran {counts['passed']} cases and ended with status {status}\n"
    if not counts["failed"]:
        output = "".join(re.findall(r"^SKIPPED .*\n", output, re.MULTILINE))
    verdict = "FAIL" if counts["failed"] else "ok"
    seconds = time.monotonic() - start
    return counts, f"{output}{verdict:4} {name:50} {sum(counts.values()):4} cases {seconds:6.1f} s"


def is_among(name, starts):
    return name.removeprefix("tests/").startswith(starts)


def main(build, *options):
    pytest_options = [option for option in options if option not in (*ONLY, *LEFT_OUT)]
    programs = json.loads(Path(build, "meson-info", "intro-tests.json").read_text())
    files = sorted(Path("tests/e2e").rglob("test_*.py"))
    if not (programs and files):
        sys.exit("FAIL there must be both unit and end-to-end tests\n0 passed, 1 failed")
    suites = [(str(file), run_pytest, [file, *pytest_options]) for file in files]
    suites += [(f"tests/unit/test_{test['name']}", run_check, test["cmd"]) for test in programs]
    for option in ONLY.keys() & options:
        suites = [suite for suite in suites if is_among(suite[0], ONLY[option])]
    for option in LEFT_OUT.keys() & options:
        suites = [suite for suite in suites if not is_among(suite[0], LEFT_OUT[option])]
    suites.sort(key=lambda suite: not suite[0].endswith(LONGEST))

    total = Counter()
    # One more than the cores, since suites also wait for disks and timers.
    with ThreadPoolExecutor(len(os.sched_getaffinity(0)) + 1) as pool:
        for finished in as_completed([pool.submit(run_suite, *suite) for suite in suites]):
            counts, text = finished.result()
            total += counts
            print(text, flush=True)
    if not total["passed"]:
        print("FAIL no case ran")
        total["failed"] += 1
    print(describe(total))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
