"""TLS on the TCP listener, as Python's ssl module and gsctl meet it."""

import contextlib
import json
import os
import socket
import ssl
import subprocess

import pytest

from support.certificate import make_certificate
from support.paths import GRAPHSHARED, GSCTL
from support.rpc import PATIENCE, RpcError, encode, eventually, request
from support.server import Server
from support.workload import ENDLESS

VERTICES = 100_000
STAR = "".join(f"0 {i}\n" for i in range(1, VERTICES))


class Site:
    """A server with one tenant, and the means to reach it over TCP."""

    def __init__(self, server, *flags, files=None):
        self.server = server
        self.certificate, self.key = files or (None, None)
        tls = ("--tls-cert", self.certificate, "--tls-key", self.key) if files else ()
        server.start("--listen", "127.0.0.1:0", *tls, *flags)
        self.address = server.tcp_address()
        self.token = server.client.call("tenant.add", tenant="ann")["token"]
        (server.folder / "token").write_text(self.token + "\n")

    def connect(self):
        return self.server.connect(self.address, self.token, self.certificate)

    def gsctl(self, *words, host="127.0.0.1", **variables):
        env = {name: value for name, value in os.environ.items() if not name.startswith("GS_")}
        command = [GSCTL, "--host", f"{host}:{self.address[1]}", "--token-file",
                   self.server.folder / "token", *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE,
                              env={**env, **variables})


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def site(files):
    with Server() as server:
        yield Site(server, files=files)


@pytest.fixture
def new_site():
    with Server() as server:
        yield lambda *flags, files=None: Site(server, *flags, files=files)


def run_wcc_on_a_star(client):
    client.import_graph("star", STAR)
    job = client.submit("star", "wcc")
    client.finish(job)
    return job


@pytest.fixture(scope="module")
def star_job(site):
    with site.connect() as client:
        return run_wcc_on_a_star(client)


def test_pipelined_pages_arrive_whole(site, star_job):
    with site.connect() as client:
        calls = [client.send("job.result", job=star_job, limit=VERTICES) for _ in range(5)]
        expected = [[str(i), "0"] for i in range(VERTICES)]
        for call in calls:
            rows = client.receive(call)["rows"]
            assert rows and rows == expected[:len(rows)]


def test_gsctl_imports_and_reads_results(site, tmp_path):
    (tmp_path / "star.txt").write_text(STAR)
    trust = ("--ca-file", site.certificate)
    imported = site.gsctl(*trust, "import", "sent", tmp_path / "star.txt")
    assert imported.returncode == 0, imported.stderr
    job = site.gsctl(*trust, "submit", "sent", "wcc", host="localhost").stdout.strip()
    rows = site.gsctl("--tls", "result", job, SSL_CERT_FILE=str(site.certificate))
    assert rows.stdout.splitlines()[1:] == [f"{i},0" for i in range(VERTICES)], rows.stderr


def test_tls_is_no_identity(site):
    with site.server.connect(site.address, ca_file=site.certificate) as stranger:
        assert stranger.refused("server.info").kind == "denied"


@pytest.mark.parametrize("notify", [True, False], ids=["close_notify", "fin"])
def test_replies_are_finished_after_a_half_close(site, star_job, notify):
    with site.connect() as client, site.connect() as other:
        job = client.submit("star", "pagerank", iterations=ENDLESS)
        waiting = client.send("job.wait", job=job)
        expiring = client.send("job.wait", job=job, timeout=0.2)
        if notify:
            client.socket.setblocking(False)
            with pytest.raises(ssl.SSLWantReadError):
                client.socket.unwrap()
            client.socket.settimeout(PATIENCE)
        else:
            socket.socket.shutdown(client.socket, socket.SHUT_WR)
        assert client.receive(expiring)["job"] == job
        other.cancel(job)
        assert client.receive(waiting)["state"] == "cancelled"
        client.socket.suppress_ragged_eofs = False
        with contextlib.suppress(ssl.SSLZeroReturnError):
            assert client.read() is None


def make_expired(folder):
    certificate, key = make_certificate(folder)
    subprocess.run(["openssl", "x509", "-in", certificate, "-signkey", key, "-days", "-1",
                    "-out", folder / "expired.crt"], check=True, capture_output=True)
    return folder / "expired.crt", key


