"""Signs a seal, and checks one. It holds only text and whole numbers, so that any JSON library keeps it."""

import hashlib
import json
from typing import Any, cast

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from daemon.common.json_text import Json
from daemon.common.localtime import instant
from daemon.pipeline.bodies import SealBody, SealedChange, SealStep
from daemon.storage.sealing.cells import TABLES

_FIELDS = {"station": str, "start": str, "end": str, "number": int, "previous": str, "id": str}
_LARGEST = 2**53  # beyond it, JSON libraries differ


def public_key(key: Ed25519PrivateKey) -> str:
    return key.public_key().public_bytes_raw().hex()


def fingerprint(key: str) -> str:
    """Of a public key in hexadecimal: short enough to read out or print in a report."""
    digest = hashlib.sha256(bytes.fromhex(key)).hexdigest()
    return " ".join(digest[at : at + 4] for at in range(0, 32, 4))


def signed(fields: Json, key: Ed25519PrivateKey) -> Json:
    fields = fields | {"key": public_key(key)}
    text = _signed_text(fields)
    return fields | {"hash": hashlib.sha256(text).hexdigest(), "signature": key.sign(text).hex()}


def is_signed(body: Any) -> bool:
    """Whether it is as the holder of its own `key` left it."""
    try:
        text = _signed_text(body)
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(body["key"]))
        key.verify(bytes.fromhex(body["signature"]), text)
        return bool(body["hash"] == hashlib.sha256(text).hexdigest())
    except (InvalidSignature, AttributeError, KeyError, TypeError, ValueError, RecursionError):
        return False


def seal_problem(body: object, before: SealBody | None = None) -> str | None:
    """What is wrong with a seal, and with its link to the one `before` it."""
    if not has_form(body, "seal"):
        return "it is not a seal"
    seal = cast(SealBody, body)
    if not is_signed(seal):
        return "it is not what was signed"
    if before and (seal["number"], seal["previous"]) != (before["number"] + 1, before["hash"]):
        return f"it does not follow seal {before['number']}"
    if before and seal["key"] != before["key"]:
        return f"it is signed with another key than seal {before['number']}"
    return None


def read_seal(text: str | bytes, kind: str = "seal") -> SealBody | None:
    """None unless it has the form of one. Its signature is not checked."""
    try:
        body = json.loads(text)
    except (TypeError, ValueError, RecursionError):
        return None
    return cast(SealBody, body) if has_form(body, kind) else None


def has_form(body: Any, kind: str) -> bool:
    try:
        instant(body["start"]), instant(body["end"])
        return bool(
            body["type"] == kind
            and _has(body, _FIELDS | {"key": str, "hash": str, "signature": str})
            and _has({"sealed_from": 0, "broken": ""} | body, {"sealed_from": int, "broken": str})
            and all(_has(step, _STEP) and step["table"] in TABLES for step in [*body["steps"]])
            and all(_has(change, _CHANGE) for change in [*body["changes"]])
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        return False


def _required(shape: Any) -> dict[str, type]:
    return {name: kind for name, kind in shape.__annotations__.items() if name in shape.__required_keys__}


_STEP, _CHANGE = _required(SealStep), _required(SealedChange)


def _has(fields: Json, kinds: dict[str, type]) -> bool:
    return all(
        type(fields[name]) is kind and (kind is str or abs(fields[name]) < _LARGEST)
        for name, kind in kinds.items()
    )


def _signed_text(body: Json) -> bytes:
    fields = {name: value for name, value in body.items() if name not in ("hash", "signature")}
    return json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()
