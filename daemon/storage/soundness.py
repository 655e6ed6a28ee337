"""Whether a stored row can be used. SQLite notices a broken page, but not a changed letter."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pydantic_core import from_json

from daemon.storage.features import with_names
from daemon.storage.outbox_rows import unpacked
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.seconds import COLUMNS

# The keys that every release has written. Fields that came later are missing from older rows.
_HEADER = "schema type id station start end"
_VERDICT = "standard metric status value limit citation reasons caveats working"
_KEYS = {
    kind: frozenset(f"{_HEADER} {keys}".split())
    for kind, keys in {
        "interval": "LAeq LCeq LZeq LAFmax LAFmin LASmax LCFmax LCSmax LCpeak LZpeak LAE L1 L5 L10 L50 L90 "
        "L95 L99 third_octave octave seconds coverage flags",
        "day": "date Ldn Lday Lnight Lden CNEL LAeq coverage flags",
        "event": "LAFmax LASmax LAE LAeq LCpeak LZpeak LCSmax max_at background_db rise_db fall_db "
        "third_octave source source_basis impulsive features flags",
        "verdict": _VERDICT,
        "alert": f"state text {_VERDICT}",
    }.items()
}
_WORDS = {
    "status": ("within", "exceeded", "inconclusive"),
    "state": ("raised", "cleared"),
    "source_basis": ("automatic", "reviewed"),
}
_KINDS = {table: kind for kind, table in MESSAGE_TABLES.items()}
JSON_COLUMNS = {
    **dict.fromkeys([*_KINDS, "calibrations", "seals", "next_seal"], "body"),
    **dict.fromkeys(["changes", "chores"], "detail"),
    "settings": "texts",
    "outbox": "payload",
    "state": "value",
}
LEVELS_BYTES = 2 * COLUMNS


def is_message(kind: str, body: Any) -> bool:
    try:
        for key in ("start", "end", "max_at") if kind == "event" else ("start", "end"):
            datetime.fromisoformat(body[key])
        known = all(body[key] in words for key, words in _WORDS.items() if key in body)
        return bool(known and body["type"] == kind and _KEYS[kind] <= body.keys())
    except (KeyError, TypeError, ValueError):
        return False


def decoded(text: str | bytes) -> Any:
    """As `json.loads`, in half the time."""
    try:
        return from_json(text)
    except (TypeError, ValueError):  # it refuses half a surrogate pair, as in a file's name
        return json.loads(text)


def read_message(kind: str, text: str | bytes) -> Any:
    """The body of a stored message, or None if it is spoilt."""
    try:
        body = decoded(text)
        if kind == "event":
            body["features"] = with_names(body["features"])
    except (KeyError, TypeError, ValueError):
        return None
    return body if is_message(kind, body) else None


def is_sound(table: str, row: Mapping[str, Any]) -> bool:
    if not all(isinstance(row[key], int | float | None) for key in row if key.endswith("_s")):
        return False
    if table in _KINDS:
        body = read_message(_KINDS[table], row["body"])
        return body is not None and body["id"] == row["id"]
    if table in JSON_COLUMNS:
        try:
            text = row[JSON_COLUMNS[table]]
            json.loads(unpacked(text) if table == "outbox" else text)
        except (TypeError, ValueError):
            return False
    elif "levels" in row:
        levels = row["levels"]
        whole = levels is None or (isinstance(levels, bytes) and len(levels) == LEVELS_BYTES)
        return whole and isinstance(row["flags"], int)
    return True
