"""gsctl among tenants: tokens, TLS, sharing, and the administrator's commands."""

import pytest

from support.certificate import make_certificate
from support.gsctl import Gsctl

EDGES = "1 2\n2 3\n4 5\n"


@pytest.fixture
def gsctl(server, tmp_path):
    return Gsctl(tmp_path, server.socket)


def enrol(gsctl, name, *options):
    """Adds a tenant, whose token is then in the file of its name. Gives a Gsctl that uses it."""
    (gsctl.home / name).write_text(gsctl("tenant", "add", name, *options).stdout)
    theirs = Gsctl(gsctl.home, gsctl.env["GS_SOCKET"])
    theirs.env["GS_TOKEN_FILE"] = name
    return theirs


def words(text):
    return " ".join(text.split())


def test_a_tenant_from_first_to_last(gsctl, server):
    added = gsctl("--memory", "1.5g", "tenant", "--jobs=2", "add", "ann", "--disk", "10M",
                  "--queued", 7, "--weight", 0.5, "--user", "nobody")
    token, = added.stdout.splitlines()
    assert token not in added.stderr
    record = server.connect(token=token).call("tenant.info")
    assert [record[key] for key in ("name", "memory", "disk", "jobs", "queued", "weight", "user")] \
        == ["ann", 3 << 29, 10 << 20, 2, 7, 0.5, "nobody"]
    assert gsctl.json("tenant", "info", "ann") == record
    assert "ann nobody yes 0.5 0 B of 1.5 GiB 0 B of 10.0 MiB 0 of 2 0 of 7" in words(
        gsctl("tenant", "list").stdout)

    changed = words(gsctl("tenant", "set", "ann", "--disk", 0, "--jobs", 5, "--user", "").stdout)
    assert "of 1.5 GiB Disk 0 B; no limit Running 0 of 5" in changed and "nobody" not in changed

    gsctl("--as", "ann", "import", "g", "-", stdin=EDGES)
    assert "force" in gsctl("tenant", "remove", "ann", status=1).stderr
    assert gsctl("tenant", "remove", "ann", "--force").stdout == "Removed ann\n"
    assert [tenant["name"] for tenant in gsctl.json("tenant", "list")["tenants"]] == ["admin"]


def test_tokens_are_rotated_and_revoked(gsctl, tmp_path):
    ann = enrol(gsctl, "ann")
    assert gsctl("whoami").stdout.startswith("admin: the administrator")
    assert ann("whoami").stdout.startswith("ann: a tenant, with a token\n")
    ann("tenant", "list", status=1)

    (tmp_path / "new").write_text(ann("tenant", "rotate").stdout)
    refusal = ann("whoami", status=1).stderr
    assert "token" in refusal and (tmp_path / "ann").read_text().strip() not in refusal
    assert ann.json("whoami", "--token-file", "new")["name"] == "ann"
    assert "no token" in gsctl("tenant", "revoke", "ann").stdout
    ann("whoami", "--token-file", "new", status=1)


def test_a_shared_graph_goes_by_its_owners_name_everywhere(gsctl):
    ann, bob = enrol(gsctl, "ann"), enrol(gsctl, "bob")
    ann("import", "g", "-", stdin=EDGES)
    bob("info", "ann/g", status=1)
    assert ann("share", "g", "bob").stdout == "g is shared with bob, as ann/g\n"
    assert "  shared with bob\n" in ann("info", "g").stdout
    heading, row = ann("graphs").stdout.splitlines()
    assert row[heading.index("SHARED WITH"):] == "bob"

    assert bob("graphs").stdout.splitlines()[1].split()[:3] == ["ann/g", "5", "3"]
    assert bob("info", "ann/g").stdout.startswith("ann/g, version 1, imported by ann")
    job = bob.submit("ann/g", "bfs", "--source", 1)
    assert bob("result", job, "--vertex", 3).stdout == "vertex,hops\n3,2\n"
    assert bob("jobs", "--graph", "ann/g").stdout.splitlines()[1].split()[:2] == [job, "ann/g"]
    assert bob("verify", "ann/g").stdout.startswith("ann/g is intact")
    bob("drop", "ann/g", status=1)

    gsctl("result", job, status=1)
    assert gsctl("result", job, "--as", "bob").stdout == bob("result", job).stdout
    ann("result", job, "--as", "bob", status=1)
    assert ann("unshare", "g", "bob").stdout == "g is shared with nobody\n"
    bob("submit", "ann/g", "wcc", status=1)


