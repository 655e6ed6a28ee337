"""Takes results out of the timeline when the clock says that they lie ahead, and brings them back.

Nothing is deleted. If the clock was the one in the wrong, they return once it has jumped past them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from sqlite3 import Connection

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.judge import hour_of
from daemon.measuring.record import CLOCK_REPEATED
from daemon.storage import chores, rows, writing
from daemon.storage.chores import Chore
from daemon.storage.schema import MESSAGE_TABLES, REPLACED, SET_ASIDE, columns
from daemon.storage.seconds import flag_bits
from daemon.storage.store import Store

_BATCH = 3600
_HIDDEN = f"NOT flags & {flag_bits(frozenset({CLOCK_REPEATED}))}"  # as against measured twice
_SLACK_S = 600
_FORMAT_1 = "format_1"  # marks the chore for what the first release hid, whose times are not on record


def set_aside(connection: Connection, now: float, cut: float, until: float = math.inf) -> None:
    """Sets aside what is dated from `cut` to `until`."""
    query = "SELECT max(start_s) + 1 FROM seconds WHERE start_s >= ? AND start_s < ?"
    end = connection.execute(query, (cut, until)).fetchone()[0] or cut
    query = "SELECT rowid, at_s FROM settings WHERE at_s > ? AND at_s < ?"
    settings = connection.execute(query, (cut, until)).fetchall()
    detail = {
        "settings": settings,
        "last": connection.execute("SELECT max(rowid) FROM settings").fetchone()[0],
    }
    change = writing.record_change(connection, now, "set_aside", (cut, end), detail)
    names, where = _second_columns(connection), "FROM seconds WHERE start_s >= ? AND start_s < ?"
    connection.execute(f"INSERT INTO repeated_seconds ({names}) SELECT {names} {where}", (cut, until))
    connection.execute(f"DELETE {where}", (cut, until))
    for table in MESSAGE_TABLES.values():
        query = f"UPDATE {table} SET superseded = ? WHERE end_s > ? AND end_s <= ? AND NOT superseded"
        connection.execute(query, (SET_ASIDE, cut, until))
    for table in ("weather", "gaps"):
        column = rows.TIME_COLUMNS[table]
        rows.remove(connection, change, table, f"{column} > ? AND {column} <= ?", cut, until)
    connection.executemany(
        "UPDATE settings SET at_s = ? WHERE rowid = ?", [(cut, row[0]) for row in settings]
    )
    chores.add(connection, "work_out", (cut - 1, cut))
    if end > cut:
        chores.add(connection, "set_aside", (cut, end), detail | {"change": change})


def call_back(connection: Connection, now: float, reached: float) -> None:
    """Queues the return of what the clock has jumped over, in going from `reached` to `now`."""
    for chore in chores.pending(connection):
        if chore.kind != "set_aside":
            continue
        if _FORMAT_1 in chore.detail:
            if not chore.start or reached <= chore.start < now:
                chores.update(connection, replace(chore, kind="bring_back", start=0, end=now))
        # If its times were right, the time that has run since it was set aside must have passed too.
        elif reached < chore.end <= now - max(0, reached - chore.start - _SLACK_S):
            chores.update(connection, replace(chore, kind="bring_back"))


def bring_back(store: Store, chore: Chore, now: float, rest: Callable[[], object]) -> None:
    """Fills only time that holds nothing else. It calls `rest` between transactions, and may be repeated."""
    # Messages come first, because they tell from the missing seconds that their time is free.
    for table in MESSAGE_TABLES.values():
        at = chore.start
        while (first := store.one(f"SELECT min(end_s) FROM {table} WHERE end_s > ?", at)) and at < chore.end:
            span = max(at, hour_of(first)), min(chore.end, hour_of(first) + DAY_S)
            if returning := _returning(
                store, table, span, REPLACED if _FORMAT_1 in chore.detail else SET_ASIDE
            ):
                with store.transaction() as connection:
                    connection.executemany(
                        f"UPDATE {table} SET superseded = 0 WHERE rowid = ?", zip(returning)
                    )
                    writing.record_change(connection, now, "brought_back", span, {"table": table})
                rest()
            at = span[1]
    below = math.inf
    while below := _bring_seconds(store, chore, now, below):
        rest()
    with store.transaction() as connection:
        _finish(store, chore, now)


def _returning(store: Store, table: str, span: tuple[float, float], mark: int) -> list[int]:
    """The first release marked hidden rows like replaced ones, so only the last of a kind returns."""
    hourly = "hour_s NOT NULL, instr(body, '\"revised\":true')" if table == "verdicts" else "0, 0"
    query = (
        f"SELECT rowid, topic, end_s, superseded, {hourly}, "
        "EXISTS (SELECT 1 FROM seconds WHERE start_s = CAST(end_s AS INTEGER) - 1) "
        f"FROM {table} WHERE end_s > ? AND end_s <= ? ORDER BY superseded != 0, rowid DESC"
    )
    returning, filled, reworked_at = [], set(), dict[tuple[str, float], int]()
    for rowid, topic, end, superseded, is_hourly, is_revised, is_taken in store.connection.execute(
        query, span
    ):
        place = topic, hour_of(end) if table == "verdicts" else end
        only_one = is_hourly or table in ("intervals", "days")
        stale = place in filled if only_one else reworked_at.get(place, 0) > rowid
        if superseded == mark and not (stale or is_taken):
            returning.append(rowid)
        if only_one and superseded in (0, mark):
            filled.add(place)
        if is_revised and is_hourly:
            reworked_at.setdefault(place, rowid)
    return returning


def _bring_seconds(store: Store, chore: Chore, now: float, below: float) -> int:
    """Moves the last batch under the rowid `below`, and returns where it began, or 0 if none was left."""
    query = (
        f"SELECT rowid, start_s FROM repeated_seconds AS aside WHERE rowid < ? AND {_HIDDEN} "
        "AND start_s >= ? AND start_s < ? "
        "AND NOT EXISTS (SELECT 1 FROM seconds WHERE start_s = aside.start_s) "
        f"ORDER BY rowid DESC LIMIT {_BATCH}"
    )
    found = store.connection.execute(query, (below, chore.start, chore.end)).fetchall()
    if not found:
        return 0
    by_start = dict(sorted({start: rowid for rowid, start in found}.items()))
    span, names = (min(by_start), max(by_start) + 1), _second_columns(store.connection)
    with store.transaction() as connection:
        where = "FROM repeated_seconds WHERE rowid = ?"
        copy = f"INSERT OR IGNORE INTO seconds ({names}) SELECT {names} {where}"
        connection.executemany(copy, zip(by_start.values()))
        connection.executemany(f"DELETE {where}", zip(by_start.values()))
        writing.record_change(connection, now, "brought_back", span, {"table": "seconds"})
        first, last = chore.detail.get("brought", span)
        chore.detail["brought"] = min(first, span[0]), max(last, span[1])
        chores.update(connection, chore)
    return int(found[-1][0])


def _finish(store: Store, chore: Chore, now: float) -> None:
    connection, detail = store.connection, chore.detail
    chores.finish(connection, chore)
    if _FORMAT_1 in detail:
        query = f"SELECT min(start_s) FROM repeated_seconds WHERE {_HIDDEN} AND start_s >= ?"
        if ahead := store.one(query, chore.end):
            chores.add(connection, "set_aside", (ahead, ahead), {_FORMAT_1: True})
    else:
        rows.put_back(connection, detail["change"])
        connection.executemany("UPDATE settings SET at_s = ?2 WHERE rowid = ?1", detail["settings"])
        query = "UPDATE settings SET at_s = max(at_s, ?) WHERE rowid > ?"
        if connection.execute(query, (chore.end, detail["last"])).rowcount or detail["settings"]:
            writing.record_change(
                connection, now, "brought_back", (chore.start, chore.end), {"table": "settings"}
            )
    if "brought" in detail:
        first, last = detail["brought"]
        _trim_gaps(store, first, last)
        # The periods at its ends were left open, or have since been closed without it.
        chores.add(connection, "work_out", (first, min(last, first + 1)))
        chores.add(connection, "work_out", (max(first, last - HOUR_S), last))


def _trim_gaps(store: Store, start: float, end: float) -> None:
    """A gap that was recorded over hidden time keeps only its two ends."""
    for first, last, cause in store.gaps(start, end):
        inside = "FROM seconds WHERE start_s >= ? AND start_s < ?"
        if (begins := store.one(f"SELECT min(start_s) {inside}", first, last)) is not None:
            ends = store.one(f"SELECT max(start_s) + 1 {inside}", first, last)
            store.connection.execute("DELETE FROM gaps WHERE start_s = ? AND end_s = ?", (first, last))
            writing.explain_gap(store.connection, first, begins, cause)
            writing.explain_gap(store.connection, ends, last, cause)


def _second_columns(connection: Connection) -> str:
    return ", ".join(
        name for name in columns(connection, "seconds") if name in columns(connection, "repeated_seconds")
    )
