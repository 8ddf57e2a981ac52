"""Completion: gsctl's candidates, and the scripts in real shells on a terminal."""

import os
import pty
import re
import select
import shutil
import socket
import subprocess

import pytest

from support.gsctl import Gsctl
from support.paths import GRAPHSHARED, GSBENCH, GSCTL, ROOT
from support.rpc import PATIENCE

# Ctrl-T shows the line as Tab left it, and clears it.
SETUP = {
    "bash": r"""
        . /usr/share/bash-completion/bash_completion
        for script in scripts/*.bash; do . "$script"; done
        show() { echo "<<$READLINE_LINE>>"; READLINE_LINE=; }
        bind -x '"\C-t": show'
        """,
    "zsh": r"""
        fpath=($PWD/scripts $fpath); autoload -U compinit; compinit -u -D
        show() { print -r -- "<<$BUFFER>>"; BUFFER=; }
        zle -N show; bindkey -e; bindkey '^T' show
        """,
}
LINES = {
    "gsctl subm": "gsctl submit",
    "gsctl submit we": "gsctl submit web",
    "gsctl submit web pager": "gsctl submit web pagerank",
    "gsctl submit web bfs --max-d": "gsctl submit web bfs --max-depth",
    "gsctl jobs --state=runn": "gsctl jobs --state=running",
    "gsctl import g edg": "gsctl import g edges.txt",
    "gsctl import g - --vertices=edg": "gsctl import g - --vertices=edges.txt",
    "gsctl tenant add bob --user roo": "gsctl tenant add bob --user root",
    "graphshared --che": "graphshared --check",
    "graphshared --io pr": "graphshared --io pread",
    "graphshared --config edg": "graphshared --config edges.txt",
    "gsbench gen": "gsbench generate",
    "gsbench generate kr": "gsbench generate kron",
    "gsbench tenants flo": "gsbench tenants flood",
    "gsbench run --undir": "gsbench run --undirected",
    "gsbench run --trace edg": "gsbench run --trace edges.txt",
}


@pytest.fixture(scope="module")
def gsctl(module_server, tmp_path_factory):
    client = module_server.client
    client.import_graph("web", "1 2\n")
    client.call("tenant.add", tenant="ann")
    client.call("graph.share", graph="web", tenant="ann")
    client.finish(client.submit("web", "wcc"))
    return Gsctl(tmp_path_factory.mktemp("home"), module_server.socket)


def offered(gsctl, line):
    done = gsctl("__complete", *line.split(" "))
    assert not done.stderr
    return [row.split("\t")[0] for row in done.stdout.splitlines()]


@pytest.mark.parametrize("line, expected", [
    ("--json ver", ["versions", "verify"]),
    ("tenant re", ["remove", "revoke"]),
    ("help tenant l", ["list"]),
    ("tenant set a", ["admin", "ann"]),
    ("tenant add a", []),
    ("share web an", ["ann"]),
    ("--as ann info ", ["admin/web"]),
    ("info web ", []),
    ("jobs --graph ", ["web"]),
    ("wait 1 ", ["1", "2"]),
    ("cancel ", []),
    ("submit web pr --dam", ["--damping"]),
    ("submit web wcc --dam", []),
    ("submit --priority 3 web bf", ["bfs"]),
    ("run edges.txt bfs wc", ["wcc"]),
    ("run edges.txt wcc --plugins ", [":folders"]),
    ("--socket=absent info ", []),
    ("import g -- --x", [":files"]),
])
def test_candidates(gsctl, line, expected):
    assert offered(gsctl, line) == expected


@pytest.mark.parametrize("command, option", [
    ("import", "--duplicates"), ("import", "--layout"), ("jobs", "--state"), ("result", "--format"),
    ("run", "--output-format"), ("export", "--format")])
def test_the_values_offered_are_those_of_the_help(gsctl, command, option):
    text = re.search(rf"^  {option} \S+ +(.*)", gsctl("help", command).stdout, re.M)[1]
    listed = re.sub(r" \(.*?\)|^a repeated.*: |: each.*", "", text)
    assert offered(gsctl, f"{command} {option} ") == re.split(r",? or |, ", listed)


@pytest.mark.wide
def test_a_silent_server_does_not_hang_the_shell(gsctl, module_server):
    with socket.socket(socket.AF_UNIX) as silent:
        silent.bind(str(module_server.folder / "silent"))
        silent.listen()
        assert offered(gsctl, f"--socket {silent.getsockname()} info ") == []


def read_until(terminal, pattern):
    seen = ""
    while not (match := re.search(pattern, seen)):
        assert select.select([terminal], [], [], PATIENCE)[0], seen
        seen += os.read(terminal, 65536).decode(errors="replace")
    return match


@pytest.mark.uninstrumented
@pytest.mark.parametrize("shell", SETUP)
def test_tab_in_a_shell(gsctl, tmp_path, shell):
    scripts = shutil.copytree(ROOT / "deploy/completion", tmp_path / "scripts")
    for script in list(scripts.glob("*.zsh")):
        script.rename(scripts / f"_{script.stem}")
    (tmp_path / "edges.txt").touch()
    (tmp_path / ".zshrc").write_text(f"{SETUP[shell]}\nPS1=ready:\n")
    folders = [str(program.parent) for program in (GRAPHSHARED, GSCTL, GSBENCH)]
    env = {**gsctl.env, "HOME": str(tmp_path), "PATH": ":".join([*folders, "/usr/bin", "/bin"])}
    flags = ["--rcfile", ".zshrc"] if shell == "bash" else ["--no-globalrcs"]
    ours, theirs = pty.openpty()
    with subprocess.Popen(["setsid", "--ctty", shell, *flags, "-i"], cwd=tmp_path, env=env,
                          stdin=theirs, stdout=theirs, stderr=theirs) as process:
        try:
            read_until(ours, "ready:")
            completed = {}
            for line in LINES:
                os.write(ours, f"{line}\t\x14".encode())
                completed[line] = read_until(ours, "<<(.*)>>")[1].strip()
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
    assert completed == LINES
