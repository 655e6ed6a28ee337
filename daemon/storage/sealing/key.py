"""The station's signing key: a file beside the database, which SQL cannot reach."""

import logging
import secrets
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from daemon.common.files import replacing

log = logging.getLogger(__name__)

KEY_NAME = "seal-key.pem"
KEY_FILES = "seal-key*.pem"
KEY_MODE = 0o640  # technicians seal their reviews, through the station's group
# A key has this name until it has signed something. So the other name shows that there has been a chain.
_UNUSED = "seal-key-unused.pem"


def read_key(directory: Path) -> Ed25519PrivateKey | None:
    """None if there is none, or it is spoilt."""
    for name in (KEY_NAME, _UNUSED, KEY_NAME):  # it may be renamed meanwhile
        with suppress(FileNotFoundError, TypeError, ValueError, UnsupportedAlgorithm):
            key = serialization.load_pem_private_key((directory / name).read_bytes(), None)
            if isinstance(key, Ed25519PrivateKey):
                return key
    return None


def make_key(directory: Path) -> Ed25519PrivateKey:
    key, path = Ed25519PrivateKey.generate(), directory / KEY_NAME
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    with replacing(directory / _UNUSED, KEY_MODE) as file:
        file.write(pem)
    if path.exists():
        log.error("%s is spoilt; it is kept, and a new key takes its place", path)
        path.rename(directory / f"seal-key-spoilt-{secrets.token_hex(4)}.pem")
    return key


def has_been_used(directory: Path) -> bool:
    return (directory / KEY_NAME).exists()


def mark_used(directory: Path) -> None:
    if not has_been_used(directory):
        with suppress(OSError):
            (directory / _UNUSED).rename(directory / KEY_NAME)
