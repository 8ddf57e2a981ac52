"""SIGHUP: what changes, what waits for a restart, and what a bad file leaves alone."""

import signal
import ssl

import pytest

from support.certificate import make_certificate
from support.rpc import encode, eventually, request


@pytest.fixture
def config(tmp_path):
    (tmp_path / "graphshare.ini").write_text("max-batch = 2\nthreads = 1\n")
    return tmp_path / "graphshare.ini"


def reload(server, outcome="reloaded"):
    before = server.log().count(outcome)
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: server.log().count(outcome) > before, f"'{outcome}' in the log")


def takes_batch(client, length):
    client.write(encode(length * [request("server.info", id=0)]))
    return isinstance(client.read(), list)


def test_limits_change_for_open_connections_and_the_rest_waits(start_server, config):
    server = start_server("--config", config)
    assert not takes_batch(server.client, 3)
    config.write_text("max-batch = 3\nthreads = 2\n")
    reload(server)
    assert takes_batch(server.client, 3) and not takes_batch(server.client, 4)
    assert server.client.call("server.info")["threads"] == 1
    assert len(server.warnings("restart")) == 1 and server.warnings("--threads")


@pytest.mark.parametrize("text, cause", [
    ("max-batch = 9\nmax-nesting = deep\n", "graphshare.ini:2"),
    (None, "cannot open"),
])
def test_a_bad_file_changes_nothing(start_server, config, text, cause):
    server = start_server("--config", config)
    config.unlink()
    if text:
        config.write_text(text)
    reload(server, "cannot reload")
    assert cause in server.log()
    assert takes_batch(server.client, 2) and not takes_batch(server.client, 3)


def test_a_certificate_is_renewed_unless_it_is_broken(start_server, config, tmp_path):
    old, new = make_certificate(tmp_path, "old"), make_certificate(tmp_path, "new")
    certificate, key = tmp_path / "live.crt", tmp_path / "live.key"
    certificate.write_bytes(old[0].read_bytes())
    key.write_bytes(old[1].read_bytes())
    server = start_server("--config", config, "--listen", "127.0.0.1:0", "--tls-cert", certificate,
                          "--tls-key", key)
    address = server.tcp_address()
    token = server.client.call("tenant.add", tenant="ann")["token"]

    certificate.write_bytes(new[0].read_bytes())
    config.write_text("max-batch = 3\nthreads = 1\n")
    reload(server, "cannot reload")
    assert not takes_batch(server.client, 3)
    veteran = server.connect(address, token, old[0])

    key.write_bytes(new[1].read_bytes())
    reload(server)
    for client in (veteran, server.connect(address, token, new[0])):
        assert client.call("server.info")["protocol"] == 1
    with pytest.raises(ssl.SSLCertVerificationError):
        server.connect(address, token, old[0])
