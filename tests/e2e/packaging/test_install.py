"""What `meson install` puts in place, used with nothing of the source or the build."""

import csv
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from support import graphs, reference, workload
from support.gsctl import private_environment
from support.paths import BUILD, ROOT, build_option
from support.plugins import EXAMPLE, hindex
from support.rpc import PATIENCE, eventually

GRAPH = graphs.small(7)
PROGRAMS = ("graphshared", "gsctl", "gsbench")


class Installation:
    def __init__(self, folder):
        self.folder = folder
        self.prefix = folder / build_option("prefix").lstrip("/")
        self.env = {**private_environment(folder), "PATH": "/usr/bin:/bin"}
        self.config = self.prefix / "etc/graphshare/graphshared.ini"
        self.unit = self.prefix / "lib/systemd/system/graphshare.service"

    def install(self):
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir",
                        self.folder], check=True)

    def run(self, program, *words, **env):
        """Gives stdout. The installed programs are not on the PATH."""
        program = self.prefix / "bin" / program if program in PROGRAMS else program
        done = subprocess.run([program, *words], cwd=self.folder, env={**self.env, **env},
                              capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done
        return done.stdout

    def page(self, name):
        """A man page as plain text, which must render with no warning."""
        page = self.prefix / "share/man" / f"man{name[-1]}" / name
        done = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=300n", page],
                              capture_output=True, text=True, check=True)
        assert not done.stderr and "@" not in done.stdout
        return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("root"))
    installation.install()
    (installation.folder / "edges.txt").write_text(GRAPH.text())
    return installation


def quoted_in(source, pattern):
    found = re.findall(pattern, (ROOT / source).read_text(), re.M)
    assert len(found) > 3
    return found


def setting_names():
    return quoted_in("server/config/settings_table.c", r'^    \{"--([a-z-]+)", "')


def test_one_version_everywhere(installed):
    version = re.match(r"graphshare \((.*?)\)", (ROOT / "debian/changelog").read_text())[1]
    for program in PROGRAMS:
        assert installed.run(program, "--version") == f"{program} {version}\n"
    module = ROOT / "client/python/graphshare/__init__.py"
    assert f'__version__ = "{version}"' in module.read_text()


def test_no_program_looks_into_the_build(installed):
    for program in PROGRAMS:
        assert "PATH)" not in installed.run("readelf", "-d", installed.prefix / "bin" / program)


def test_gsctl_finds_the_server_and_a_plugin_builds_against_the_header(installed):
    flags = installed.run(
        "pkg-config", "--cflags", "graphshare-plugin", PKG_CONFIG_SYSROOT_DIR=installed.folder,
        PKG_CONFIG_PATH=installed.prefix / build_option("libdir") / "pkgconfig")
    plugins = installed.folder / "plugins"
    plugins.mkdir(mode=0o755)
    installed.run("cc", "-shared", "-fPIC", *shlex.split(flags), "-o", plugins / "hindex.so",
                  installed.prefix / "share/doc/graphshare/examples" / EXAMPLE.name)
    (plugins / "hindex.so").chmod(0o755)
    installed.run("gsctl", "run", "edges.txt", "hindex", "--rounds", "2", "--plugins", plugins,
                  "-o", "answers.csv")
    _, *rows = csv.reader((installed.folder / "answers.csv").read_text().splitlines())
    assert {vertex: int(value) for vertex, value in rows} == hindex(GRAPH, 2)


def test_gsbench_finds_the_server(installed):
    assert "kron-8" in installed.run("gsbench", "run", "--graph", "kron-8", "--jobs", "4",
                                     "--repeats", "1")


def test_the_configuration_names_every_setting_and_survives_an_upgrade(installed):
    text = installed.config.read_text()
    assert re.findall(r"^#?([a-z-]+) = ", text, re.M) == [
        name for name in setting_names() if name != "config"]
    assert re.findall(r"^[a-z].*", text, re.M) == [
        "data = /var/lib/graphshare", "socket = /run/graphshare/graphshare.sock"]
    installed.run("graphshared", "--config", installed.config, "--check")
    installed.config.write_text(text + "max-jobs = 7\n")
    installed.install()
    assert installed.config.read_text() == text + "max-jobs = 7\n"
    installed.config.write_text(text)


