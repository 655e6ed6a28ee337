"""Checks what the broker delivers. Nothing that a station sends can raise an error here."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import NoReturn

from daemon.common.formats import printable
from daemon.common.json_text import Json
from daemon.compliance.judge import hour_of
from daemon.fleet.tables import TABLES, ColumnType
from daemon.pipeline.messages import SCHEMA

_LARGEST_BYTES = 256 * 1024
_DEEPEST = 20
_KEPT_BYTES = 4096
_LONGEST_NAME, _LONGEST_TEXT = 200, 10_000
_LARGEST_NUMBER = 2**53
_LEVELS_WITHIN_DB = 1000  # so that SQL can raise 10 to a tenth of any level
_YEARS = range(1900, 3000)
_WORDS = {"state": ("raised", "cleared"), "status": ("within", "exceeded", "inconclusive")}

Cell = float | str | bool | None


@dataclass(frozen=True, slots=True)
class Arrival:
    """A sound message."""

    topic: str
    received: float
    retained: bool  # the broker's copy of an earlier one, which does not show that the station is alive
    kind: str
    station: str
    id: str
    start: float
    end: float
    utc_offset_s: int
    replaces: str | None
    revision: int | None  # None unless it is a revision; 0 from a station that does not number them
    cells: tuple[Cell, ...]  # in the order of its table's fields
    text: str

    def cell(self, name: str) -> Cell:
        return self.cells[list(TABLES[self.kind].fields).index(name)]


@dataclass(frozen=True, slots=True)
class Refusal:
    topic: str
    received: float
    station: str
    reason: str
    bytes: int
    beginning: str


@dataclass(frozen=True, slots=True)
class Farewell:
    """The station has stopped, or the broker has lost it."""

    station: str
    received: float


Heard = Arrival | Refusal | Farewell


def read(topic: str, payload: bytes, retained: bool, now: float) -> Heard | None:
    """`topic` begins with the station. An empty payload only clears a retained message."""
    station, kind, *_ = topic.split("/")
    if kind == "status":
        is_farewell = payload == b"offline" and station.isprintable()
        return Farewell(station, now) if is_farewell else None
    try:
        return _arrival(topic, station, kind, payload, retained, now) if payload else None
    except ValueError as error:
        return refusal(topic, payload, str(error), now)


def refusal(topic: str, payload: bytes, reason: str, now: float) -> Refusal:
    topic, beginning = printable(topic[:_LONGEST_NAME]), payload[:_KEPT_BYTES].decode(errors="replace")
    return Refusal(topic, now, topic.split("/")[0], printable(reason), len(payload), printable(beginning))


def _arrival(topic: str, station: str, kind: str, payload: bytes, retained: bool, now: float) -> Arrival:
    text, body = _decoded(payload)
    if _name(body, "station") != station:
        raise ValueError("its station is not its topic's")
    if body.get("type") != kind or kind not in TABLES:
        raise ValueError("its type is not its topic's")
    if body.get("schema") != SCHEMA:
        raise ValueError(f"its schema is not {SCHEMA}")
    id_, start, end, table = _name(body, "id"), _time(body, "start"), _time(body, "end"), TABLES[kind]
    if end < start:
        raise ValueError("it ends before it starts")
    for name in table.required:
        if body.get(name) is None:
            raise ValueError(f"it has no {name}")
    cells = tuple(_cell(name, body.get(name), wanted) for name, wanted in table.fields.items())
    replaces = None if body.get("revises") is None else _name(body, "revises")
    if replaces == id_:
        raise ValueError("it revises itself")
    is_revision = replaces is not None
    if kind in ("alert", "verdict"):
        rule = f"{_name(body, 'standard')}/{_name(body, 'metric')}"
        if kind == "verdict":
            replaces, is_revision = f"{rule}/{hour_of(end.timestamp())}", bool(body.get("revised"))
    revision = int(_number("revision", body.get("revision") or 0)) if is_revision else None
    offset = end.utcoffset()
    assert offset is not None
    return Arrival(
        topic, now, retained, kind, station, id_, start.timestamp(), end.timestamp(),
        int(offset.total_seconds()), replaces, revision, cells, text,
    )  # fmt: skip


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(name)


_JSON = json.JSONDecoder(parse_constant=_refuse_constant)


def _decoded(payload: bytes) -> tuple[str, Json]:
    if len(payload) > _LARGEST_BYTES:
        raise ValueError(f"it is over {_LARGEST_BYTES // 1024} KB")
    try:
        text = payload.decode()
        body = _JSON.decode(text)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON in UTF-8") from None
    if not isinstance(body, dict):
        raise ValueError("it is not a JSON object")
    if text.count("{") + text.count("[") > _DEEPEST and _is_too_deep(body):
        raise ValueError(f"it is nested more than {_DEEPEST} deep")
    return text, body


def _is_too_deep(body: Json) -> bool:
    layer: list[Json | list[object]] = [body]
    for _ in range(_DEEPEST):
        inside = (value for each in layer for value in (each.values() if isinstance(each, dict) else each))
        layer = [value for value in inside if isinstance(value, dict | list)]
    return bool(layer)


def _name(body: Json, key: str) -> str:
    name = body.get(key)
    if not (isinstance(name, str) and 0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise ValueError(f"its {key} is not a name of 1 to {_LONGEST_NAME} characters")
    return name


def _time(body: Json, key: str) -> datetime:
    try:
        time = datetime.fromisoformat(body[key])
        if time.tzinfo and time.year in _YEARS:
            return time
    except (KeyError, TypeError, ValueError):
        pass
    raise ValueError(f"its {key} is not a time with an offset")


def _cell(name: str, value: object, wanted: ColumnType) -> Cell:
    if wanted == "words" and isinstance(value, list | None):
        return printable(" ".join(map(str, value or ()))[:_LONGEST_TEXT])
    if value is None:
        return None
    if wanted == "number":
        return _number(name, value)
    if wanted == "boolean" and isinstance(value, bool):
        return value
    if wanted == "text" and isinstance(value, str) and value in _WORDS.get(name, (value,)):
        return value[:_LONGEST_TEXT] if value.isprintable() else printable(value[:_LONGEST_TEXT])
    raise ValueError(f"its {name} is not as the schema says")


def _number(name: str, value: object) -> float:
    bound = _LEVELS_WITHIN_DB if name[0] == "L" else _LARGEST_NUMBER
    if isinstance(value, bool) or not isinstance(value, int | float) or not -bound < value < bound:
        raise ValueError(f"its {name} is not a number within range")
    return float(value)
