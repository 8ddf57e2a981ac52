"""Finding a server and opening a socket to it, by the rules that gsctl follows."""

from __future__ import annotations

import contextlib
import fcntl
import ipaddress
import os
import re
import socket
import ssl
import sys
import termios
from dataclasses import dataclass
from pathlib import Path

from ._errors import DeniedError, InvalidError, UnreachableError

FilePath = str | os.PathLike[str]

CONNECT_SECONDS = 10
HANDSHAKE_SECONDS = 30
KEEPALIVE_IDLE_SECONDS = 20
KEEPALIVE_INTERVAL_SECONDS = 10
KEEPALIVE_PROBES = 4
SILENCE_SECONDS = KEEPALIVE_IDLE_SECONDS + KEEPALIVE_PROBES * KEEPALIVE_INTERVAL_SECONDS
BULK_SILENCE_SECONDS = 600
BULK_BYTES = 16 << 10  # less always fits the server's receive window
SYSTEM_SOCKET = "/run/graphshare/graphshare.sock"


def _folder_variable(name: str) -> Path | None:
    value = os.environ.get(name, "")
    return Path(value) if value.startswith("/") else None


def find_socket() -> str:
    if chosen := os.environ.get("GS_SOCKET"):
        return chosen
    folder = (_folder_variable("XDG_RUNTIME_DIR") or _folder_variable("XDG_DATA_HOME") or
              Path(os.path.expanduser("~/.local/share")))
    own = str(folder / "graphshare" / "graphshare.sock")
    system = os.environ.get("GS_SYSTEM_SOCKET", SYSTEM_SOCKET)
    return system if not os.path.exists(own) and os.path.exists(system) else own


def find_token(token: str | None, file: FilePath | None) -> str | None:
    if token is not None and file is not None:
        raise InvalidError("give token or token_file, not both")
    file = file or os.environ.get("GS_TOKEN_FILE")
    if token is not None or not file:
        return token
    content = Path(file).read_bytes().strip()
    if not re.fullmatch(rb"[!-~]{1,255}", content):
        raise InvalidError(f"{file} does not hold a token; it should hold just what "
                           "`gsctl tenant add` printed")
    return content.decode()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _enable_keepalive(stream: socket.socket) -> None:
    """A wait for a job sends nothing, so only keepalive probes can show that the server's host has
    gone.
    """
    for name, value in (("TCP_KEEPIDLE", KEEPALIVE_IDLE_SECONDS),
                        ("TCP_KEEPALIVE", KEEPALIVE_IDLE_SECONDS),  # its name on macOS
                        ("TCP_KEEPINTVL", KEEPALIVE_INTERVAL_SECONDS),
                        ("TCP_KEEPCNT", KEEPALIVE_PROBES)):
        if hasattr(socket, name):
            stream.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)


def prepare_send(stream: socket.socket, size: int) -> None:
    """Limits the wait for `size` bytes to be acknowledged, since no probes are sent meanwhile.

    The limit also ends a connection to a live server that has paused reading, so bulk data gets a
    longer one.
    """
    if stream.family != socket.AF_UNIX and sys.platform == "linux":
        with contextlib.suppress(OSError):
            queued = int.from_bytes(fcntl.ioctl(stream, termios.TIOCOUTQ, bytes(4)), sys.byteorder)
            seconds = BULK_SILENCE_SECONDS if queued + size > BULK_BYTES else SILENCE_SECONDS
            stream.setsockopt(socket.IPPROTO_TCP, getattr(socket, "TCP_USER_TIMEOUT"),
                              seconds * 1000)


@dataclass(frozen=True)
class UnixAddress:
    path: str

    def __str__(self) -> str:
        return self.path

    def open(self) -> socket.socket:
        stream = socket.socket(socket.AF_UNIX)
        try:
            stream.settimeout(CONNECT_SECONDS)
            stream.connect(self.path)
        except OSError as error:
            stream.close()
            raise UnreachableError(
                f"no server answers at {self}: {error.strerror or error}; start graphshared, or "
                "name a running one with socket= or host=") from None
        return stream


@dataclass(frozen=True)
class TcpAddress:
    host: str
    port: int
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def open(self) -> socket.socket:
        try:
            stream = socket.create_connection((self.host, self.port), CONNECT_SECONDS)
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            _enable_keepalive(stream)
            stream.settimeout(HANDSHAKE_SECONDS)
            return self.tls.wrap_socket(stream, server_hostname=self.host) if self.tls else stream
        except ssl.SSLCertVerificationError as error:
            raise DeniedError(
                f"cannot trust the certificate of {self}: {error.verify_message}; name its "
                "authority with ca_file=, and use a host name that it lists") from None
        except OSError as error:
            raise UnreachableError(f"no server answers {'in TLS ' if self.tls else ''}at {self}: "
                                   f"{error.strerror or error}") from None


Address = UnixAddress | TcpAddress


def find_address(path: FilePath | None, host: str | None, tls: bool | None,
                 ca_file: FilePath | None) -> Address:
    if host is None:
        if tls or ca_file:
            raise InvalidError('TLS is for TCP; add host="HOST:PORT"')
        return UnixAddress(os.path.abspath(find_socket() if path is None else path))
    if path is not None:
        raise InvalidError("give socket or host, not both")
    parts = re.fullmatch(r"(?:\[([^\[\]]+)\]|([^:\[\]]+)):([0-9]{1,5})", host)
    if not parts or int(parts[3]) > 65535:
        raise InvalidError(f"{host!r} is not HOST:PORT, such as 127.0.0.1:7400 or [::1]:7400")
    if ca_file and tls is False:
        raise InvalidError("give ca_file or tls=False, not both")
    name = parts[1] or parts[2]
    ca_file = ca_file or os.environ.get("GS_CA_FILE") or None
    if tls is None:
        tls = ca_file is not None or not _is_loopback(name)
    try:
        context = ssl.create_default_context(cafile=ca_file) if tls else None
    except OSError as error:
        raise InvalidError(f"cannot use {ca_file} ({error.strerror}); give ca_file a PEM "
                           "file") from None
    return TcpAddress(name, int(parts[3]), context)
