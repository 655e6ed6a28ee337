"""A person's corrections. The originals stay on record."""

import math
from sqlite3 import Connection

from daemon.common.errors import InputError
from daemon.common.localtime import instant
from daemon.pipeline.bodies import (
    EventBody,
)
from daemon.pipeline.messages import Message, Messages
from daemon.storage import writing
from daemon.storage.store import Store

# A review keeps its event's fingerprint, so that what it teaches outlasts the event's retention.
_INSERT = (
    "INSERT INTO reviews (made_s, author, reason, start_s, end_s, event_id, source, fingerprint, exclusion) "
    "VALUES (?, ?, ?, ?, ?, ?, ?, (SELECT fingerprint FROM events WHERE id = ?6), iif(?7 IS NULL, "
    "(SELECT ifnull(max(ifnull(exclusion, number)), 0) + 1 FROM reviews WHERE source IS NULL), NULL))"
)
_LONGEST_TEXT = 2000


def checked_text(text: str, option: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{option}: is longer than the limit of {_LONGEST_TEXT} characters")
    return text.encode(errors="replace").decode().strip()


def label(
    store: Store,
    event: EventBody,
    source: str,
    reason: str,
    author: str,
    now: float,
    messages: Messages | None,
) -> int:
    """With `messages`, the event is published again, under a new id and with the old one as `revises`."""
    start, end = instant(event["start"]), instant(event["end"])
    with store.transaction() as connection:
        number = _add(connection, now, author, reason, start, end, event["id"], source)
        publish_again(store, event["id"], messages)
    return number


def label_span(
    store: Store, start: float, end: float, source: str, reason: str, author: str, now: float
) -> int:
    with store.transaction() as connection:
        return _add(connection, now, author, reason, math.floor(start), math.ceil(end), None, source)


def exclude(store: Store, start: float, end: float, reason: str, author: str, now: float) -> int:
    with store.transaction() as connection:
        return _add(connection, now, author, reason, math.floor(start), math.ceil(end), None, None)


def withdraw(store: Store, number: int, now: float, author: str = "") -> bool:
    """Of an exclusion. False if none with that number is in force."""
    return _withdraw(store, number, now, None, author, is_label=False)


def withdraw_label(
    store: Store, number: int, now: float, messages: Messages | None, author: str = ""
) -> bool:
    return _withdraw(store, number, now, messages, author, is_label=True)


def _withdraw(
    store: Store, number: int, now: float, messages: Messages | None, author: str, *, is_label: bool
) -> bool:
    query = (
        "UPDATE reviews SET withdrawn_s = ?, reworked = 0 WHERE number = ? AND (source IS NOT NULL) = ? "
        "AND withdrawn_s IS NULL RETURNING start_s, end_s, event_id"
    )
    with store.transaction() as connection:
        rows = connection.execute(query, (now, number, is_label)).fetchall()
        for start, end, event_id in rows:
            writing.record_change(
                connection, now, "review", (start, end), {"withdrawn": number, "author": author}
            )
            publish_again(store, event_id, messages)
    return bool(rows)


def publish_again(store: Store, event_id: str | None, messages: Messages | None) -> None:
    if messages and event_id and (found := store.find_events(event_id)):
        start, end = instant(found[0]["start"]), instant(found[0]["end"])
        revised = found[0] | {"id": messages.new_id(start), "revises": event_id}
        writing.post(store.connection, Message("event", start, end, revised))


def _add(
    connection: Connection, now: float, author: str, reason: str, start: float, end: float, *what: str | None
) -> int:
    number = connection.execute(_INSERT, (now, author, reason, start, end, *what)).lastrowid or 0
    writing.record_change(connection, now, "review", (start, end), {"review": number})
    return number
