"""A person's corrections. The originals stay on record."""

import math
from sqlite3 import Connection

from daemon.common.localtime import instant
from daemon.pipeline.bodies import (
    EventBody,
)
from daemon.pipeline.messages import Message, Messages
from daemon.storage import writing
from daemon.storage.store import Store

# A review keeps its event's fingerprint, so that what it teaches outlasts the event's retention.
_INSERT = (
    "INSERT INTO reviews (made_s, author, reason, start_s, end_s, event_id, source, fingerprint) "
    "VALUES (?, ?, ?, ?, ?, ?, ?, (SELECT fingerprint FROM events WHERE id = ?6))"
)


def label(
    store: Store,
    event: EventBody,
    source: str,
    reason: str,
    author: str,
    now: float,
    messages: Messages | None,
) -> None:
    """With `messages`, the event is published again, under a new id and with the old one as `revises`."""
    start, end = instant(event["start"]), instant(event["end"])
    with store.transaction() as connection:
        _add(connection, now, author, reason, start, end, event["id"], source)
        if messages:
            revised = store.find_events(event["id"])[0] | {
                "id": messages.new_id(start),
                "revises": event["id"],
            }
            writing.post(connection, Message("event", start, end, revised))


def exclude(store: Store, start: float, end: float, reason: str, author: str, now: float) -> int:
    with store.transaction() as connection:
        return _add(connection, now, author, reason, math.floor(start), math.ceil(end), None, None)


def withdraw(store: Store, number: int, now: float) -> bool:
    query = (
        "UPDATE reviews SET withdrawn_s = ?, reworked = 0 "
        "WHERE number = ? AND event_id IS NULL AND withdrawn_s IS NULL RETURNING start_s, end_s"
    )
    with store.transaction() as connection:
        spans = connection.execute(query, (now, number)).fetchall()
        for span in spans:
            writing.record_change(connection, now, "review", span, {"withdrawn": number})
    return bool(spans)


def _add(
    connection: Connection, now: float, author: str, reason: str, start: float, end: float, *what: str | None
) -> int:
    number = connection.execute(_INSERT, (now, author, reason, start, end, *what)).lastrowid or 0
    writing.record_change(connection, now, "review", (start, end), {"review": number})
    return number
