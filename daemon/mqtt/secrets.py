"""The password and certificates for a broker. No message here holds a secret."""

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
    try:
        if tls.cert_file:
            # Without a password here, OpenSSL would ask for one on the terminal and wait.
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
    except ssl.SSLError as error:
        raise InputError(f"{tls.cert_file}: is not a PEM certificate with its unencrypted key") from error
    return context
