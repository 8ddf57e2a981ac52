"""Certificates for tests, made as they run."""

import subprocess


def make_certificate(folder, name="server", hosts="IP:127.0.0.1,DNS:localhost"):
    """Returns the paths (certificate, key). It signs itself, so it is also the client's CA file."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2", "-subj", f"/CN={name}",
                    "-addext", f"subjectAltName={hosts}", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    return certificate, key