def test_delete_goes_on_past_a_job_that_it_cannot_delete(gsctl, client):
    client.import_graph("g", EDGES)
    endless, ended = client.submit("g", "pagerank", iterations=10**9), client.submit("g", "wcc")
    client.finish(ended)
    done = gsctl("delete", endless, ended, status=1)
    assert done.stdout == f"Deleted job {ended}\n" and endless in done.stderr
    assert client.refused("job.status", job=ended).kind == "not_found"


def test_verify_names_a_damaged_file(gsctl, server):
    gsctl("import", "g", "-", stdin=EDGES)
    assert gsctl.json("verify", "g")["state"] == "done"
    victim = max(server.files(), key=lambda file: (file.stat().st_size, file.name))
    content = bytearray(victim.read_bytes())
    content[20] ^= 1
    victim.write_bytes(content)
    done = gsctl("verify", "g", status=1)
    assert victim.name in done.stderr and done.stdout == ""


def test_import_of_files_that_the_server_has(start_server, tmp_path):
    folder = tmp_path / "incoming"
    folder.mkdir()
    (folder / "e").write_text("1 2 3\n")
    (folder / "v").write_text("1\n2\n3\n4\n")
    (tmp_path / "outside").write_text(EDGES)
    gsctl = Gsctl(tmp_path, start_server("--import-folders", folder).socket)
    report = gsctl("import", "g", "--server-path", folder / "e", "--vertices", folder / "v",
                   "--undirected", "--format", "adjacency").stdout
    assert "4 vertices, 2 edges, undirected" in report
    gsctl("import", "h", "--server-path", tmp_path / "outside", status=1)


def test_tls_is_verified(start_server, tmp_path):
    certificate, key = make_certificate(tmp_path)
    other, _ = make_certificate(tmp_path, "other")
    server = start_server("--listen", "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key)
    ann = enrol(Gsctl(tmp_path, server.socket), "ann")
    host = "--host", server.client.call("server.info")["listen"]
    for doubt in (["--tls"], ["--ca-file", other]):
        assert "certificate" in ann(*host, *doubt, "whoami", status=1).stderr
    ann(*host, "--ca-file", certificate, "import", "g", "-", stdin=EDGES)

    ann.env["GS_CA_FILE"] = str(certificate)
    job = ann.submit("g", "wcc")  # on the socket, where the variable has no say
    assert ann(*host, "result", job).stdout == "vertex,component\n1,1\n2,1\n3,1\n4,4\n5,4\n"
    with ann.start(*host, "--plaintext", "whoami") as process:
        output, complaint = process.communicate()
    assert process.returncode in (1, 3) and output == b"" and complaint


def test_run_needs_no_token_whatever_the_environment_says(tmp_path):
    gsctl = Gsctl(tmp_path)
    gsctl.env.update(GS_TOKEN_FILE="absent", GS_CA_FILE="absent")
    assert "2 components" in gsctl("run", "-", "wcc", stdin=EDGES).stdout


def test_the_scratch_quota(server, tmp_path):
    gsctl = Gsctl(tmp_path, server.socket)
    gsctl("tenant", "add", "ann", "--scratch", "1G")
    assert gsctl.json("tenant", "info", "ann")["scratch"] == 2**30
    shown = gsctl("tenant", "set", "ann", "--scratch", "64M").stdout.splitlines()[-1]
    assert shown.split()[0] == "Scratch" and shown.endswith("64.0 MiB")
    assert "64.0 MiB" in gsctl("tenant", "list").stdout
    assert gsctl("tenant", "set", "ann", "--scratch", 0).stdout.endswith("no limit\n")