def test_the_man_pages_lack_nothing(installed):
    flags, keys = installed.page("graphshared.8"), installed.page("graphshared.ini.5")
    for name in setting_names():
        assert re.search(rf"^ +--{name} \S+\n +\S", flags, re.M), name
        assert name == "config" or re.search(rf"^ +{name} = \S+\n +\S", keys, re.M), name

    gsctl, gsbench = installed.page("gsctl.1"), installed.page("gsbench.1")
    for command in quoted_in("client/cli/command_table.c", r'^    \{"([a-z ]+)",'):
        assert f"\n   {command}\n       gsctl {command} " in gsctl
    for option in quoted_in("client/cli/args/options.c", r'\] =\s+\{"(-[-a-z]+)"'):
        assert re.search(rf"^       {option}\b", gsctl, re.M), option
    for source in (ROOT / "bench").glob("command_*.c"):
        section = re.search(rf"\n   {source.stem[8:]}\n(.*?)\n {{0,3}}\w", gsbench, re.S)[1]
        for option in quoted_in(source, r'^    \{"(-[-a-z]+)", '):
            assert option == "--help" or re.search(rf"^       {option}\b", section, re.M), option


def test_systemd_accepts_the_unit(installed, tmp_path):
    unit = tmp_path / installed.unit.name
    prefix = build_option("prefix")
    unit.write_text(installed.unit.read_text().replace(f"={prefix}/", f"={installed.prefix}/"))
    done = subprocess.run(["systemd-analyze", "verify", "--man=no", unit], capture_output=True,
                          text=True)
    assert done.returncode == 0 and unit.name not in done.stderr + done.stdout, done


def allowed_calls(installed):
    groups = {lines[0]: [line.strip() for line in lines[1:] if "#" not in line]
              for block in installed.run("systemd-analyze", "syscall-filter").split("\n\n")
              if (lines := block.splitlines())}

    def expand(names):
        return {call for name in names
                for call in (expand(groups[name]) if name.startswith("@") else [name])}

    allowed = set()
    unit = installed.unit.read_text()
    for denies, names in re.findall(r"^SystemCallFilter=(~?)(.*)", unit, re.M):
        allowed = allowed - expand(names.split()) if denies else allowed | expand(names.split())
    return allowed


@pytest.mark.uninstrumented
def test_the_service_does_its_work_within_the_units_system_calls(installed, start_server, tmp_path):
    trace = tmp_path / "trace"
    # The shell puts the installed program in the place of the built one.
    server = start_server(
        "--config", installed.config, "--import-folders", installed.folder,
        "--listen", "127.0.0.1:0",
        launcher=["sh", "-c", 'trace=$1; shift 2; exec strace -Dfq -o "$trace" "$0" "$@"',
                  installed.prefix / "bin/graphshared", trace])
    client = server.client
    assert Path(f"/proc/{server.process.pid}/exe").resolve().is_relative_to(installed.prefix)
    path = str(installed.folder / "edges.txt")
    client.finish(client.call("graph.import_path", graph=GRAPH.name, path=path)["job"])
    reference.check_together(client, GRAPH, workload.one_of_each(GRAPH))
    client.call("tenant.add", tenant="ann", user="nobody")
    reads_with_uring = client.call("server.info")["io"] == "uring"
    ending = re.compile(rf"^{server.process.pid} +\+\+\+ exited", re.M)
    server.stop()
    eventually(lambda: ending.search(trace.read_text()), "the end of the trace")

    made = set(re.findall(r"^\d+ +(\w+)\(", trace.read_text(), re.M))
    assert {"openat2", "setpriority"} <= made and reads_with_uring == ("io_uring_enter" in made)
    # Only for root does SQLite give its files away.
    assert made - allowed_calls(installed) <= {"fchown"}
