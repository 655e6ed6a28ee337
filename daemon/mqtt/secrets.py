"""The password and certificates for a broker. No message here holds a secret."""

import re
import ssl
from pathlib import Path

from daemon.common.errors import InputError
from daemon.common.text import read_text
from daemon.site.model import Tls


def read_password(path: Path) -> str:
    password = read_text(path, 4096).strip("\n")
    if not password or "\n" in password:
        raise InputError(f"{path}: should hold the password alone, on one line")
    return password


def tls_context(tls: Tls) -> ssl.SSLContext:
    for path in filter(None, (tls.ca_file, tls.cert_file, tls.key_file)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if tls.key_file and not tls.cert_file:
        raise InputError(f"{tls.key_file}: a key_file needs its cert_file")
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except ssl.SSLError as error:
        raise InputError(f"{tls.ca_file}: is not a certificate in PEM form") from error
    if tls.ca_file:
        # Python 3.13 asks for extensions that an authority made as mosquitto-tls(7) says does not have.
        # The chain and the name are verified all the same.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        if tls.cert_file:
            # Without a password here, OpenSSL would ask for one on the terminal and wait.
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
    except ssl.SSLError as error:
        raise InputError(f"{tls.cert_file}: is not a PEM certificate with its unencrypted key") from error
    return context


def explain_tls(unverified: str | None, error: str, tls: Tls | None) -> str:
    """Why a broker hung up before it answered. Its TLS alert is often lost with the connection."""
    if unverified:
        return f"its certificate was not accepted: {unverified}"
    if tls is None:
        return "it hung up without an answer; if that port is for TLS, set mqtt.tls"
    alert = re.search(r"alert ([a-z ]+[a-z])", error)
    said = f" ({alert[1]})" if alert else ""
    if tls.cert_file:
        return f"it hung up during TLS{said}; it may not accept the client certificate {tls.cert_file}"
    return f"it hung up during TLS{said}; if it asks for a client certificate, set mqtt.tls.cert_file"
