"""Gives what was measured on a wrong clock its right time, once the error is known."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from daemon.common.json_text import Json, to_json
from daemon.common.localtime import HOUR_S, instant, rfc3339
from daemon.measuring.record import CLOCK_GUESSED
from daemon.pipeline.messages import Message, Messages
from daemon.storage import chores, rows, writing
from daemon.storage.clip_records import noted_digest, rename_clip
from daemon.storage.features import without_names
from daemon.storage.new_clips import note_new_clips, vouch_for
from daemon.storage.replay import JUDGED_TO
from daemon.storage.schema import MESSAGE_TABLES, MISDATED
from daemon.storage.seconds import flag_bits
from daemon.storage.set_aside import set_aside
from daemon.storage.soundness import read_message
from daemon.storage.store import Store

_GUESSED = flag_bits(frozenset({CLOCK_GUESSED}))


@dataclass(frozen=True, slots=True)
class Correction:
    """Everything from `since` to the end of the store happened `shift_s` later than it says."""

    since: int
    shift_s: int
    last_review: int  # those up to this number were made before, so their times stand


def date_again(
    store: Store, correction: Correction, now: float, messages: Messages, posts: bool
) -> list[Path]:
    """Runs in its caller's transaction. Returns the clips' old names, to be removed after the commit.

    Events are published again. Intervals, days and verdicts are withdrawn, and a chore works them out anew.
    """
    connection, since, shift_s = store.connection, correction.since, correction.shift_s
    cut, end = since + shift_s, max(since, (store.span() or (0, since))[1])
    first = store.one("SELECT min(start_s) FROM seconds WHERE start_s >= ?", since)
    cause = store.one("SELECT cause FROM gaps WHERE end_s = ?", first) or "stopped"
    connection.execute("DELETE FROM gaps WHERE end_s = ?", (first,))
    if (store.end_before(since) or -math.inf) > cut:
        set_aside(connection, now, cut, since)
    writing.record_change(connection, now, "dated_again", (since, end), {"shift_s": shift_s})
    for table in ("seconds", "weather"):
        _move(store, table, since, shift_s)
    connection.execute("UPDATE settings SET at_s = at_s + ? WHERE at_s >= ?", (shift_s, since))
    moved = "SET start_s = start_s + ?1, end_s = end_s + ?1 WHERE start_s >= ?2"
    connection.execute(f"UPDATE gaps {moved}", (shift_s, since))
    query = f"UPDATE reviews {moved} AND start_s < ?3 AND number > ?4"
    connection.execute(query, (shift_s, since, end, correction.last_review))
    connection.execute(f"UPDATE rejudgings {moved} AND start_s < ?3", (shift_s, since, end))
    if first is not None:
        writing.add_gap_before(connection, first + shift_s, cause)
    old_clips = _move_events(store, correction, messages, posts)
    for row, body in _withdrawn(store, "alert", since, shift_s, messages) if shift_s else ():
        rows.insert(connection, "alerts", [row | {"body": to_json(body)}])
    for table in ("intervals", "days", "verdicts"):
        query = f"UPDATE {table} SET superseded = ? WHERE end_s > ? AND NOT superseded"
        connection.execute(query, (MISDATED, min(since, cut)))
    writing.set_state(connection, JUDGED_TO, end + shift_s)
    if shift_s > 0:
        chores.add(connection, "work_out", (since - 1, since))
    chores.add(connection, "work_out", (cut - 1, end + shift_s), {"shift_s": shift_s})
    return old_clips


def _move(store: Store, table: str, since: float, shift_s: int) -> None:
    """An hour at a time, in the order in which none lands on one that is yet to move."""
    connection, column = store.connection, rows.TIME_COLUMNS[table]
    query = f"SELECT DISTINCT CAST({column} / {HOUR_S} AS INTEGER) FROM {table} WHERE {column} >= ?"
    for (hour,) in sorted(connection.execute(query, (since,)), reverse=shift_s > 0):
        where, span = (
            f"FROM {table} WHERE {column} >= ? AND {column} < ?",
            (max(since, hour * HOUR_S), (hour + 1) * HOUR_S),
        )
        found = list(rows.select(connection, f"SELECT * {where}", *span))
        connection.execute(f"DELETE {where}", span)
        for row in found:
            row |= {key: row[key] + shift_s for key in (column, "until_s") if key in row}
            if "flags" in row:
                row["flags"] &= ~_GUESSED
        rows.insert(connection, table, found)


def _move_events(store: Store, correction: Correction, messages: Messages, posts: bool) -> list[Path]:
    connection, old_clips = store.connection, []
    note_new_clips(store)
    for row, body in _withdrawn(store, "event", correction.since, correction.shift_s, messages):
        old_id, new_id = row["id"], messages.new_id(row["start_s"])
        flags = [flag for flag in body["flags"] if flag != CLOCK_GUESSED]
        body |= {"id": new_id, "revises": old_id, "flags": flags}
        rows.insert(connection, "events", [row | {"id": new_id, "body": to_json(without_names(body))}])
        connection.execute("UPDATE reviews SET event_id = ? WHERE event_id = ?", (new_id, old_id))
        for reviewed in store.find_events(new_id) if posts else ():
            writing.post(connection, Message("event", row["start_s"], row["end_s"], reviewed))
        if clip := store.clip(old_id):
            for event_id in (old_id, new_id):  # a crash leaves the one or the other without its row
                vouch_for(store.directory, event_id, noted_digest(connection, old_id) or "")
            with suppress(OSError):
                os.link(clip, clip.with_stem(new_id))
                old_clips.append(clip)
                rename_clip(connection, old_id, new_id)
    return old_clips


def _withdrawn(
    store: Store, kind: str, since: float, shift_s: int, messages: Messages
) -> Iterator[tuple[Json, Json]]:
    """Withdraws the messages from `since` on, and gives the row and the body of each at its right time."""
    connection = store.connection
    table = MESSAGE_TABLES[kind]
    later = "end_s > ?" if kind == "event" else "end_s >= ?"
    query = f"SELECT rowid FROM {table} WHERE {later} AND NOT superseded ORDER BY rowid"
    for (rowid,) in connection.execute(query, (since,)).fetchall():
        (row,) = rows.select(connection, f"SELECT * FROM {table} WHERE rowid = ?", rowid)
        connection.execute(f"UPDATE {table} SET superseded = ? WHERE rowid = ?", (MISDATED, rowid))
        if body := read_message(kind, row["body"]):
            for key in body.keys() & {"start", "end", "max_at"}:
                body[key] = rfc3339(instant(body[key]) + shift_s, messages.zone)
            yield row | {key: row[key] + shift_s for key in ("start_s", "end_s")}, body