@pytest.mark.parametrize("fault, reason, advice", [
    ("authority", "self-signed", "--ca-file"),
    ("name", "mismatch", "host name"),
    ("expired", "expired", "renewed"),
])
def test_a_bad_certificate_is_refused(new_site, files, tmp_path, fault, reason, advice):
    hosts = "DNS:graphs.example" if fault == "name" else "IP:127.0.0.1,DNS:localhost"
    shown = (make_expired(tmp_path) if fault == "expired" else
             make_certificate(tmp_path, "other", hosts))
    site = new_site(files=shown)
    trusted = files[0] if fault == "authority" else shown[0]
    with pytest.raises(ssl.SSLCertVerificationError, match=reason):
        site.server.connect(site.address, ca_file=trusted)
    for host in ("127.0.0.1", "localhost"):
        result = site.gsctl("--ca-file", trusted, "graphs", host=host)
        assert result.returncode == 1 and reason in result.stderr and advice in result.stderr


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("version", ["TLSv1_1", "TLSv1_2", "TLSv1_3"])
def test_versions_before_1_2_are_refused(site, version):
    context = ssl.create_default_context(cafile=site.certificate)
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    with socket.create_connection(site.address, PATIENCE) as plain:
        if version == "TLSv1_1":
            with pytest.raises(ssl.SSLError, match="ALERT_PROTOCOL_VERSION"):
                context.wrap_socket(plain, server_hostname="localhost")
            return
        with context.wrap_socket(plain, server_hostname="localhost") as secure:
            secure.sendall(encode(request("server.info", {"token": site.token}, id=1)))
            assert json.loads(secure.recv(4096))["result"]["protocol"] == 1


def test_a_plain_client_is_told_to_use_tls(site):
    with site.server.connect(site.address) as client:
        client.send("server.info")
        assert "TLS only" in client.read()["error"]["message"]
    result = site.gsctl("graphs")
    assert result.returncode == 1 and "--tls" in result.stderr


def test_a_tls_client_is_told_that_the_port_is_plain(new_site, files):
    site = new_site()
    with pytest.raises(ssl.SSLError):
        site.server.connect(site.address, ca_file=files[0])
    result = site.gsctl("--ca-file", files[0], "graphs")
    assert result.returncode == 2 and "does not speak TLS" in result.stderr


def test_a_damaged_record_ends_only_its_connection(site):
    with site.connect() as client, site.connect() as other:
        socket.socket.sendall(client.socket, b"\x17\x03\x03\x00\x20" + bytes(32))
        with pytest.raises(ssl.SSLError, match="BAD_RECORD_MAC"):
            client.read()
        assert other.call("server.info")["protocol"] == 1


def test_a_stalled_handshake_is_timed_out(new_site, files):
    site = new_site("--auth-timeout", "0.2", files=files)
    before = site.server.client.stats()["traffic_used"]
    with site.server.connect(site.address) as client:
        client.write(b"\x16\x03\x01\x02\x00\x01")
        assert "--auth-timeout" in client.read()["error"]["message"]
        assert client.read() is None
    eventually(lambda: site.server.client.stats()["traffic_used"] == before, "its memory")


@pytest.mark.uninstrumented
def test_sessions_and_unread_replies_stay_within_the_memory(new_site, files):
    site = new_site("--memory", "32M", "--threads", 2, files=files)
    admin = site.server.client
    job = run_wcc_on_a_star(site.connect())
    clients = []
    with pytest.raises(RpcError, match="raise --memory"):
        for _ in range(500):
            clients.append(site.connect())
            clients[-1].call("server.info")
    assert len(clients) > 20 and admin.stats()["traffic_used"] > len(clients) * 10_000
    for client in clients[:-1]:
        client.write(50 * encode(request("job.result", {"job": job, "limit": VERTICES,
                                                        "token": site.token}, id=0)))
    admin.import_graph("meanwhile", STAR)
    assert admin.stats()["peak_rss"] <= 32 << 20


@pytest.mark.parametrize("fault", ["missing", "not PEM", "another key"])
def test_an_unusable_certificate_stops_the_start(files, tmp_path, fault):
    certificate, key = files
    if fault == "another key":
        key = make_certificate(tmp_path)[1]
    else:
        certificate = tmp_path / "absent" if fault == "missing" else GRAPHSHARED
    with Server() as server:
        result = subprocess.run(
            [GRAPHSHARED, "--data", server.data, "--socket", server.socket, "--listen",
             "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key],
            capture_output=True, text=True, timeout=PATIENCE)
    flag, path = ("--tls-key", key) if fault == "another key" else ("--tls-cert", certificate)
    assert result.returncode == 1 and f"{flag}: cannot use {path}" in result.stderr
