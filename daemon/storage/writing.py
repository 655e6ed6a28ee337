"""The statements that add to a store. Each runs inside its caller's transaction."""

import json
import time
from collections.abc import Iterable
from sqlite3 import Connection
from typing import Any, Literal

from daemon import __version__
from daemon.calibration.calibration import Calibration
from daemon.common.json_text import Json, to_json
from daemon.common.localtime import HOUR_S
from daemon.common.spans import Span
from daemon.compliance.conditions import Observation
from daemon.compliance.judge import hour_of
from daemon.measuring.record import CLOCK_REPEATED, Record
from daemon.pipeline.bodies import (
    VerdictBody,
    as_json,
)
from daemon.pipeline.messages import Message, severity_of
from daemon.site.secrets import without_secrets
from daemon.storage import seconds
from daemon.storage.features import without_names
from daemon.storage.outbox_rows import packed
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.soundness import read_message

Change = Literal[
    "review", "rework", "retention", "clips_deleted", "set_aside", "brought_back", "dated_again", "salvage",
    "doubted", "analysis", "held", "released", "rejudge",
]  # fmt: skip


def add_records(connection: Connection, records: list[Record]) -> None:
    """A second whose time is already taken goes beside the others: nothing is overwritten."""
    values = f"({seconds.FIELDS}) VALUES (?{', ?' * seconds.FIELDS.count(',')})"
    for record, row in zip(records, seconds.pack(records), strict=True):
        insert = f"INSERT OR IGNORE INTO seconds {values}"
        if CLOCK_REPEATED in record.flags or not connection.execute(insert, row).rowcount:
            connection.execute(f"INSERT INTO repeated_seconds {values}", row)


def add_message(connection: Connection, message: Message) -> int | None:
    body = as_json(message.body)
    row: list[object] = [body["id"], message.topic, message.start, message.end]
    if message.type == "event":
        query = "events (id, topic, start_s, end_s, body, fingerprint) VALUES (?, ?, ?, ?, ?, ?)"
        row += [to_json(without_names(body)), message.fingerprint or None]
    else:
        query = f"{MESSAGE_TABLES[message.type]} (id, topic, start_s, end_s, body) VALUES (?, ?, ?, ?, ?)"
        row.append(to_json(body))
    return connection.execute(f"INSERT INTO {query}", row).lastrowid


def keep_worst(connection: Connection, verdicts: Iterable[Message[VerdictBody]]) -> None:
    """Keeps, of each rule, the worst verdict of each hour."""
    query = "SELECT rowid, body FROM verdicts WHERE end_s > ?1 AND end_s <= ?2 AND hour_s = ?1 AND topic = ?3"
    for verdict in verdicts:
        hour = hour_of(verdict.end)
        held = connection.execute(
            f"{query} AND NOT superseded", (hour, hour + HOUR_S, verdict.topic)
        ).fetchone()
        body = held and read_message("verdict", held[1])
        if body and severity_of(body) > severity_of(verdict.body):
            continue
        if held:
            connection.execute("DELETE FROM verdicts WHERE rowid = ?", held[:1])
        row = add_message(connection, verdict)
        connection.execute("UPDATE verdicts SET hour_s = ? WHERE rowid = ?", (hour, row))


def post(
    connection: Connection, message: Message, *, retain: bool | None = None, number: int | None = None
) -> None:
    """Puts a message in the outbox."""
    retain = message.type == "day" if retain is None else retain
    query = "INSERT INTO outbox (number, urgent, topic, retain, payload) VALUES (?, ?, ?, ?, ?)"
    is_revision = "revises" in message.body or message.body.get("revised")
    body = {**message.body, "revision": _next_revision(connection)} if is_revision else message.body
    connection.execute(query, (number, message.type == "alert", message.topic, retain, packed(to_json(body))))


def _next_revision(connection: Connection) -> int:
    """The time keeps it growing after a restore, and the last one after the clock is set back."""
    query = "SELECT max(CAST(value AS INTEGER)) FROM state WHERE key = 'revision'"
    revision: int = max(int(time.time() * 1000), (connection.execute(query).fetchone()[0] or 0) + 1)
    set_state(connection, "revision", revision)
    return revision


def remove_from_outbox(connection: Connection, numbers: list[int]) -> None:
    connection.executemany("DELETE FROM outbox WHERE number = ?", zip(numbers))


def add_weather(connection: Connection, weather: Observation) -> None:
    row = weather.at, weather.until, weather.wind_mph, weather.gust_mph, weather.raining
    into = "weather (at_s, until_s, wind_mph, gust_mph, raining)"
    connection.execute(f"INSERT OR IGNORE INTO {into} VALUES (?, ?, ?, ?, ?)", row)


def add_gap(connection: Connection, start: float, end: float, cause: str) -> None:
    connection.execute("INSERT INTO gaps (start_s, end_s, cause) VALUES (?, ?, ?)", (start, end, cause))


def add_gap_before(connection: Connection, end: float, cause: str) -> float:
    """From the end of the last second that is stored before `end`, which it returns."""
    (start,) = connection.execute("SELECT max(start_s) + 1 FROM seconds WHERE start_s < ?", (end,)).fetchone()
    explain_gap(connection, start or end, end, cause)
    return float(start or end)


def explain_gap(connection: Connection, start: float, end: float, cause: str) -> None:
    """Records as a gap the parts of start..end that are not on record as one."""
    query = "SELECT start_s, end_s FROM gaps WHERE end_s > ? AND start_s < ? ORDER BY start_s"
    for first, last in [*connection.execute(query, (start, end)), (end, end)]:
        if start < first:
            add_gap(connection, start, first, cause)
        start = max(start, last)


def add_calibration(connection: Connection, at: float, calibration: Calibration) -> None:
    connection.execute("INSERT INTO calibrations (at_s, body) VALUES (?, ?)", (at, to_json(calibration)))


def note_settings(
    connection: Connection, at: float, full_scale_db: float | None, texts: dict[str, str]
) -> None:
    """Records the settings, if they differ from the last."""
    row = __version__, full_scale_db, json.dumps(without_secrets(texts))
    query = "SELECT version, full_scale_db, texts FROM settings ORDER BY rowid DESC LIMIT 1"
    if connection.execute(query).fetchone() != row:
        connection.execute(
            "INSERT INTO settings (at_s, version, full_scale_db, texts) VALUES (?, ?, ?, ?)", (at, *row)
        )


def set_state(connection: Connection, key: str, value: Any) -> None:
    connection.execute("INSERT OR REPLACE INTO state (key, value) VALUES (?, ?)", (key, to_json(value)))


def record_change(connection: Connection, now: float, kind: Change, span: Span, detail: Json) -> int:
    """Puts on record that stored history was changed. Call it in the transaction that changes it."""
    query = "INSERT INTO changes (made_s, kind, start_s, end_s, detail) VALUES (?, ?, ?, ?, ?)"
    return connection.execute(query, (now, kind, *span, to_json(detail))).lastrowid or 0
